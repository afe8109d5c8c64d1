//! Statistics of a frame. Each job gives one entry for each channel or, with a mosaic, for each filter colour.

use super::{Job, Table};
use crate::open;
use serde::Deserialize;
use starpipe_frame::{Context, Mosaic, Result};
use starpipe_measure::clipped;
use starpipe_measure::figures::{self, FrameFigures};
use starpipe_measure::statistics::{Deviations, Moments, Population};
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<MeasureMoments>("moments");
    table.add::<MeasureMedians>("medians");
    table.add::<MeasureDeviations>("deviations");
    table.add::<MeasureLocations>("locations");
    table.add::<MeasureNoise>("noise");
    table.add::<MeasureFigures>("figures");
}

/// The frame to measure, and its colour pattern if the colours are to be told apart.
#[derive(Deserialize, TS)]
pub struct Subject {
    recipe: Recipe,
    #[ts(optional)]
    mosaic: Option<Mosaic>,
}

impl Subject {
    fn measure<T>(&self, context: &Context, measure: impl FnOnce(&Population) -> Result<T>) -> Result<T> {
        let frame = open(&self.recipe, context)?;
        measure(&Population { frame: &*frame, mosaic: self.mosaic.as_ref(), context })
    }
}

/// Gives the count, mean, standard deviation and extremes.
#[derive(Deserialize, TS)]
pub struct MeasureMoments(Subject);

impl Job for MeasureMoments {
    type Output = Vec<Moments>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        self.0.measure(context, |population| population.moments())
    }
}

/// Gives the exact medians.
#[derive(Deserialize, TS)]
pub struct MeasureMedians(Subject);

impl Job for MeasureMedians {
    type Output = Vec<f32>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        self.0.measure(context, |population| population.medians())
    }
}

/// Gives the noise from pixel to pixel.
#[derive(Deserialize, TS)]
pub struct MeasureNoise(Subject);

impl Job for MeasureNoise {
    type Output = Vec<f32>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        self.0.measure(context, |population| population.noise())
    }
}

/// Gives the deviations from medians that were measured before.
#[derive(Deserialize, TS)]
pub struct MeasureDeviations {
    subject: Subject,
    medians: Vec<f32>,
}

impl Job for MeasureDeviations {
    type Output = Vec<Deviations>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        self.subject.measure(context, |population| population.deviations(&self.medians))
    }
}

/// Gives the location and the scale that normalisation uses, from every pixel.
#[derive(Deserialize, TS)]
pub struct MeasureLocations {
    subject: Subject,
    /// Each channel's median and MAD.
    around: Vec<(f32, f32)>,
}

impl Job for MeasureLocations {
    type Output = Vec<(f32, f64)>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        self.subject.measure(context, |population| clipped::locations_and_scales(population, &self.around))
    }
}

/// The sky, the clipped pixels and a sample of the stars, from one reading of the frame.
#[derive(Deserialize, TS)]
pub struct MeasureFigures {
    subject: Subject,
}

impl Job for MeasureFigures {
    type Output = FrameFigures;

    fn run(self, context: &Context) -> Result<FrameFigures> {
        let Subject { recipe, mosaic } = self.subject;
        figures::measure(&*open(&recipe, context)?, mosaic.as_ref(), context)
    }
}
