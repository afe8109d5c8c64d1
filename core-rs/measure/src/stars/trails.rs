//! Stars drawn out to trails, of any length and direction: the connected areas above the sky (Bertin and Arnouts 1996).

use super::plane::Plane;
use super::{FWHM_PER_SIGMA, enlarged};
use crate::median_of;
use nalgebra::Complex;
use starpipe_kernels::stars::Star;

/// The side, in pixels of the halved frame, of the squares whose medians are the sky.
const SKY_SQUARE: usize = 16;
/// The sigma of the smoothing, in the same pixels.
const SMOOTHING: f32 = 0.7;
/// An area's outline lies this many sigmas of the smoothed noise above the sky.
const OUTLINE_SIGMAS: f32 = 2.5;
/// Only light above this share of an area's peak is measured, which leaves out faint neighbours that touch it.
const CORE_LEVEL: f32 = 0.2;
/// An area's light, in sigmas of its noise, must reach this many times the search's threshold.
const THRESHOLDS: f32 = 3.0;
/// An area that is less round than this may be a trail.
const ROUNDEST_TRAIL: f32 = 0.55;
/// Trails point the same way and blends do not. This is the least agreement, from 0 to 1, of their directions.
const MIN_AGREEMENT: f32 = 0.6;
/// Fewer areas may agree by chance.
const MIN_TRAILS: usize = 4;
/// An area this many times wider than the usual trail is several that touch.
const BLEND_WIDTHS: f32 = 1.6;

/// A trail, as a star at its centre of light.
pub struct Trail {
    /// The trail's position, flux and widths.
    pub star: Star,
    /// A unit number at twice the angle of the long axis, so that opposite directions are equal.
    orientation: Complex<f32>,
}

impl Trail {
    /// Whether a spot lies on this trail.
    pub fn covers(&self, spot: &Star) -> bool {
        let offset = Complex::new(spot.x - self.star.x, spot.y - self.star.y);
        if offset.norm_sqr() > self.star.major.powi(2) {
            return false;
        }
        (offset / self.orientation.sqrt()).im.abs() < self.star.minor
    }
}

/// The trails of a halved frame, in the whole frame's pixels. There are none unless its long areas agree in direction.
pub fn find(half: &Plane, threshold: f32) -> Vec<Trail> {
    let sky = half.sky(SKY_SQUARE);
    let mut light = half.minus(&sky).blurred(SMOOTHING);
    let noise = light.noise(half);

    let mut trails = Vec::new();
    for start in 0..light.pixels.len() {
        if light.pixels[start] > OUTLINE_SIGMAS * noise {
            let area = take_area(&mut light, start, OUTLINE_SIGMAS * noise);
            trails.extend(measure(&area, &sky, noise).filter(|trail| {
                trail.star.significance > THRESHOLDS * threshold && trail.star.roundness() < ROUNDEST_TRAIL
            }));
        }
    }
    let usual_width = median_of(&mut trails.iter().map(|trail| trail.star.minor).collect::<Vec<_>>());
    trails.retain(|trail| trail.star.minor < BLEND_WIDTHS * usual_width);

    let agreement = trails.iter().map(|trail| trail.orientation).sum::<Complex<f32>>().norm() / trails.len() as f32;
    if trails.len() >= MIN_TRAILS && agreement >= MIN_AGREEMENT { trails } else { Vec::new() }
}

struct Pixel {
    x: usize,
    y: usize,
    light: f32,
}

/// The pixels above `outline` that are connected to the one at index `start`. They are cleared in the plane.
fn take_area(light: &mut Plane, start: usize, outline: f32) -> Vec<Pixel> {
    let first = Pixel { x: start % light.width, y: start / light.width, light: light.pixels[start] };
    light.pixels[start] = 0.0;
    let mut area = vec![first];
    let mut visited = 0;
    while let Some(&Pixel { x, y, .. }) = area.get(visited) {
        for y in y.saturating_sub(1)..(y + 2).min(light.height) {
            for x in x.saturating_sub(1)..(x + 2).min(light.width) {
                let value = &mut light.pixels[y * light.width + x];
                if *value > outline {
                    area.push(Pixel { x, y, light: std::mem::take(value) });
                }
            }
        }
        visited += 1;
    }
    area
}

/// An area's centre and axes, from its moments. One that the frame's edge cuts has no true centre.
fn measure(area: &[Pixel], sky: &Plane, noise: f32) -> Option<Trail> {
    let floor = CORE_LEVEL * area.iter().map(|pixel| pixel.light).fold(0.0, f32::max);
    let core = || area.iter().filter(|pixel| pixel.light > floor);
    if core().any(|&Pixel { x, y, .. }| x == 0 || y == 0 || x + 1 == sky.width || y + 1 == sky.height) {
        return None;
    }
    let sum = |value: &dyn Fn(f64, f64) -> f64| -> f64 {
        core().map(|pixel| f64::from(pixel.light - floor) * value(pixel.x as f64, pixel.y as f64)).sum()
    };
    let total = sum(&|_, _| 1.0);
    let centre_x = sum(&|x, _| x) / total;
    let centre_y = sum(&|_, y| y) / total;
    let xx = (sum(&|x, _| (x - centre_x).powi(2)) / total) as f32;
    let yy = (sum(&|_, y| (y - centre_y).powi(2)) / total) as f32;
    let xy = (sum(&|x, y| (x - centre_x) * (y - centre_y)) / total) as f32;

    let mean_variance = (xx + yy) / 2.0;
    let elongation = Complex::new((xx - yy) / 2.0, xy);
    let flux: f32 = area.iter().map(|pixel| pixel.light).sum();
    let star = Star {
        x: centre_x as f32,
        y: centre_y as f32,
        flux,
        major: FWHM_PER_SIGMA * (mean_variance + elongation.norm()).sqrt(),
        // Nothing is narrower than a pixel.
        minor: (FWHM_PER_SIGMA * (mean_variance - elongation.norm()).sqrt()).max(1.0),
        background: sky.at(centre_x as usize, centre_y as usize),
        significance: flux / (noise * (area.len() as f32).sqrt()),
    };
    Some(Trail { star: enlarged(star, 2.0), orientation: elongation / elongation.norm() })
}
