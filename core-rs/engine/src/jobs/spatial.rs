//! Jobs that measure the background, and keep the image of a wavelet transform.

use super::{Job, Table};
use crate::open;
use crate::registry::Handle;
use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Mosaic, Result};
use starpipe_steps::Recipe;
use starpipe_steps::spatial::sky::{self, SkyModel, SkySurface};
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<FitSky>("fitSky");
    table.add::<ShareImage>("shareImage");
}

/// Samples a frame's background on a grid, and fits a surface to the samples that show only sky.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct FitSky {
    recipe: Recipe,
    surface: SkySurface,
    /// The number of samples in each row of the grid.
    per_row: usize,
    /// How far above the surface a sample may lie and still be sky, in MADs.
    tolerance: f64,
    /// Numbers the pixels of a raw colour frame that have a background of their own.
    #[ts(optional)]
    pattern: Option<Mosaic>,
}

/// A background model, with the number of samples that were taken and that it uses.
#[derive(Serialize, TS)]
pub struct FittedSky {
    model: SkyModel,
    samples: usize,
    used: usize,
}

impl Job for FitSky {
    type Output = FittedSky;

    fn run(self, context: &Context) -> Result<FittedSky> {
        let frame = open(&self.recipe, context)?;
        let samples = sky::take(&*frame, self.per_row, self.pattern.as_ref(), context)?;
        let (model, used) = sky::fit(&samples, self.surface, self.tolerance, self.pattern, context)?;
        Ok(FittedSky { model, samples: samples.len(), used })
    }
}

/// Gives an image in memory a second handle. It stays until both are disposed of.
#[derive(Deserialize, TS)]
pub struct ShareImage {
    id: u32,
}

impl Job for ShareImage {
    type Output = Handle<Image>;

    fn run(self, _: &Context) -> Result<Self::Output> {
        Handle::share(self.id)
    }
}
