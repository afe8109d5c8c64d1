//! Jobs that draw graphs.

use super::{Job, Table};
use serde::Deserialize;
use starpipe_formats::pictures::{Bitmap, Size};
use starpipe_frame::{Context, Error, Result, ledger};
use starpipe_plots::Graph;
use std::fs::File;
use std::path::PathBuf;
use ts_rs::TS;

const DOTS_PER_INCH: f64 = 96.0;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<Plot>("plot");
}

/// Draws graphs side by side into a new PNG file.
#[derive(Deserialize, TS)]
pub struct Plot {
    /// The file to create.
    pub path: PathBuf,
    /// The width of the picture, in pixels.
    pub width: usize,
    /// Its height, in pixels.
    pub height: usize,
    /// The graphs, from left to right.
    pub graphs: Vec<Graph>,
}

impl Job for Plot {
    type Output = ();

    fn run(self, context: &Context) -> Result<()> {
        let Self { path, width, height, graphs } = self;
        let _canvas = ledger::reserve(starpipe_plots::working_bytes(width, height))?;
        let bytes =
            starpipe_plots::draw(&graphs, width, height).map_err(|error| Error::file(&path, error.to_string()))?;
        context.check()?;
        let out = File::create_new(&path).map_err(Error::io(&path))?;
        let bitmap = Bitmap { size: Size { width, height, channels: 3 }, bytes };
        bitmap.write_png(DOTS_PER_INCH, out).map_err(Error::io(&path))
    }
}
