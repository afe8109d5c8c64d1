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
    path: PathBuf,
    cards: Vec<String>,
    low: bool,
    high: bool,
}

pub struct RejectionMap {
    writer: fits::Writer,
    /// What a low and a high sample count for.
    counts: (f32, f32),
}

impl RejectionMap {
    pub fn create(file: &MapFile, shape: Shape, context: &Context) -> Result<Self> {
        let writer = fits::Writer::create(&file.path, shape, Encoding::F32, &file.cards, context.level)?;
        Ok(Self { writer, counts: (file.low.into(), file.high.into()) })
    }

    pub fn put(&self, origin: Origin, [low, high]: &[TileRef; 2], frames: usize, context: &Context) -> Result<()> {
        let mut shares = image::uninitialised(low.shape())?;
        shares.copy_from(low);
        let counts = self.counts;
        let share = move |low: f32, high: f32| (low * counts.0 + high * counts.1) / frames as f32;
        pointwise::zip(context.level, &mut shares.view_mut(), high, share);
        self.writer.put(origin, &shares.view())
    }
}
