//! Averages the sharpest frames of each place.
//!
//! The mean of the sharpest whole frames has the true geometry, as seeing moves a feature as often one way as the
//! other. Aligned to that mean point by point, they give a sharp reference, to which all frames are then aligned.

use super::blend::{Layer, Mean};
use super::locate::detail_level;
use super::points::{Points, Reference};
use super::pyramid::{Pyramid, zeros};
use super::{FilmFrame, for_each_frame, spread};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Result, image};
use starpipe_kernels::Shape;

/// The reference is made of the sharpest quarter of the frames,
const REFERENCE_DIVISOR: usize = 4;
/// but of at least and at most this many.
const REFERENCE_FRAMES: [usize; 2] = [16, 64];
/// The sharpness that a place asks for is set from this many frames, so memory does not grow with the film.
const SAMPLED_FRAMES: usize = 400;
/// Weights fall from 1 to 0 between the share that is kept, less and plus this much of itself. For the same blur, that
/// leaves less noise than a sharp cut, and no seams.
const RAMP: f32 = 0.6;

pub struct SurfaceStack {
    pub image: Image,
    /// Each frame's weight from 0 to 1, averaged over the alignment points.
    pub weights: Vec<f32>,
    pub points: usize,
    /// The distance between alignment points, in pixels.
    pub spacing: usize,
}

/// Stacks the sharpest `share` of the frames at each place, on the grid and at the level of frame `anchor`.
pub fn stack(frames: &[FilmFrame], anchor: usize, share: f32, context: &Context) -> Result<SurfaceStack> {
    let shape = frames[anchor].pixels.shape();
    let sharpest = sharpest(frames);
    let sampled = spread(frames.len(), SAMPLED_FRAMES);
    context.expect(2 * sharpest.len() + sampled.len() + frames.len());
    let reference = make_reference(&frames[anchor], &sharpest, context)?;
    let measure = |index: usize| reference.measure(&*frames[index].pixels, frames[index].shift, context);

    let mut samples = Vec::new();
    for_each_frame(&sampled, shape, context, |&index| measure(index), |points| samples.push(points))?;
    let ramps = ramps(&samples, reference.grid(), share);

    let mut mean = Mean::new(&reference)?;
    let mut weights = Vec::with_capacity(frames.len());
    let work = |&index: &usize| {
        let measured;
        let points = match sampled.binary_search(&index) {
            Ok(sample) => &samples[sample],
            Err(_) => {
                measured = measure(index)?;
                &measured
            }
        };
        let selection = select(points, &ramps)?;
        let weight = selection.data().iter().sum::<f32>() / ramps.len() as f32;
        let layer = (weight > 0.0).then(|| Layer::new(&frames[index], points, Some(&selection), &reference, context));
        Ok((weight, layer.transpose()?))
    };
    let indices: Vec<usize> = (0..frames.len()).collect();
    for_each_frame(&indices, shape, context, work, |(weight, layer)| {
        weights.push(weight);
        layer.iter().for_each(|layer| mean.add(layer));
    })?;
    Ok(SurfaceStack { image: mean.finish(), weights, points: ramps.len(), spacing: reference.spacing() })
}

/// The frames that the reference is made of, the sharpest first.
fn sharpest(frames: &[FilmFrame]) -> Vec<&FilmFrame> {
    let mut sorted: Vec<&FilmFrame> = frames.iter().collect();
    sorted.sort_by(|a, b| b.sharpness.total_cmp(&a.sharpness));
    sorted.truncate((frames.len() / REFERENCE_DIVISOR).clamp(REFERENCE_FRAMES[0], REFERENCE_FRAMES[1]));
    sorted
}

fn make_reference(anchor: &FilmFrame, sharpest: &[&FilmFrame], context: &Context) -> Result<Reference> {
    let shape = anchor.pixels.shape();
    let detail = detail_level(&Pyramid::of(&*sharpest[0].pixels, context)?, context)?;
    let first = image::collect(&*anchor.in_colour(context)?, context)?;
    let mut reference = Reference::new(first, detail, context)?;
    for is_rigid in [true, false] {
        let mut mean = Mean::new(&reference)?;
        let work = |frame: &&FilmFrame| {
            let points = if is_rigid {
                reference.measure_rigid(&Pyramid::of(&*frame.pixels, context)?, frame.shift, context)?
            } else {
                reference.measure(&*frame.pixels, frame.shift, context)?
            };
            Layer::new(frame, &points, None, &reference, context)
        };
        for_each_frame(sharpest, shape, context, work, |layer| mean.add(&layer))?;
        reference = Reference::new(mean.finish(), detail, context)?;
    }
    Ok(reference)
}

/// The sharpness up to which a frame has no weight at a point, and that from which it has the full weight.
struct Ramp {
    none: f32,
    full: f32,
}

/// For each point, the ramp that keeps `share` of the frames that reach it.
fn ramps(samples: &[Points], grid: Shape, share: f32) -> Vec<Ramp> {
    let half_width = RAMP * share.min(1.0 - share);
    let ramp = |point: usize| {
        let values = samples.iter().map(|points| points.sharpness.data()[point]);
        let mut best_first: Vec<f32> = values.filter(|value| !value.is_nan()).collect();
        best_first.sort_by(|a, b| b.total_cmp(a));
        let at = |rank: f32| best_first.get(rank as usize).copied().unwrap_or(f32::MIN);
        let count = best_first.len() as f32;
        Ramp { none: at(((share + half_width) * count).ceil()), full: at((share - half_width) * count) }
    };
    (0..grid.samples()).map(ramp).collect()
}

/// A frame's weight at each point.
fn select(points: &Points, ramps: &[Ramp]) -> Result<Image> {
    let mut weights = zeros(points.sharpness.shape())?;
    for ((weight, &sharpness), ramp) in weights.data_mut().iter_mut().zip(points.sharpness.data()).zip(ramps) {
        if sharpness >= ramp.full {
            *weight = 1.0;
        } else if sharpness > ramp.none {
            *weight = (sharpness - ramp.none) / (ramp.full - ramp.none);
        }
    }
    Ok(weights)
}
