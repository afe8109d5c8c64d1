//! Jobs that measure a frame for its finished picture.

use super::{Job, Table};
use crate::open;
use serde::Deserialize;
use starpipe_frame::{Context, Error, Result};
use starpipe_steps::Recipe;
use starpipe_steps::finishing::cells::{self, PictureCell};
use starpipe_steps::finishing::noise;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<PictureCells>("pictureCells");
    table.add::<NoiseByScale>("noiseByScale");
}

/// Measures a grid of equal cells, and gives them by channel and then row by row.
#[derive(Deserialize, TS)]
pub struct PictureCells {
    recipe: Recipe,
    columns: usize,
    rows: usize,
}

impl Job for PictureCells {
    type Output = Vec<Vec<PictureCell>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let Self { recipe, columns, rows } = self;
        let frame = open(&recipe, context)?;
        let shape = frame.shape();
        if !(1..=shape.width).contains(&columns) || !(1..=shape.height).contains(&rows) {
            return Err(Error::Invalid(format!("a frame of {shape} cannot have {columns}x{rows} cells")));
        }
        cells::measure(&*frame, columns, rows, context)
    }
}

/// Gives the noise at each scale, finest first, as the sigma that white noise would need to be as strong there.
/// A colour frame has three for each scale: of its brightness, and of two colour differences.
#[derive(Deserialize, TS)]
pub struct NoiseByScale {
    recipe: Recipe,
    scales: u8,
}

impl Job for NoiseByScale {
    type Output = Vec<Vec<f32>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        noise::by_scale(open(&self.recipe, context)?, self.scales.into(), true, context)
    }
}
