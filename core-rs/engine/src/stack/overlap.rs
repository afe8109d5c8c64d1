//! Normalisation on the sky that frames share. The panels of a mosaic show different things, so their own levels
//! cannot be compared. Patches that several cover can, and least squares makes all of those agree at once.

use super::normalise::{Level, Normalisation};
use super::outline::Outline;
use rayon::prelude::*;
use starpipe_frame::{Context, Error, Frame, Origin, Result, SharedFrame, read};
use starpipe_kernels::Shape;
use starpipe_measure::location_and_scale;

/// The side of a patch, in pixels.
const PATCH_SIDE: usize = 24;
/// Large frames have their patches spaced out, which bounds the work.
const MAX_PATCHES_PER_SIDE: usize = 96;
/// A patch with data in this fraction of its pixels counts as whole, as a few dead pixels do no harm.
const MIN_COVERED_FRACTION: f32 = 0.98;
/// The fewest samples that give a level and a spread. Bayer drizzle at a scale of 3 leaves 16 red ones in a patch.
const MIN_SAMPLES: usize = 9;
/// The solver stops when the squared residual has shrunk by this factor.
const RELATIVE_TOLERANCE: f64 = 1e-16;
/// A squared residual below this is rounding error.
const ABSOLUTE_TOLERANCE: f64 = 1e-24;

/// For each patch of the grid that a frame covers, its number and each channel's location and scale.
type Patches = Vec<(usize, Vec<(f32, f32)>)>;
/// For each patch that several frames cover, those frames and the value that each measures there.
type Overlaps = Vec<Vec<(usize, f64)>>;

/// Replaces the frames' levels, so that normalising them to the reference makes the overlaps agree.
pub fn reconcile(
    levels: &mut [Vec<Level>],
    frames: &[SharedFrame],
    reference: usize,
    normalisation: Normalisation,
    context: &Context,
) -> Result<()> {
    let patches = frames.par_iter().map(|frame| measure_patches(&**frame, context)).collect::<Result<Vec<_>>>()?;
    require_connected(&find_overlaps(&patches, 0, |_, _, _| 0.0), frames.len(), reference)?;
    for (channel, base) in levels[reference].clone().into_iter().enumerate() {
        let solve = |quantity: &dyn Fn(usize, f64, f64) -> f64| {
            corrections(&find_overlaps(&patches, channel, quantity), frames.len(), reference, context)
        };
        // Factors are solved for as logarithms, which makes them additive. The gains come first, as offsets depend on
        // them.
        let gains = solve(&|_, _, scale| if normalisation.scale { scale.ln() } else { 0.0 })?;
        let shifts = solve(&|frame, level, _| {
            if normalisation.multiplicative { level.ln() } else { level * gains[frame].exp() }
        })?;
        for ((own, gain), shift) in levels.iter_mut().zip(gains).zip(shifts) {
            let gain = gain.exp() as f32;
            let shift = shift as f32;
            own[channel].scale = base.scale / gain;
            own[channel].location =
                if normalisation.multiplicative { base.location / shift.exp() } else { (base.location - shift) / gain };
        }
    }
    Ok(())
}

/// Measures the patches of a fixed grid that the frame covers.
fn measure_patches(frame: &dyn Frame, context: &Context) -> Result<Patches> {
    let shape = frame.shape();
    let patch = Shape { width: PATCH_SIDE.min(shape.width), height: PATCH_SIDE.min(shape.height), ..shape };
    let starts = |side: usize, patch: usize| (0..=side - patch).step_by(side.div_ceil(MAX_PATCHES_PER_SIDE).max(patch));
    let corners =
        starts(shape.height, patch.height).flat_map(|y| starts(shape.width, patch.width).map(move |x| (x, y)));
    let outline = Outline::trace(frame, context)?;
    let mut patches = Patches::new();
    for (number, (x, y)) in corners.enumerate() {
        context.check()?;
        let pixels = read(frame, Origin { x, y, channel: 0 }, patch)?;
        // Gaps that drizzle leaves all over a patch do no harm. But a patch cut by the frame's edge shows other sky
        // than the same patch of another frame, so there it must be whole.
        let inside = [x, x + patch.width - 1]
            .into_iter()
            .all(|column| outline.contains(column, y) && outline.contains(column, y + patch.height - 1));
        let whole = (MIN_COVERED_FRACTION * (patch.width * patch.height) as f32).ceil() as usize;
        let needed = if inside { MIN_SAMPLES.min(whole) } else { whole };
        let statistics = |channel: usize| {
            let tile = pixels.view();
            let mut values: Vec<f32> =
                (0..patch.height).flat_map(|y| tile.row(channel, y)).copied().filter(|&value| value != 0.0).collect();
            (values.len() >= needed).then(|| location_and_scale(&mut values))
        };
        patches
            .extend((0..shape.channels).map(statistics).collect::<Option<_>>().map(|statistics| (number, statistics)));
    }
    Ok(patches)
}

/// Evaluates `quantity(frame, location, scale)` in every patch, and keeps those where several frames give a finite
/// value.
fn find_overlaps(patches: &[Patches], channel: usize, quantity: impl Fn(usize, f64, f64) -> f64) -> Overlaps {
    let mut overlaps = vec![Vec::new(); MAX_PATCHES_PER_SIDE * MAX_PATCHES_PER_SIDE];
    for (frame, own) in patches.iter().enumerate() {
        for (number, statistics) in own {
            let (location, scale) = statistics[channel];
            let value = quantity(frame, location.into(), scale.into());
            overlaps[*number].extend(value.is_finite().then_some((frame, value)));
        }
    }
    overlaps.retain(|patch| patch.len() > 1);
    overlaps
}

/// Fails unless a chain of overlaps joins every frame to the reference.
fn require_connected(overlaps: &Overlaps, frames: usize, reference: usize) -> Result<()> {
    let mut reached: Vec<bool> = (0..frames).map(|frame| frame == reference).collect();
    let is_partly_reached = |patch: &[(usize, f64)], reached: &[bool]| {
        patch.iter().any(|&(frame, _)| reached[frame] != reached[patch[0].0])
    };
    while let Some(patch) = overlaps.iter().find(|patch| is_partly_reached(patch, &reached)) {
        patch.iter().for_each(|&(frame, _)| reached[frame] = true);
    }
    let isolated = reached.iter().position(|&reached| !reached);
    isolated.map_or(Ok(()), |frame| {
        Err(Error::Invalid(format!("-overlap_norm: image {} of the stack overlaps the others too little", frame + 1)))
    })
}

/// What to add to each frame's values to bring them closest to their patches' means, by conjugate gradients. The
/// reference's correction is held at 0.
fn corrections(overlaps: &Overlaps, frames: usize, reference: usize, context: &Context) -> Result<Vec<f64>> {
    // For each frame, the sum of its deviations from the means of its patches.
    let deviations = |value: &dyn Fn(&(usize, f64)) -> f64| {
        let mut sums = vec![0.0; frames];
        for patch in overlaps {
            let mean = patch.iter().map(value).sum::<f64>() / patch.len() as f64;
            patch.iter().for_each(|each| sums[each.0] += value(each) - mean);
        }
        sums[reference] = 0.0;
        sums
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut solution = vec![0.0; frames];
    let mut residual = deviations(&|each| -each.1);
    let mut direction = residual.clone();
    let mut squared_residual = dot(&residual, &residual);
    let tolerance = (squared_residual * RELATIVE_TOLERANCE).max(ABSOLUTE_TOLERANCE);
    for _ in 0..2 * frames {
        if squared_residual <= tolerance {
            break;
        }
        context.check()?;
        let response = deviations(&|each| direction[each.0]);
        let step = squared_residual / dot(&direction, &response);
        solution.iter_mut().zip(&direction).for_each(|(value, direction)| *value += step * direction);
        residual.iter_mut().zip(&response).for_each(|(value, response)| *value -= step * response);
        let previous = std::mem::replace(&mut squared_residual, dot(&residual, &residual));
        direction
            .iter_mut()
            .zip(&residual)
            .for_each(|(value, residual)| *value = residual + squared_residual / previous * *value);
    }
    Ok(solution)
}
