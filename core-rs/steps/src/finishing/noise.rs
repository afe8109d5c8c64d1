//! A frame's noise at each scale. Demosaicing and resampling move noise from the finest scale to coarser ones.

pub use super::pyramid::OPPONENT;
use super::pyramid::{split, white_sigma};
use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Origin, Result, SharedFrame, read};
use starpipe_kernels::Shape;
use starpipe_measure::{MAD_TO_SIGMA, median_of, quantile_of};

/// The side of a patch, in pixels of its scale.
const PATCH_SIDE: usize = 16;
/// The number of patches along each side of the frame, where they fit.
const PATCHES_PER_SIDE: usize = 16;
/// Stars and nebulae only add to a patch's spread, so the noise is that of the patch at this share from the quietest.
const QUIET_SHARE: f32 = 0.35;

/// For each of `scales`, finest first, and each plane: the sigma that white noise would need to be as strong there.
/// The planes are the channels or, if `opponent` and the frame is RGB, its brightness and two colour differences.
pub fn by_scale(mut frame: SharedFrame, scales: usize, opponent: bool, context: &Context) -> Result<Vec<Vec<f32>>> {
    let mut sigmas = Vec::new();
    for scale in 0..scales {
        let parts = split(frame, context)?;
        let spreads = quiet_spreads(&*parts.detail, opponent)?;
        sigmas.push(spreads.iter().map(|spread| spread / white_sigma(scale)).collect());
        frame = parts.coarse;
    }
    Ok(sigmas)
}

/// The sigma of each plane in the quiet parts of a frame whose mean is 0.
fn quiet_spreads(detail: &dyn Frame, opponent: bool) -> Result<Vec<f32>> {
    let shape = detail.shape();
    let patch = Shape { width: PATCH_SIDE.min(shape.width), height: PATCH_SIDE.min(shape.height), ..shape };
    let starts = |length: usize, side: usize| {
        let count = (length / side).min(PATCHES_PER_SIDE);
        (0..count).map(move |index| (2 * index + 1) * length / (2 * count) - side / 2)
    };
    let corners = starts(shape.height, patch.height)
        .flat_map(|y| starts(shape.width, patch.width).map(move |x| Origin { x, y, channel: 0 }));
    let corners: Vec<Origin> = corners.collect();
    let spreads = corners.into_par_iter().map(|corner| patch_spreads(detail, corner, patch, opponent));
    let spreads: Vec<Vec<f32>> = spreads.collect::<Result<_>>()?;
    let quiet = |plane: usize| {
        // A patch without any spread has no data.
        let mut values: Vec<f32> = spreads.iter().map(|patch| patch[plane]).filter(|&spread| spread > 0.0).collect();
        quantile_of(&mut values, QUIET_SHARE)
    };
    Ok((0..shape.channels).map(quiet).collect())
}

fn patch_spreads(detail: &dyn Frame, corner: Origin, patch: Shape, opponent: bool) -> Result<Vec<f32>> {
    let pixels = read(detail, corner, patch)?;
    let pixels = pixels.view();
    let value = |plane: usize, x: usize, y: usize| match opponent && patch.channels == 3 {
        true => (0..3).map(|channel| OPPONENT[plane][channel] * pixels.row(channel, y)[x]).sum(),
        false => pixels.row(plane, y)[x],
    };
    let spread = |plane: usize| {
        let size = |index: usize| f32::abs(value(plane, index % patch.width, index / patch.width));
        MAD_TO_SIGMA * median_of(&mut (0..patch.width * patch.height).map(size).collect::<Vec<_>>())
    };
    Ok((0..patch.channels).map(spread).collect())
}
