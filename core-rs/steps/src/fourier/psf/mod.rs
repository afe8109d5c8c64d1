//! Point-spread functions: drawn from a profile, or estimated from an image alone.

mod profile;
mod sparse;
mod spectral;

use super::Kernel;
use super::deconvolve::luminance;
pub use profile::Profile;
use serde::Deserialize;
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Frame, Result, ledger};
use starpipe_kernels::{Shape, Tile};
use ts_rs::TS;

/// The side of the part of an image that a PSF is estimated from, unless the PSF needs more.
const SAMPLE_SIDE: usize = 512;
/// An image must be this many times as wide and high as the PSF that is estimated from it.
const MIN_IMAGE_PSF_WIDTHS: usize = 4;
/// It must also have this many pixels along each side.
const MIN_IMAGE_SIDE: usize = 64;
/// The copies and spectra of the sample that an estimate holds at once.
const WORKING_COPIES: usize = 12;

/// A method of estimating the PSF from the image alone.
#[derive(Clone, Copy, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(rename = "BlindMethod")]
pub enum Blind {
    /// An ℓ0 prior on the gradients, in which `lambda` is the cost of an edge.
    SparseEdges { lambda: f32, multiscale: bool },
    /// The departure of the power spectrum from a power law.
    Spectrum,
}

impl Blind {
    /// Estimates a PSF of `side` by `side` pixels from the part of the frame that has the most detail.
    pub fn estimate(self, frame: &dyn Frame, side: usize, context: &Context) -> Result<Kernel> {
        let Shape { width, height, .. } = frame.shape();
        let min_side = (MIN_IMAGE_PSF_WIDTHS * side).max(MIN_IMAGE_SIDE);
        if width.min(height) < min_side {
            return Err(Error::Invalid(format!(
                "a blind PSF of {side} pixels needs an image of {min_side}x{min_side} or more"
            )));
        }
        let sample_side = SAMPLE_SIDE.max(min_side);
        let _copies = ledger::reserve(WORKING_COPIES * sample_side * sample_side * size_of::<f32>())?;
        let sample = sharpest_square(&luminance(frame, context)?, sample_side, context)?;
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
    let mut best_structure = 0.0;
    let mut best_corner = (0, 0);
    for y in (0..=height - side).step_by(side / 2) {
        for x in (0..=width - side).step_by(side / 2) {
            let structure: f32 = rows((x, y)).step_by(4).flat_map(|row| row.windows(4).map(step)).sum();
            if structure > best_structure {
                best_structure = structure;
                best_corner = (x, y);
            }
        }
        context.check()?;
    }
    if best_structure == 0.0 {
        return Err(featureless());
    }
    let values: Vec<f32> = rows(best_corner).flatten().copied().collect();
    let mut with_data: Vec<f32> = values.iter().copied().filter(|&value| value != 0.0).collect();
    let range = with_data.iter().copied().fold(f32::MIN, f32::max) - with_data.iter().copied().fold(f32::MAX, f32::min);
    let median = starpipe_measure::median_of(&mut with_data);
    let scaled = |value: f32| if value == 0.0 { 0.0 } else { (value - median) / range };
    Ok(Square { side, values: values.into_iter().map(scaled).collect() })
}

fn featureless() -> Error {
    Error::Invalid("the image has too little detail to estimate a PSF from".into())
}

/// Drops the weights below `min_fraction` of the largest, centres the rest to the nearest pixel, and scales them to a
/// sum of 1.
fn cleaned(kernel: &Kernel, min_fraction: f32) -> Result<Kernel> {
    let side = kernel.size().0;
    let floor = min_fraction * kernel.weights().into_iter().fold(0.0, f32::max);
    let kept = Kernel::drawn(side, |x, y| Some(kernel.at_offset(x, y)).filter(|&weight| weight > floor).unwrap_or(0.0));
    let kept = kept.normalised().map_err(|_| featureless())?;
    let moment = |lever: fn(f32, f32) -> f32| {
        Kernel::drawn(side, |x, y| lever(x, y) * kept.at_offset(x, y)).weights().iter().sum::<f32>().round()
    };
    let shift_x = moment(|x, _| x);
    let shift_y = moment(|_, y| y);
    Kernel::drawn(side, |x, y| kept.at_offset(x + shift_x, y + shift_y)).normalised()
}
