//! Normalisation on the sky that frames share. The panels of a mosaic show different things, so their own levels
//! cannot be compared. Patches that several cover can, and least squares makes all of those agree at once.

use super::normalise::{Level, Normalisation};
use super::outline::Outline;
use rayon::prelude::*;
use starpipe_frame::{Context, Error, Frame, Origin, Result, SharedFrame, read};
use starpipe_kernels::Shape;
use starpipe_measure::location_and_scale;

const PATCH: usize = 24;
const MOST_PER_SIDE: usize = 96;
/// A patch with data in this share of its pixels is whole: a few dead pixels do no harm.
const WHOLE_SHARE: f32 = 0.98;
/// The fewest samples that give a level and a spread. Bayer drizzle at a scale of 3 leaves 16 red ones in a patch.
const FEWEST_SAMPLES: usize = 9;

/// For each patch of the grid that a frame covers, its number and each channel's location and scale.
type Patches = Vec<(usize, Vec<(f32, f32)>)>;
/// For each patch, the frames that cover it and their figures.
type Shared = Vec<Vec<(usize, f64)>>;

/// Changes the frames' levels to those which, brought to the reference's, make the overlaps agree.
pub fn reconcile(
    levels: &mut [Vec<Level>],
    frames: &[SharedFrame],
    reference: usize,
    how: Normalisation,
    context: &Context,
) -> Result<()> {
    let patches = frames.par_iter().map(|frame| measure(&**frame, context)).collect::<Result<Vec<_>>>()?;
    require_connected(&share(&patches, 0, |_, _, _| 0.0), frames.len(), reference)?;
    for (channel, base) in levels[reference].clone().into_iter().enumerate() {
        let solve = |figure: &dyn Fn(usize, f64, f64) -> f64| {
            corrections(&share(&patches, channel, figure), frames.len(), reference, context)
        };
        let gains = solve(&|_, _, scale| if how.scale { scale.ln() } else { 0.0 })?;
        let shifts =
            solve(&|frame, level, _| if how.multiplicative { level.ln() } else { level * gains[frame].exp() })?;
        for ((own, gain), shift) in levels.iter_mut().zip(gains).zip(shifts) {
            let (gain, shift) = (gain.exp() as f32, shift as f32);
            own[channel].scale = base.scale / gain;
            own[channel].location =
                if how.multiplicative { base.location / shift.exp() } else { (base.location - shift) / gain };
        }
    }
    Ok(())
}

fn measure(frame: &dyn Frame, context: &Context) -> Result<Patches> {
    let shape = frame.shape();
    let patch = Shape { width: PATCH.min(shape.width), height: PATCH.min(shape.height), ..shape };
    let starts = |side: usize, patch: usize| (0..=side - patch).step_by(side.div_ceil(MOST_PER_SIDE).max(patch));
    let corners =
        starts(shape.height, patch.height).flat_map(|y| starts(shape.width, patch.width).map(move |x| (x, y)));
    let outline = Outline::trace(frame, context)?;
    let mut patches = Patches::new();
    for (number, (x, y)) in corners.enumerate() {
        context.check()?;
        let pixels = read(frame, Origin { x, y, channel: 0 }, patch)?;
        // Drizzle leaves gaps all over a patch, which do no harm. A frame's edge would leave another piece of sky.
        let inside = [x, x + patch.width - 1]
            .into_iter()
            .all(|column| outline.contains(column, y) && outline.contains(column, y + patch.height - 1));
        let whole = (WHOLE_SHARE * (patch.width * patch.height) as f32).ceil() as usize;
        let needed = if inside { FEWEST_SAMPLES.min(whole) } else { whole };
        let figures = |channel: usize| {
            let tile = pixels.view();
            let mut values: Vec<f32> =
                (0..patch.height).flat_map(|y| tile.row(channel, y)).copied().filter(|&value| value != 0.0).collect();
            (values.len() >= needed).then(|| location_and_scale(&mut values))
        };
        patches.extend((0..shape.channels).map(figures).collect::<Option<_>>().map(|figures| (number, figures)));
    }
    Ok(patches)
}

/// `figure(frame, location, scale)` in the patches where several frames have a finite one.
fn share(patches: &[Patches], channel: usize, figure: impl Fn(usize, f64, f64) -> f64) -> Shared {
    let mut shared = vec![Vec::new(); MOST_PER_SIDE * MOST_PER_SIDE];
    for (frame, own) in patches.iter().enumerate() {
        for (number, figures) in own {
            let value = figure(frame, figures[channel].0.into(), figures[channel].1.into());
            shared[*number].extend(value.is_finite().then_some((frame, value)));
        }
    }
    shared.retain(|patch| patch.len() > 1);
    shared
}

fn require_connected(shared: &Shared, frames: usize, reference: usize) -> Result<()> {
    let mut reached: Vec<bool> = (0..frames).map(|frame| frame == reference).collect();
    while let Some(patch) = shared.iter().find(|patch| patch.iter().any(|each| reached[each.0] != reached[patch[0].0]))
    {
        patch.iter().for_each(|&(frame, _)| reached[frame] = true);
    }
    let lone = reached.iter().position(|&reached| !reached);
    lone.map_or(Ok(()), |frame| {
        Err(Error::Invalid(format!("-overlap_norm: image {} of the stack overlaps the others too little", frame + 1)))
    })
}

/// What to add to each frame's figures to bring them closest to their patches' means, by conjugate gradients.
fn corrections(shared: &Shared, frames: usize, reference: usize, context: &Context) -> Result<Vec<f64>> {
    let excess = |value: &dyn Fn(&(usize, f64)) -> f64| {
        let mut sums = vec![0.0; frames];
        for patch in shared {
            let mean = patch.iter().map(value).sum::<f64>() / patch.len() as f64;
            patch.iter().for_each(|each| sums[each.0] += value(each) - mean);
        }
        sums[reference] = 0.0;
        sums
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut found, mut residual) = (vec![0.0; frames], excess(&|each| -each.1));
    let (mut direction, mut error) = (residual.clone(), dot(&residual, &residual));
    let small = (error * 1e-16).max(1e-24);
    for _ in 0..2 * frames {
        if error <= small {
            break;
        }
        context.check()?;
        let response = excess(&|each| direction[each.0]);
        let step = error / dot(&direction, &response);
        found.iter_mut().zip(&direction).for_each(|(value, direction)| *value += step * direction);
        residual.iter_mut().zip(&response).for_each(|(value, response)| *value -= step * response);
        let before = std::mem::replace(&mut error, dot(&residual, &residual));
        direction.iter_mut().zip(&residual).for_each(|(value, residual)| *value = residual + error / before * *value);
    }
    Ok(found)
}
