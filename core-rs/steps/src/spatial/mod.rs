//! Resizing, the background, and filters other than convolutions.

mod banding;
mod bilinear;
pub mod match_sky;
mod median;
mod orient;
mod range;
mod resize;
mod ringing;
mod rotational;
pub mod sky;
mod wavelets;

use crate::Open;
use crate::Recipe;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Result, SharedFrame, checked_size, image};
use starpipe_measure::sky::Correction;
use std::sync::Arc;
use ts_rs::TS;

/// The steps that move pixels or mix them with their neighbours.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum SpatialStep {
    /// Reverses the order of the columns.
    Mirror,
    /// Swaps rows and columns.
    Transpose,
    /// Interpolates bilinearly at the places that the affine map `back`, by rows, gives for the result's pixels.
    Bilinear {
        back: [f32; 6],
        width: usize,
        height: usize,
        /// Whether places are rounded as those of `Turn` are.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[ts(optional)]
        rounded: Option<bool>,
    },
    /// Takes the pixels of `smooth` at and beside those that ring below it.
    ClampRinging { smooth: Recipe },
    /// Resamples to a new width and height.
    Resize { width: usize, height: usize, method: resize::Resizing },
    /// Makes one pixel of each whole square of `factor` pixels: their mean, or their sum.
    Bin { factor: usize, sum: bool },
    /// Subtracts a model of the background, and adds even noise `dither` wide.
    SubtractSky { model: sky::SkyModel, dither: f32, seed: u32 },
    /// Brings the frame to the sky that all frames of a stack share.
    MatchSky { correction: Correction },
    /// Raises the sky of each row to that of the brightest. The sites of a pattern of `period` pixels are kept apart.
    Unband {
        amount: f32,
        protection: f32,
        vertical: bool,
        period: usize,
        /// Whether each channel's median rises by at least as much as that of the channel before, as in Siril.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[ts(optional)]
        carry: Option<bool>,
    },
    /// Takes `share` of the median of a square of `size` pixels.
    MedianFilter { size: usize, share: f32 },
    /// Twice each pixel, less the two that lie `inwards` nearer the centre and `degrees` to either side.
    RotationalGradient { centre: [f32; 2], inwards: f32, degrees: f32 },
    /// The weighted sum of the layers of a wavelet transform, finest first. The last is what the others leave.
    WaveletLayers { scaling: wavelets::WaveletScaling, weights: Vec<f32> },
    /// Adds what makes the darkest pixel 0, if it is below.
    LiftToZero,
    /// Divides by the brightest pixel, if it is above 1.
    ShrinkToOne,
}

impl SpatialStep {
    /// Builds the frame that applies this step to `frame`.
    pub fn wrap(&self, frame: SharedFrame, opener: &mut dyn Open, context: &Context) -> Result<SharedFrame> {
        let level = context.level;
        Ok(match *self {
            Self::Mirror => Arc::new(orient::Mirror(frame)),
            Self::Transpose => Arc::new(orient::Transpose(frame)),
            Self::Bilinear { back, width, height, rounded } => {
                let size = checked_size(width, height)?;
                Arc::new(bilinear::Affine {
                    source: in_memory_frame(frame, context)?,
                    back,
                    size,
                    rounded: rounded.unwrap_or(false),
                })
            }
            Self::ClampRinging { ref smooth } => Arc::new(ringing::Clamp::new(frame, opener.open(smooth, context)?)?),
            Self::Resize { width, height, method } => {
                resize::resize(frame, checked_size(width, height)?, method, level)
            }
            Self::Bin { factor, sum } => resize::bin(frame, factor, sum, level)?,
            Self::SubtractSky { ref model, dither, seed } => {
                Arc::new(sky::Subtract::new(frame, model, sky::Dither { width: dither, seed }, context)?)
            }
            Self::MatchSky { ref correction } => match_sky::corrected(frame, correction.clone(), level)?,
            Self::Unband { amount, protection, vertical, period, carry } => {
                let carry = carry.unwrap_or(false);
                let settings = banding::Settings { amount, protection, vertical, period: period.max(1), carry };
                Arc::new(banding::Unband::new(in_memory_frame(frame, context)?, settings, context)?)
            }
            Self::MedianFilter { size, share } => Arc::new(median::MedianFilter::new(frame, size, share, level)?),
            Self::RotationalGradient { centre, inwards, degrees } => {
                let source = in_memory_frame(frame, context)?;
                let turn = degrees.to_radians().sin_cos();
                Arc::new(rotational::RotationalGradient { source, centre, inwards, turn })
            }
            Self::WaveletLayers { scaling, ref weights } => {
                Arc::new(wavelets::Layers::new(frame, scaling, weights, level)?)
            }
            Self::LiftToZero => range::lift_to_zero(&*frame, context)?,
            Self::ShrinkToOne => range::shrink_to_one(&*frame, context)?,
        })
    }
}

/// The frame with its pixels in memory.
fn in_memory_frame(frame: SharedFrame, context: &Context) -> Result<SharedFrame> {
    Ok(if frame.in_memory().is_some() { frame } else { Arc::new(image::collect(&*frame, context)?) })
}
