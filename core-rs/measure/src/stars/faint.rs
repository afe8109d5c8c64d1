//! Wide stars that are too faint to be measured one by one: the peaks of a matched filter.

use super::plane::Plane;
use super::{FWHM_PER_SIGMA, enlarged};
use starpipe_frame::{Context, Result};
use starpipe_kernels::stars::Star;
use std::f32::consts::TAU;

/// The filters' sigmas, in pixels of each reduction of the frame. Together they cover FWHMs of 7 to 40 pixels.
const SIGMAS: [f32; 2] = [1.5, 2.1];
const REDUCTIONS: [f32; 3] = [2.0, 4.0, 8.0];
/// A smaller plane, in pixels, has too little sky to tell its noise.
const SMALLEST_SIDE: usize = 32;
/// The side, in pixels, of the squares whose medians are the sky.
const SKY_SQUARE: usize = 8;
/// Pixels are limited to this many sigmas from the sky, so that bright stars and lamps do not swamp the filter.
const CLIP_SIGMAS: f32 = 4.0;
/// A pixel this many sigmas from the sky is replaced by the median around it, which a wide star survives.
const SPIKE_SIGMAS: f32 = 3.0;
/// Light that is this many times wider than the filter is a glow, and is taken away.
const GLOW_WIDTHS: f32 = 3.0;
/// The share of a star's height that is left by the filter and the removal of glows.
const FILTER_GAIN: f32 = 0.37;
/// The threshold lets about this many peaks of the noise through.
const FALSE_PEAKS: f32 = 2.0;
/// A peak that bends this many times more one way than the other lies on an edge, such as the horizon.
const RIDGE_RATIO: f32 = 5.0;

/// The stars of a halved frame, in the whole frame's pixels, by the filter that finds most. Their width is that
/// filter's. `strictness` scales the threshold.
pub fn find(half: &Plane, strictness: f32, context: &Context) -> Result<Vec<Star>> {
    let mut best = Vec::new();
    let mut plane = without_spikes(half);
    for reduction in REDUCTIONS {
        if plane.width.min(plane.height) < SMALLEST_SIDE {
            break;
        }
        let sky = plane.sky(SKY_SQUARE);
        let limit = CLIP_SIGMAS * plane.minus(&sky).noise(&plane);
        let clipped = plane.like(|x, y| plane.at(x, y).max(sky.at(x, y) - limit).min(sky.at(x, y) + limit));
        for sigma in SIGMAS {
            let stars = peaks(&clipped, &sky, sigma, strictness);
            if stars.len() > best.len() {
                best = stars.into_iter().map(|star| enlarged(star, reduction)).collect();
            }
            context.check()?;
        }
        plane = plane.halved();
    }
    Ok(best)
}

/// To a wide filter, a hot pixel is as good as a faint star.
fn without_spikes(plane: &Plane) -> Plane {
    let light = plane.minus(&plane.sky(SKY_SQUARE));
    let limit = SPIKE_SIGMAS * light.noise(plane);
    plane.like(|x, y| if light.at(x, y).abs() > limit { plane.local_median(x, y) } else { plane.at(x, y) })
}

fn peaks(plane: &Plane, sky: &Plane, sigma: f32, strictness: f32) -> Vec<Star> {
    // One pass leaves the curvature of a glow's top, which would count as a star. A second takes that out too.
    let without_glow = |plane: &Plane| plane.minus(&plane.blurred(GLOW_WIDTHS * sigma));
    let response = without_glow(&without_glow(plane)).without_banding().blurred(sigma);
    let noise = response.noise(plane);
    let threshold = strictness * noise * threshold_for(plane.pixels.len(), sigma);

    // The mirrored border doubles the noise near it, and pulls at stars.
    let margin = (2.0 * sigma).ceil() as usize;
    let mut stars = Vec::new();
    for y in margin..plane.height - margin {
        for x in (margin..plane.width - margin).filter(|&x| response.at(x, y) > threshold) {
            let Some((dx, dy)) = summit(&response, x, y) else { continue };
            stars.push(Star {
                x: x as f32 + dx,
                y: y as f32 + dy,
                flux: TAU * sigma * sigma * response.at(x, y) / FILTER_GAIN,
                major: FWHM_PER_SIGMA * sigma,
                minor: FWHM_PER_SIGMA * sigma,
                background: sky.at(x, y),
                significance: response.at(x, y) / noise,
            });
        }
    }
    stars
}

/// The height, in sigmas, that [`FALSE_PEAKS`] peaks of smoothed noise reach. A Gaussian field has about
/// `cells · t · exp(−t² / 2)` peaks above `t` (Adler 1981).
fn threshold_for(pixels: usize, sigma: f32) -> f32 {
    let cells = pixels as f32 / (TAU.powf(1.5) * 2.0 * sigma * sigma);
    (0..4).fold(4.0, |height: f32, _| (2.0 * (cells * height / FALSE_PEAKS).ln()).sqrt().max(3.5))
}

/// The offset from a pixel to the top of a parabola through it, if the pixel is a roundish peak.
fn summit(response: &Plane, x: usize, y: usize) -> Option<(f32, f32)> {
    let at = |dx: isize, dy: isize| response.at(x.wrapping_add_signed(dx), y.wrapping_add_signed(dy));
    let top = at(0, 0);
    if (-2..=2).any(|dy| (-2..=2).any(|dx| at(dx, dy) > top)) {
        return None;
    }
    let xx = 2.0 * top - at(-1, 0) - at(1, 0);
    let yy = 2.0 * top - at(0, -1) - at(0, 1);
    let xy = (at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1)) / 4.0;
    let mean = (xx + yy) / 2.0;
    let difference = ((xx - yy) / 2.0).hypot(xy);
    let is_round = mean + difference < RIDGE_RATIO * (mean - difference);
    is_round.then(|| ((at(1, 0) - at(-1, 0)) / (2.0 * xx), (at(0, 1) - at(0, -1)) / (2.0 * yy)))
}
