//! Transforms, convolution and deconvolution.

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
use deconvolve::{GaussianLucy, Lucy, restored};
pub use kernel::Kernel;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Result, SharedFrame};
use std::sync::Arc;
use ts_rs::TS;

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum FourierStep {
    /// A Gaussian blur.
    Gauss {
        sigma: f32,
    },
    /// Adds `amount` times what a Gaussian blur would take away.
    Unsharp {
        sigma: f32,
        amount: f32,
    },
    /// Without a method, by the cheapest.
    Convolve {
        kernel: Kernel,
        #[ts(optional)]
        method: Option<Method>,
    },
    /// Takes the frame for the modulus of a transform, over `norms`, and the one of `others` for its phase.
    InverseFourier {
        others: Vec<Recipe>,
        norms: Vec<f32>,
        centred: bool,
    },
    RichardsonLucy {
        psf: Kernel,
        options: Lucy,
    },
    GaussianLucy {
        options: GaussianLucy,
    },
    Wiener {
        psf: Kernel,
        alpha: f32,
    },
    SplitBregman {
        psf: Kernel,
        alpha: f32,
        iterations: usize,
    },
    Bilateral {
        radius: usize,
        spatial_sigma: f32,
        level_sigma: f32,
    },
    /// The guide is the one of `others`, or else the frame itself.
    Guided {
        others: Vec<Recipe>,
        radius: usize,
        sigma: f32,
    },
    Denoise {
        variant: denoise::Variant,
        independent: bool,
    },
    /// Keeps `share` of the frame, and takes the rest from the one of `others`.
    Modulate {
        others: Vec<Recipe>,
        share: f32,
    },
}

impl FourierStep {
    pub fn wrap(&self, frame: SharedFrame, opener: &mut dyn Open, context: &Context) -> Result<SharedFrame> {
        match self {
            Self::Gauss { sigma } => blurred(frame, *sigma, context),
            Self::Unsharp { sigma, amount } => {
                Ok(blended(frame.clone(), blurred(frame, *sigma, context)?, -amount, context))
            }
            Self::Convolve { kernel, method } => convolved(frame, kernel, *method, context),
            Self::InverseFourier { others, norms, centred } => {
                let phase = only(others, opener, context)?;
                Ok(Arc::new(spectrum::synthesise(&*frame, &*phase, norms, *centred, context)?))
            }
            Self::RichardsonLucy { psf, options } => {
                let planes = Lucy::PLANES + usize::from(options.prior.is_some());
                restored(frame, planes, context, |observed| options.run(observed, psf, context))
            }
            Self::GaussianLucy { options } => {
                restored(frame, GaussianLucy::PLANES, context, |observed| options.run(observed, context))
            }
            Self::Wiener { psf, alpha } => {
                restored(frame, 1, context, |observed| deconvolve::wiener(observed, psf, *alpha, context))
            }
            Self::SplitBregman { psf, alpha, iterations } => restored(frame, 5, context, |observed| {
                deconvolve::split_bregman(observed, psf, *alpha, *iterations, context)
            }),
            Self::Bilateral { radius, spatial_sigma, level_sigma } => {
                edges::bilateral(frame, *radius, (*spatial_sigma, *level_sigma), context)
            }
            Self::Guided { others, radius, sigma } => {
                let guide = if others.is_empty() { frame.clone() } else { only(others, opener, context)? };
                edges::guided(frame, guide, *radius, *sigma, context)
            }
            Self::Denoise { variant, independent } => {
                Ok(Arc::new(denoise::denoised(frame, *variant, *independent, context)?))
            }
            Self::Modulate { others, share } => match only(others, opener, context)? {
                original if original.shape() == frame.shape() => Ok(blended(original, frame, *share, context)),
                _ => Err(Error::Invalid("images of different sizes cannot be mixed".into())),
            },
        }
    }
}

fn only(others: &[Recipe], opener: &mut dyn Open, context: &Context) -> Result<SharedFrame> {
    match others {
        [other] => opener.open(other, context),
        _ => Err(Error::Invalid("the step needs one other image".into())),
    }
}
