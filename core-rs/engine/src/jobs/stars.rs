//! Jobs that find and fit stars, or inspect a frame.

use super::{Job, Table};
use crate::open;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Result};
use starpipe_measure::inspect::{self, Cut, PixelSums};
use starpipe_measure::psf::{self, Finder, FitFailure, Fitter, Psf, Region};
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<ListStars>("listStars");
    table.add::<FitStar>("fitStar");
    table.add::<CountLevels>("countLevels");
    table.add::<SumBrightPixels>("sumBrightPixels");
    table.add::<SampleCuts>("sampleCuts");
}

/// Gives a frame's fitted stars, brightest first.
#[derive(Deserialize, TS)]
pub struct ListStars {
    recipe: Recipe,
    finder: Finder,
}

impl Job for ListStars {
    type Output = Vec<Psf>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        psf::catalogue(&*open(&self.recipe, context)?, &self.finder, context)
    }
}

/// Fits the brightest star of a region.
#[derive(Deserialize, TS)]
pub struct FitStar {
    recipe: Recipe,
    channel: usize,
    region: Region,
    fitter: Fitter,
}

/// A fitted star, or the reason why there is none.
#[derive(Serialize, TS)]
#[serde(untagged)]
pub enum StarFit {
    Fitted { star: Psf },
    Failed { failure: FitFailure },
}

impl Job for FitStar {
    type Output = StarFit;

    fn run(self, context: &Context) -> Result<StarFit> {
        let frame = open(&self.recipe, context)?;
        Ok(match psf::fit_in(&*frame, self.channel, self.region, &self.fitter, context)? {
            Ok(star) => StarFit::Fitted { star },
            Err(failure) => StarFit::Failed { failure },
        })
    }
}

/// Gives the histogram of each channel, with a bin for each level up to `full_scale`.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct CountLevels {
    recipe: Recipe,
    full_scale: f32,
}

impl Job for CountLevels {
    type Output = Vec<Vec<u32>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        inspect::histograms(&*open(&self.recipe, context)?, self.full_scale, context)
    }
}

/// Sums the positions of the pixels above `level`, for their centroid.
#[derive(Deserialize, TS)]
pub struct SumBrightPixels {
    recipe: Recipe,
    channel: usize,
    level: f32,
}

impl Job for SumBrightPixels {
    type Output = PixelSums;

    fn run(self, context: &Context) -> Result<PixelSums> {
        inspect::bright_pixels(&*open(&self.recipe, context)?, self.channel, self.level, context)
    }
}

/// Gives the values along each line, by channel.
#[derive(Deserialize, TS)]
pub struct SampleCuts {
    recipe: Recipe,
    cuts: Vec<Cut>,
}

impl Job for SampleCuts {
    type Output = Vec<Vec<Vec<f64>>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let frame = open(&self.recipe, context)?;
        self.cuts.iter().map(|cut| cut.sample(&*frame, context)).collect()
    }
}
