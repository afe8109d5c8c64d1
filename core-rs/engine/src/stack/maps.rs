//! Images of the share of each pixel's samples that was rejected.

use serde::Deserialize;
use starpipe_formats::fits;
use starpipe_frame::{Context, Origin, Result, image};
use starpipe_kernels::codec::Encoding;
use starpipe_kernels::{Shape, TileRef, pointwise};
use std::path::PathBuf;
use ts_rs::TS;

/// A map to write, and which of the rejected samples it counts.
#[derive(Deserialize, TS)]
pub struct MapFile {
    /// Where the FITS file goes.
    pub path: PathBuf,
    cards: Vec<String>,
    /// Whether to count the samples that were rejected as too low.
    low: bool,
    /// Whether to count the samples that were rejected as too high.
    high: bool,
}

/// A rejection map that is being written, a tile at a time.
pub struct RejectionMap {
    writer: fits::Writer,
    /// 1 if the map counts samples rejected as too low, and otherwise 0.
    low_factor: f32,
    /// The same for samples rejected as too high.
    high_factor: f32,
}

impl RejectionMap {
    /// Creates the map's FITS file, for a stack of this shape.
    pub fn create(file: &MapFile, shape: Shape, context: &Context) -> Result<Self> {
        let writer = fits::Writer::create(&file.path, shape, Encoding::F32, &file.cards, context.level)?;
        Ok(Self { writer, low_factor: file.low.into(), high_factor: file.high.into() })
    }

    /// Writes one tile, given how many of each pixel's `frames` samples were rejected as too low and as too high.
    pub fn put(&self, origin: Origin, [low, high]: &[TileRef; 2], frames: usize, context: &Context) -> Result<()> {
        let mut shares = image::uninitialised(low.shape())?;
        shares.copy_from(low);
        let Self { low_factor, high_factor, .. } = *self;
        let share = move |low: f32, high: f32| (low * low_factor + high * high_factor) / frames as f32;
        pointwise::zip(context.level, &mut shares.view_mut(), high, share);
        self.writer.put(origin, &shares.view())
    }
}
