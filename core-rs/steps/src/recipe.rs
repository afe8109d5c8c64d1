//! Frames as plain data. Recipes are stored in users' folders: a field or step may be added, but never changed.

use crate::calibration::focus::FocusPixels;
use crate::calibration::outliers::Tolerance;
use crate::demosaic::BayerMethod;
use crate::finishing::FinishingStep;
use crate::formula::Term;
use crate::fourier::FourierStep;
use crate::resample::{Distortion, Drops};
use crate::spatial::SpatialStep;
use crate::stars::StarStep;
use crate::tones::ToneStep;
use serde::{Deserialize, Serialize};
use starpipe_formats::Hints;
use starpipe_frame::Mosaic;
use starpipe_measure::trails::Trail;
use std::path::PathBuf;
use ts_rs::TS;

/// A frame as plain data.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    /// Where the pixels come from.
    pub source: Source,
    /// What is done to them, in order.
    pub steps: Vec<Step>,
}

impl From<Source> for Recipe {
    fn from(source: Source) -> Self {
        Self { source, steps: Vec::new() }
    }
}

/// Where a recipe's pixels come from.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Source {
    /// An image file, in which the value `full_scale` stands for 1.
    File {
        path: PathBuf,
        full_scale: f32,
        /// Which of the file's images, if not the first.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[ts(optional)]
        index: Option<usize>,
        #[serde(skip_serializing_if = "Option::is_none")]
        #[ts(optional, type = "Record<string, string>")]
        hints: Option<Hints>,
    },
    /// An image that an earlier job left in memory.
    Memory { id: u32 },
}

/// One operation of a recipe. A `cfa` field says that the frame is a raw colour mosaic, whose colours are kept apart.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Step {
    /// Subtracts a bias or a dark.
    Subtract { master: Recipe },
    /// Subtracts a multiple of a dark.
    SubtractScaled { master: Recipe, factor: f32 },
    /// Multiplies by a pattern of rows that repeats over the sensor, up to full scale.
    Balance { gains: Vec<Vec<f32>> },
    /// Subtracts a constant.
    Offset { level: f32 },
    /// Multiplies by `level / flat`, up to full scale. `levels` is a pattern of rows that repeats over the sensor.
    Divide { flat: Recipe, levels: Vec<Vec<f32>> },
    /// Replaces the pixels where `dark` is below `cold` or above `hot` from their neighbours of the same colour.
    Repair {
        dark: Recipe,
        cold: Option<f32>,
        hot: Option<f32>,
        cfa: bool,
        /// The sensor's colours, if they are not a Bayer pattern.
        #[ts(optional)]
        xtrans: Option<Mosaic>,
    },
    /// Like `Repair`, for the pixels that a bad-pixel list names.
    RepairListed {
        list: PathBuf,
        cfa: bool,
        #[ts(optional)]
        xtrans: Option<Mosaic>,
    },
    /// Replaces the pixels that stand out from their neighbours, with a tolerance for each channel.
    RepairOutliers { tolerances: Vec<Tolerance>, cfa: bool },
    /// Makes one pixel of each 2×2 cell: the mean of these sites, each a column and a row.
    Extract { sites: Vec<(usize, usize)> },
    /// Makes each pixel the first site of a 2×2 cell. Three more frames give the other sites, row by row.
    Interleave { others: Vec<Recipe> },
    /// Gives one site of each 2×2 cell the median and the spread of the sites `models`.
    MatchSite { site: (usize, usize), models: Vec<(usize, usize)> },
    /// Replaces one site of each 2×2 cell from the pixels around it.
    Bridge { site: (usize, usize) },
    /// Replaces lone pixels that stand this many sigmas of noise above their neighbours.
    Despike { sigmas: f32, cfa: bool },
    /// Takes the excess of an X-Trans sensor's focus pixels out of a dark or a bias.
    LevelFocusPixels { found: FocusPixels },
    /// Interpolates a Bayer or X-Trans mosaic to three colour channels.
    Demosaic {
        mosaic: Mosaic,
        /// For a Bayer pattern, if not RCD.
        #[ts(optional)]
        method: Option<BayerMethod>,
        /// Pixels along the edges that RCD leaves to bilinear interpolation.
        #[ts(optional)]
        rim: Option<usize>,
        /// The least value of a pixel with data.
        #[ts(optional)]
        floor: Option<f32>,
        /// For a Bayer pattern: whether missing pixels stay missing, and do not darken their neighbours.
        #[ts(optional)]
        #[serde(rename = "keepHoles")]
        keep_holes: Option<bool>,
    },
    /// Resamples by interpolation. `matrix`, by rows, takes a pixel of the frame to its position in the result, and
    /// `clamp` suppresses ringing around stars.
    Warp {
        matrix: [f64; 9],
        width: usize,
        height: usize,
        interpolation: Interpolation,
        clamp: bool,
        /// How much deeper than usual a dip must be to be clamped, so that noise is not taken for ringing.
        #[ts(optional)]
        #[serde(rename = "clampMargin")]
        clamp_margin: Option<f32>,
        /// Distortions that are taken out of the frame before the matrix applies, the last one first.
        #[ts(optional)]
        #[serde(rename = "bends")]
        distortions: Option<Vec<Distortion>>,
        /// Where the frame's data begins on either axis, if not at -0.5. It ends a width or a height further.
        #[ts(optional)]
        edge: Option<f32>,
        /// In place of `edge`: the outermost pixels reach a whole pixel beyond their centres, on every side.
        #[ts(optional)]
        overhang: Option<bool>,
    },
    /// Like `Warp` without clamping, with Siril's pixels at any angle: each weighs the whole window about its place.
    Turn { matrix: [f64; 9], width: usize, height: usize, interpolation: Interpolation },
    /// Moves a frame of one layer as `Warp` does, by drizzle, and multiplies it by `gain`.
    Drizzle {
        matrix: [f64; 9],
        width: usize,
        height: usize,
        /// As for `Warp`.
        #[serde(rename = "bends")]
        distortions: Vec<Distortion>,
        drops: Drops,
        gain: f32,
        /// Gives the weight of each pixel, from 0 to 1, in place of its value.
        weights: bool,
        /// Makes three layers of these filters.
        #[ts(optional)]
        mosaic: Option<Mosaic>,
        /// Weighs the frame's pixels, from 0 to 1.
        #[ts(optional)]
        flat: Option<Recipe>,
    },
    /// Sets 0 along trails, which were found in the frame before a `Warp` or `Drizzle` with this geometry moved it.
    MaskTrails {
        trails: Vec<Trail>,
        matrix: [f64; 9],
        #[serde(rename = "bends")]
        distortions: Vec<Distortion>,
    },
    /// Cuts out a rectangle. What lies outside the frame has no data.
    Crop { x: isize, y: isize, width: usize, height: usize },
    /// Makes the frame the red of a colour image, whose green and blue are `others`.
    Join { others: Vec<Recipe> },
    /// Gives a colour frame the lightness of a grey one.
    Relight { master: Recipe },
    /// Computes each pixel from the frame's and those of `others`. Infinity becomes 1, and any other non-number 0.
    Formula { others: Vec<Recipe>, program: Vec<Term> },
    /// Reverses the order of the rows.
    Flip,
    /// Maps `low..high` to `0..1` and clips to that. Pixels without data stay so.
    Rescale { low: f32, high: f32 },
    /// The midtones transfer function, with a curve for each channel.
    Stretch { curves: Vec<Curve> },
    /// Rounds as storing in a file of this many bits does.
    Quantise { bits: u8 },
    /// Gives what reading the frame from a FITS file of floats would: `(value - black) / full_scale`, clipped to 0..1
    /// with `truncate`, and 0 for whatever is not finite.
    ReadFloats { black: f64, full_scale: f32, truncate: bool },
    /// Arithmetic, stretches and colour.
    #[serde(untagged)]
    Tones(ToneStep),
    /// Resizing, the background and non-linear filters.
    #[serde(untagged)]
    Spatial(SpatialStep),
    /// Convolution, deconvolution and denoising.
    #[serde(untagged)]
    Fourier(FourierStep),
    /// Drawing and repairing stars.
    #[serde(untagged)]
    Stars(StarStep),
    /// What makes a picture of a linear image.
    #[serde(untagged)]
    Finishing(FinishingStep),
}

/// How values between pixels are estimated.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Interpolation {
    Nearest,
    Linear,
    Cubic,
    Lanczos4,
}

/// A midtones transfer function (MTF).
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct Curve {
    /// The level that becomes 0.
    pub shadows: f32,
    /// The level, between shadows and highlights, that becomes one half.
    pub midtones: f32,
    /// The level that becomes 1.
    pub highlights: f32,
}

impl Curve {
    /// Stretches one value to the range from 0 to 1.
    #[inline(always)]
    pub fn apply(self, value: f32) -> f32 {
        let x = ((value - self.shadows) / (self.highlights - self.shadows)).clamp(0.0, 1.0);
        let numerator = (1.0 - self.midtones) * x;
        let remainder = self.midtones * (1.0 - x);
        numerator / (numerator + remainder).max(f32::MIN_POSITIVE)
    }
}
