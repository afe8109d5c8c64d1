//! What calibration needs to know about bad pixels and darks.

mod pattern;

use super::{Job, Table};
use crate::Opener;
use crate::open;
use rayon::prelude::*;
use serde::Deserialize;
use starpipe_formats::bad_pixels::Defect;
use starpipe_frame::{Context, Error, Frame, Origin, Result, read};
use starpipe_kernels::Shape;
use starpipe_measure::levels::Levels;
use starpipe_measure::{MAD_TO_SIGMA, median_of};
use starpipe_steps::Recipe;
use starpipe_steps::calibration::focus::FocusPixels;
use starpipe_steps::calibration::repair::Defects;
use std::path::PathBuf;
use ts_rs::TS;

/// A dark is fitted in a central square of this many pixels a side.
const DARK_FIT_SIDE: usize = 768;
/// Pixels above this fraction of full scale may no longer be linear.
const NEAR_SATURATION: f32 = 0.9;
/// Hot pixels say most about a dark's scale, so they may differ from the fit by this fraction of their value.
const HOT_PIXEL_TOLERANCE: f32 = 0.25;
/// Rounds of fitting and of rejecting stars.
const DARK_FIT_ROUNDS: usize = 3;
/// A residual of more than this many sigmas is a star.
const STAR_SIGMAS: f32 = 5.0;
/// One residual in this many is enough for their median. A prime step meets every column.
const RESIDUAL_STEP: usize = 17;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<pattern::FindLonePixels>("findLonePixels");
    table.add::<pattern::LearnPattern>("learnPattern");
    table.add::<FindDefects>("findDefects");
    table.add::<CountDefects>("countDefects");
    table.add::<FitDark>("fitDark");
    table.add::<FindFocusPixels>("findFocusPixels");
    table.add::<GlanceAtLevels>("glanceAtLevels");
}

/// A longer list is a mistaken threshold, and would not fit a string.
const MAX_DEFECTS: usize = 4_000_000;

/// Lists the pixels below `cold` or above `hot`, by stored row.
#[derive(Deserialize, TS)]
pub struct FindDefects {
    recipe: Recipe,
    cold: Option<f32>,
    hot: Option<f32>,
}

impl Job for FindDefects {
    type Output = Vec<Defect>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let frame = open(&self.recipe, context)?;
        let defects = Defects::find(&*frame, self.cold, self.hot, context)?.into_vec();
        if defects.len() > MAX_DEFECTS {
            return Err(Error::Invalid(format!("{} bad pixels are too many to list: raise the sigmas", defects.len())));
        }
        Ok(defects)
    }
}

/// Checks a bad-pixel list against a frame's size, and counts the pixels that it names.
#[derive(Deserialize, TS)]
pub struct CountDefects {
    list: PathBuf,
    width: usize,
    height: usize,
}

impl Job for CountDefects {
    type Output = usize;

    fn run(self, _: &Context) -> Result<usize> {
        Ok(Defects::listed(&self.list, Shape { width: self.width, height: self.height, channels: 1 })?.into_vec().len())
    }
}

/// Looks for the focus pixels of an X-Trans sensor in a dark or a bias.
#[derive(Deserialize, TS)]
pub struct FindFocusPixels {
    recipe: Recipe,
}

impl Job for FindFocusPixels {
    type Output = Option<FocusPixels>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        FocusPixels::find(&*open(&self.recipe, context)?, context)
    }
}

/// Estimates the levels of each frame from a grid of small patches.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct GlanceAtLevels {
    frames: Vec<Recipe>,
    patches_per_side: usize,
}

impl Job for GlanceAtLevels {
    type Output = Vec<Levels>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        // Each is closed before the next is opened, as a compressed file may be decoded whole.
        let sample = |recipe: &Recipe| Levels::sample(&*open(recipe, context)?, self.patches_per_side, context);
        self.frames.iter().map(sample).collect()
    }
}

/// Gives, for each light, the multiple of the dark whose subtraction leaves the least noise.
#[derive(Deserialize, TS)]
pub struct FitDark {
    lights: Vec<Recipe>,
    dark: Recipe,
}

impl Job for FitDark {
    type Output = Vec<f32>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let dark = pixel_differences(&*open(&self.dark, context)?)?;
        let lights = Opener::open_all(&self.lights, context)?;
        lights
            .par_iter()
            .map(|light| context.check().and_then(|()| Ok(slope(&pixel_differences(&**light)?, &dark))))
            .collect()
    }
}

/// Differences between pixels two columns apart in the middle of a frame. They are of one colour on any Bayer sensor,
/// and the sky cancels in them. Those of a pixel that is missing or near saturation are NaN.
fn pixel_differences(frame: &dyn Frame) -> Result<Vec<f32>> {
    let whole = frame.shape();
    let shape = Shape { width: whole.width.min(DARK_FIT_SIDE), height: whole.height.min(DARK_FIT_SIDE), channels: 1 };
    let origin = Origin { x: (whole.width - shape.width) / 2, y: (whole.height - shape.height) / 2, channel: 0 };
    let pixels = read(frame, origin, shape)?;
    let pixels = pixels.view();
    let difference = |run: &[f32]| {
        let usable = run[0].max(run[2]) < NEAR_SATURATION && run[0] != 0.0 && run[2] != 0.0;
        if usable { run[2] - run[0] } else { f32::NAN }
    };
    Ok((0..shape.height).flat_map(|y| pixels.row(0, y).windows(3).map(difference)).collect())
}

/// The least-squares slope of the light's differences against the dark's, repeated without the stars.
fn slope(light: &[f32], dark: &[f32]) -> f32 {
    let pairs = || light.iter().zip(dark).filter(|&(light, dark)| (light + dark).is_finite());
    let mut slope = 0.0;
    let mut limit = f32::MAX;
    for _ in 0..DARK_FIT_ROUNDS {
        let kept =
            pairs().filter(|&(light, dark)| (light - slope * dark).abs() <= limit + HOT_PIXEL_TOLERANCE * dark.abs());
        let (products, squares) = kept.fold((0.0, 0.0), |(products, squares), (light, dark)| {
            (products + f64::from(light * dark), squares + f64::from(dark * dark))
        });
        // A dark without any pattern says nothing of its scale.
        slope = if squares > 0.0 { (products / squares) as f32 } else { 1.0 };
        let mut errors: Vec<f32> =
            pairs().step_by(RESIDUAL_STEP).map(|(light, dark)| (light - slope * dark).abs()).collect();
        limit = STAR_SIGMAS * MAD_TO_SIGMA * median_of(&mut errors);
    }
    slope.max(0.0)
}
