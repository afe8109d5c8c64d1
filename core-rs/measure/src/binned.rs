//! A frame reduced to one small grey plane, in which to look for trails and for what moves.

use crate::stars::plane::Plane;
use rayon::prelude::*;
use starpipe_frame::ledger::{self, Reservation};
use starpipe_frame::{Context, Frame, Origin, Result, read, tiling};
use starpipe_kernels::Shape;

/// Frames of more pixels than this get the larger cells.
const LARGE_FRAME_PIXELS: usize = 4_000_000;
/// A cell has no data if more than this share of its samples has none. A few are black pixels of a dark sky.
const MAX_MISSING_SHARE: f32 = 0.2;

/// The means of a frame's whole squares of pixels. A cell without data is 0.
pub struct Binned {
    pub plane: Plane,
    /// The side of a cell, in pixels.
    pub bin: usize,
    _memory: Reservation,
}

/// The side of a cell for a frame of this size. Each cell of a raw frame has the same mix of colours: 4 suits a Bayer
/// pattern, and 6 also suits X-Trans, whose sensors are all large.
pub fn bin_for(shape: Shape) -> usize {
    if shape.width * shape.height > LARGE_FRAME_PIXELS { 6 } else { 4 }
}

impl Binned {
    /// Bins the mean of a frame's channels.
    pub fn of(frame: &dyn Frame, bin: usize, context: &Context) -> Result<Self> {
        let width = frame.shape().width / bin;
        let height = frame.shape().height / bin;
        let memory = ledger::reserve(width * height * size_of::<f32>())?;
        let mut pixels = vec![0.0; width * height];
        let band_rows = tiling::band_height(frame, context).div_ceil(bin);
        pixels.par_chunks_mut((band_rows * width).max(1)).enumerate().try_for_each(|(index, band)| {
            let shape = Shape { width: width * bin, height: band.len() / width * bin, ..frame.shape() };
            let tile = read(frame, Origin::row(index * band_rows * bin), shape)?;
            let tile = tile.view();
            for (y, cells) in band.chunks_exact_mut(width).enumerate() {
                let rows = (0..shape.channels * bin).map(|row| tile.row(row / bin, y * bin + row % bin));
                bin_rows(rows, bin, cells);
            }
            context.check()
        })?;
        Ok(Self { plane: Plane { width, height, pixels }, bin, _memory: memory })
    }
}

/// Makes one row of cells from the rows of samples that it covers.
fn bin_rows<'a>(rows: impl ExactSizeIterator<Item = &'a [f32]>, bin: usize, cells: &mut [f32]) {
    let samples = (rows.len() * bin) as f32;
    let mut sums = vec![0.0; cells.len() * bin];
    let mut counts = vec![0.0; cells.len() * bin];
    for row in rows {
        for ((sum, count), &value) in sums.iter_mut().zip(&mut counts).zip(row) {
            *sum += value;
            *count += if value == 0.0 { 0.0 } else { 1.0 };
        }
    }
    for (cell, (sums, counts)) in cells.iter_mut().zip(sums.chunks_exact(bin).zip(counts.chunks_exact(bin))) {
        let count: f32 = counts.iter().sum();
        let mean = sums.iter().sum::<f32>() / count;
        *cell = if count >= (1.0 - MAX_MISSING_SHARE) * samples && mean.is_finite() { mean } else { 0.0 };
    }
}
