//! Point-spread functions: drawn from a profile, or estimated from an image alone.

mod profile;
mod sparse;
mod spectral;

use super::Kernel;
use super::deconvolve::luminance;
pub use profile::Profile;
use serde::Deserialize;
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Frame, Result};
use starpipe_kernels::{Shape, Tile};
use ts_rs::TS;

/// The side of the part of an image that a PSF is estimated from, unless the PSF needs more.
const SAMPLE_SIDE: usize = 512;

#[derive(Clone, Copy, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(rename = "BlindMethod")]
pub enum Blind {
    /// `lambda` is the price of an edge.
    SparseEdges {
        lambda: f32,
        multiscale: bool,
    },
    Spectrum,
}

impl Blind {
    pub fn estimate(self, frame: &dyn Frame, side: usize, context: &Context) -> Result<Kernel> {
        let Shape { width, height, .. } = frame.shape();
        let least = (4 * side).max(64);
        if width.min(height) < least {
            return Err(Error::Invalid(format!(
                "a blind PSF of {side} pixels needs an image of {least}x{least} or more"
            )));
        }
        let sample = sharpest_square(&luminance(frame, context)?, SAMPLE_SIDE.max(least), context)?;
        match self {
            Self::SparseEdges { lambda, multiscale } => sparse::estimate(&sample, side, lambda, multiscale, context),
            Self::Spectrum => spectral::estimate(&sample, side, context),
        }
    }
}

/// Pixels, row by row.
struct Square {
    side: usize,
    values: Vec<f32>,
}

impl Square {
    fn tile(&self) -> Tile<&[f32]> {
        Tile::new(&self.values, Shape { width: self.side, height: self.side, channels: 1 })
    }
}

/// The square with the most structure, scaled to a range of 1 about its median.
fn sharpest_square(plane: &Image, side: usize, context: &Context) -> Result<Square> {
    let Shape { width, height, .. } = plane.shape();
    let side = side.min(width).min(height) & !1;
    let rows = |(x, y): (usize, usize)| (y..y + side).map(move |y| &plane.row(0, y)[x..][..side]);
    // The rim of the data is an edge that no PSF has blurred.
    let step = |run: &[f32]| if run[0] == 0.0 || run[3] == 0.0 { 0.0 } else { (run[3] - run[0]).powi(2) };
    let mut best = (0.0, (0, 0));
    for y in (0..=height - side).step_by(side / 2) {
        for x in (0..=width - side).step_by(side / 2) {
            let structure: f32 = rows((x, y)).step_by(4).flat_map(|row| row.windows(4).map(step)).sum();
            if structure > best.0 {
                best = (structure, (x, y));
            }
        }
        context.check()?;
    }
    if best.0 == 0.0 {
        return Err(featureless());
    }
    let values: Vec<f32> = rows(best.1).flatten().copied().collect();
    let mut lit: Vec<f32> = values.iter().copied().filter(|&value| value != 0.0).collect();
    let range = lit.iter().copied().fold(f32::MIN, f32::max) - lit.iter().copied().fold(f32::MAX, f32::min);
    let median = starpipe_measure::median_of(&mut lit);
    let scaled = |value: f32| if value == 0.0 { 0.0 } else { (value - median) / range };
    Ok(Square { side, values: values.into_iter().map(scaled).collect() })
}

fn featureless() -> Error {
    Error::Invalid("the image has too little detail to estimate a PSF from".into())
}

/// Without the weights below a share of the largest, with a sum of 1, and centred to the nearest pixel.
fn cleaned(kernel: &Kernel, least_share: f32) -> Result<Kernel> {
    let (side, floor) = (kernel.size().0, least_share * kernel.weights().into_iter().fold(0.0, f32::max));
    let kept = Kernel::drawn(side, |x, y| Some(kernel.around(x, y)).filter(|&weight| weight > floor).unwrap_or(0.0));
    let kept = kept.normalised().map_err(|_| featureless())?;
    let moment = |lever: fn(f32, f32) -> f32| {
        Kernel::drawn(side, |x, y| lever(x, y) * kept.around(x, y)).weights().iter().sum::<f32>().round()
    };
    let (shift_x, shift_y) = (moment(|x, _| x), moment(|_, y| y));
    Kernel::drawn(side, |x, y| kept.around(x + shift_x, y + shift_y)).normalised()
}
