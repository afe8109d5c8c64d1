//! Fourier transforms, convolution, deconvolution and denoising.
//!
//! A [`Kernel`] holds the weights of a convolution or a point-spread function (PSF), and a [`Convolver`] applies it.
//! [`FourierStep`] lists what recipes can ask for.

mod blend;
mod blocks;
mod convolution;
mod deconvolve;
mod denoise;
mod edges;
pub mod fft;
mod kernel;
pub mod psf;
pub mod spectrum;

use crate::Open;
use crate::Recipe;
use blend::blended;
pub use convolution::{Convolver, Method, blurred, convolved};
pub use deconvolve::luminance;
use deconvolve::{GaussianLucy, Lucy, deconvolved};
pub use kernel::Kernel;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Result, SharedFrame};
use std::sync::Arc;
use ts_rs::TS;

/// The Wiener filter holds only its result in memory.
const WIENER_PLANES: usize = 1;
/// The split Bregman method holds the estimate, the data term, two planes of slopes and their divergence.
const SPLIT_BREGMAN_PLANES: usize = 5;

/// The steps that convolve, deconvolve or denoise. Radii and spatial sigmas are in pixels.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum FourierStep {
    /// A Gaussian blur.
    Gauss { sigma: f32 },
    /// Adds `amount` times what a Gaussian blur would take away.
    Unsharp { sigma: f32, amount: f32 },
    /// Convolves with a kernel, by the cheapest method unless one is given.
    Convolve {
        kernel: Kernel,
        #[ts(optional)]
        method: Option<Method>,
    },
    /// The inverse transform. The frame is the modulus divided by `norms`, and the one frame in `others` is the
    /// phase.
    InverseFourier { others: Vec<Recipe>, norms: Vec<f32>, centred: bool },
    /// Richardson-Lucy deconvolution with a given PSF.
    RichardsonLucy { psf: Kernel, options: Lucy },
    /// Richardson-Lucy deconvolution with a Gaussian PSF.
    GaussianLucy { options: GaussianLucy },
    /// Wiener deconvolution. `alpha` is the ratio of the signal's power to the noise's.
    Wiener { psf: Kernel, alpha: f32 },
    /// Total-variation deconvolution. A higher `alpha` follows the data more closely.
    SplitBregman { psf: Kernel, alpha: f32, iterations: usize },
    /// The bilateral filter, which averages pixels that are near both in position and in level.
    Bilateral { radius: usize, spatial_sigma: f32, level_sigma: f32 },
    /// The guided filter. The guide is the one frame in `others`, or else the frame itself.
    Guided { others: Vec<Recipe>, radius: usize, sigma: f32 },
    /// Non-local Bayesian denoising. With `independent`, each channel is treated on its own.
    Denoise { variant: denoise::Variant, independent: bool },
    /// Blends `share` of the frame with the rest from the one frame in `others`.
    Modulate { others: Vec<Recipe>, share: f32 },
}

impl FourierStep {
    /// Builds the frame that applies this step to `frame`.
    pub fn wrap(&self, frame: SharedFrame, opener: &mut dyn Open, context: &Context) -> Result<SharedFrame> {
        match self {
            Self::Gauss { sigma } => blurred(frame, *sigma, context),
            Self::Unsharp { sigma, amount } => {
                Ok(blended(frame.clone(), blurred(frame, *sigma, context)?, -amount, context))
            }
            Self::Convolve { kernel, method } => convolved(frame, kernel, *method, context),
            Self::InverseFourier { others, norms, centred } => {
                let phase = open_single_other(others, opener, context)?;
                Ok(Arc::new(spectrum::synthesise(&*frame, &*phase, norms, *centred, context)?))
            }
            Self::RichardsonLucy { psf, options } => {
                let planes = Lucy::PLANES + usize::from(options.prior.is_some());
                deconvolved(frame, planes, context, |observed| options.run(observed, psf, context))
            }
            Self::GaussianLucy { options } => {
                deconvolved(frame, GaussianLucy::PLANES, context, |observed| options.run(observed, context))
            }
            Self::Wiener { psf, alpha } => deconvolved(frame, WIENER_PLANES, context, |observed| {
                deconvolve::wiener(observed, psf, *alpha, context)
            }),
            Self::SplitBregman { psf, alpha, iterations } => {
                deconvolved(frame, SPLIT_BREGMAN_PLANES, context, |observed| {
                    deconvolve::split_bregman(observed, psf, *alpha, *iterations, context)
                })
            }
            Self::Bilateral { radius, spatial_sigma, level_sigma } => {
                edges::bilateral(frame, *radius, (*spatial_sigma, *level_sigma), context)
            }
            Self::Guided { others, radius, sigma } => {
                let guide = if others.is_empty() { frame.clone() } else { open_single_other(others, opener, context)? };
                edges::guided(frame, guide, *radius, *sigma, context)
            }
            Self::Denoise { variant, independent } => {
                Ok(Arc::new(denoise::denoised(frame, *variant, *independent, context)?))
            }
            Self::Modulate { others, share } => match open_single_other(others, opener, context)? {
                original if original.shape() == frame.shape() => Ok(blended(original, frame, *share, context)),
                _ => Err(Error::Invalid("images of different sizes cannot be mixed".into())),
            },
        }
    }
}

fn open_single_other(others: &[Recipe], opener: &mut dyn Open, context: &Context) -> Result<SharedFrame> {
    match others {
        [other] => opener.open(other, context),
        _ => Err(Error::Invalid("the step needs one other image".into())),
    }
}
