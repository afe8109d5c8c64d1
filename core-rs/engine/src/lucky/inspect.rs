//! Measures what tells a film of a surface from frames of stars, of cloud or of nothing.

use super::locate::{detail_level, detail_power, has_detail};
use super::pyramid::Pyramid;
use super::rank::choose_anchor;
use super::resample::Overlap;
use serde::Serialize;
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Result, SharedFrame, ledger};
use starpipe_measure::quantile_of;
use ts_rs::TS;

/// This many frames are looked at.
const SAMPLES: usize = 5;
/// Stars of any usual width are peaks in the band of this level, and so are hot pixels.
const STAR_LEVEL: usize = 1;
/// The dark level is the one that this share of the pixels lie below.
const DARK_SHARE: f32 = 0.1;
/// A pixel is lit if it lies this share of the way from the dark level to the brightest.
const LIT_SHARE: f32 = 0.1;

/// What a typical frame shows.
#[derive(Serialize, TS)]
pub struct SurfaceFigures {
    /// The amplitude of its detail as a share of its mean level, or 0 if none stands clear of the noise.
    contrast: f32,
    /// Near 1 if the detail is bright points, and near 0 if it is edges, or as much shadow as light.
    pointedness: f32,
    /// The share of its lit area that hangs together: near 1 for a surface, and low for stars, also defocused ones.
    cohesion: f32,
    /// The best correlation of its coarse detail with that of another frame.
    correlation: f32,
}

/// Looks at a few frames of one size, spread over the film.
pub fn inspect(frames: &[SharedFrame], context: &Context) -> Result<SurfaceFigures> {
    let typical = choose_anchor(frames, SAMPLES, context)?;
    let pyramid = Pyramid::of(&*frames[typical.index], context)?;
    let level = detail_level(&pyramid, context)?.max(STAR_LEVEL).min(pyramid.top());
    let smooth = &pyramid.level(level).smooth;
    let mean = Overlap::of(smooth, [0.0; 2]).mean(smooth, 0);
    let is_measurable = mean > 0.0 && has_detail(&pyramid, level, context)?;
    Ok(SurfaceFigures {
        contrast: if is_measurable { detail_power(&pyramid, level, context)?.sqrt() / mean } else { 0.0 },
        pointedness: asymmetry(&pyramid.level(level).band),
        cohesion: cohesion(smooth)?,
        correlation: typical.matches.iter().map(|found| found.correlation).fold(0.0, f32::max),
    })
}

/// The sum of the cubes over the sum of their sizes, from -1 to 1. Only the strongest features count in it.
fn asymmetry(band: &Image) -> f32 {
    let cubes = || band.data().iter().map(|&value| f64::from(value).powi(3));
    (cubes().sum::<f64>() / cubes().map(f64::abs).sum::<f64>().max(f64::MIN_POSITIVE)) as f32
}

/// The area of the largest lit region, as a share of that of all.
fn cohesion(plane: &Image) -> Result<f32> {
    let values = plane.data();
    let width = plane.shape().width;
    let mut sorted = ledger::vec(0.0, values.len())?;
    sorted.copy_from_slice(values);
    let dark = quantile_of(&mut sorted, DARK_SHARE);
    let threshold = dark + LIT_SHARE * (values.iter().copied().fold(dark, f32::max) - dark);

    let mut unvisited = ledger::vec(false, values.len())?;
    unvisited.iter_mut().zip(values).for_each(|(is_lit, &value)| *is_lit = value > threshold);
    let mut total = 0_usize;
    let mut largest = 0;
    let mut pending = Vec::new();
    for start in 0..values.len() {
        let before = total;
        pending.push(start);
        while let Some(index) = pending.pop() {
            if !unvisited.get_mut(index).is_some_and(std::mem::take) {
                continue;
            }
            total += 1;
            let left = (index % width > 0).then(|| index - 1);
            let right = (index % width + 1 < width).then_some(index + 1);
            pending.extend([left, right, index.checked_sub(width), Some(index + width)].into_iter().flatten());
        }
        largest = largest.max(total - before);
    }
    Ok(largest as f32 / total.max(1) as f32)
}
