//! Arithmetic, stretches and colour.

mod arithmetic;
mod colour;
mod curves;
mod equalise;
pub mod missing;
mod rows;

use crate::Open;
use crate::Recipe;
use arithmetic::{Arithmetic, PaintedArea};
use colour::{ColourModel, GreenLimit};
use curves::{Overflow, ToneCurve};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Channel, Context, Result, SharedFrame};
use starpipe_kernels::tones::colour as kernels;
use starpipe_measure::stars::StarSearch;
use std::sync::Arc;
use ts_rs::TS;

/// The steps that change the tones and colours of pixels.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum ToneStep {
    /// Combines each sample with that of the one frame in `others`, and multiplies by `factor`.
    Arithmetic { operator: Arithmetic, others: Vec<Recipe>, factor: f32 },
    /// Makes the pixels without data NaN, so that the subtractions up to `UnmarkMissing` make no data of them.
    MarkMissing,
    /// Makes NaN 0 again.
    UnmarkMissing,
    /// Fills the rim of each hole from the data around it, so that it darkens nothing in a step that mixes neighbours.
    PatchMissing {
        /// The distance between pixels of one colour.
        period: usize,
    },
    /// Clears the pixels at which the one frame in `others`, of one layer, has no data.
    CopyMissing { others: Vec<Recipe> },
    /// Sets rectangles to one level.
    Paint { level: f32, patches: Vec<PaintedArea> },
    /// A curve for each channel; one without stays as it is.
    Tone { curves: Vec<Option<ToneCurve>> },
    /// Scales the channels that have a weight as the curve scales their weighted sum.
    ToneLuminance { curve: ToneCurve, weights: [f32; 3], overflow: Overflow },
    /// Puts the saturation of the HSL model through a curve.
    ToneSaturation { curve: ToneCurve },
    /// Multiplies the saturation of pixels from a lightness on, in a range of hues in degrees.
    Saturate { factor: f32, threshold: f32, hues: (f32, f32) },
    /// Removes a green cast by SCNR.
    RemoveGreen { limit: GreenLimit, amount: f32, keep_lightness: bool },
    /// Multiplies each pixel by a matrix, and raises it to a power.
    MixChannels { matrix: [[f32; 3]; 3], power: f32 },
    /// Changes pixels whose luma is above `threshold` and, given `around`, that lie within so many FWHMs of a star.
    Unpurple { amount: f32, threshold: f32, around: Option<(StarSearch, f32)> },
    /// Makes the channels the components of another colour model.
    ToColourModel { model: ColourModel },
    /// Keeps one channel as a mono frame.
    TakeChannel { channel: usize },
    /// Contrast-limited adaptive histogram equalisation, on a grid of `tiles` by `tiles`, of an image of this depth.
    Equalise { limit: f64, tiles: usize, bits: u8 },
    /// Digital development (Okano): divides by the blurred frame plus `level`, and multiplies by `factor`.
    Develop { sigma: f32, level: f32, factor: f32 },
}

impl ToneStep {
    /// Builds the frame that applies this step to `frame`.
    pub fn wrap(&self, frame: SharedFrame, opener: &mut dyn Open, context: &Context) -> Result<SharedFrame> {
        let level = context.level;
        match *self {
            Self::Arithmetic { operator, ref others, factor } => {
                arithmetic::combine(opener.with_others(frame, others, context)?, operator, factor, level)
            }
            Self::MarkMissing => Ok(missing::mark(frame, level)),
            Self::UnmarkMissing => Ok(missing::unmark(frame, level)),
            Self::PatchMissing { period } => missing::patch(frame, period),
            Self::CopyMissing { ref others } => missing::copy(opener.with_others(frame, others, context)?, level),
            Self::Paint { level, ref patches } => Ok(arithmetic::paint(frame, level, patches.clone())),
            Self::Tone { ref curves } => curves::each_channel(frame, curves.clone(), level),
            Self::ToneLuminance { curve, weights, overflow } => {
                curves::luminance(frame, curve, weights, overflow, level)
            }
            Self::ToneSaturation { curve } => rows::map_colour_rows(frame, move |_, rows| {
                kernels::stretch_saturation(level, rows, &|row| curve.apply(level, row));
            }),
            Self::Saturate { factor, threshold, hues } => {
                rows::map_colour_rows(frame, move |_, rows| kernels::saturate(level, rows, factor, threshold, hues))
            }
            Self::RemoveGreen { limit, amount, keep_lightness } => {
                rows::map_colour_rows(frame, move |_, rows| limit.apply(level, rows, amount, keep_lightness))
            }
            Self::MixChannels { matrix, power } => {
                rows::map_colour_rows(frame, move |_, rows| kernels::mix(level, rows, matrix, power))
            }
            Self::Unpurple { amount, threshold, around } => colour::unpurple(frame, amount, threshold, around, context),
            Self::ToColourModel { model } => rows::map_colour_rows(frame, move |_, rows| model.convert(level, rows)),
            Self::TakeChannel { channel } => Ok(Arc::new(Channel::new(frame, channel)?)),
            Self::Equalise { limit, tiles, bits } => equalise::equalise(frame, limit, tiles, bits, context),
            Self::Develop { sigma, level, factor } => arithmetic::develop(frame, sigma, level, factor, context),
        }
    }
}
