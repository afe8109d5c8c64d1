//! Chooses tiles: small enough for the cache and the memory budget, large enough that halos cost little.

use crate::{Context, Frame, Origin, Overhead};
use starpipe_kernels::Shape;

/// Pixels in a band of a frame that needs no halo: about what a second-level cache holds.
const CACHED_PIXELS: usize = 64 << 10;
/// A band this many times as tall as the extra rows it needs wastes little on them.
const ROWS_PER_EXTRA_ROW: f32 = 6.0;
/// A band, its source pixels and their source pixels are in memory together.
const COPIES: usize = 4;
/// Starting on another row of a file costs as much as computing this many pixels.
const ROW_COST: f32 = 80.0;
/// A job notices `cancel` between bands, so a band must not take long.
const LARGEST_BAND_BYTES: usize = 32 << 20;

/// The height of the full-width bands in which to read one frame.
pub fn band_height(frame: &dyn Frame, context: &Context) -> usize {
    let shape = frame.shape();
    let overhead = frame.overhead();
    let extra_rows = 2.0 * overhead.halo as f32 + overhead.slant * shape.width as f32;
    let wanted = ((ROWS_PER_EXTRA_ROW * extra_rows) as usize).max(CACHED_PIXELS / shape.width);
    let row_bytes = Shape { height: 1, ..shape }.bytes();
    let affordable = (context.memory_per_thread() / COPIES).min(LARGEST_BAND_BYTES) / row_bytes;
    evenly(shape.height, wanted.min(affordable))
}

/// The length of the fewest equal parts of `total` that are at most `limit` long.
fn evenly(total: usize, limit: usize) -> usize {
    total.div_ceil(total.div_ceil(limit.max(1)))
}

/// The tile of at most `pixels` that computes the fewest source pixels for each of its own.
pub fn best_tile(shape: Shape, overhead: Overhead, pixels: usize) -> Shape {
    let widths = (1..=shape.width).map(|parts| shape.width.div_ceil(parts)).filter(|&width| width <= pixels.max(1));
    let cost = |tile: &Shape| {
        let width = tile.width as f32;
        let height = tile.height as f32;
        let halo = 2.0 * overhead.halo as f32;
        let columns = (width + height * overhead.slant + halo).min(shape.width as f32);
        let rows = (height + width * overhead.slant + halo).min(shape.height as f32);
        (columns + ROW_COST) * rows / (width * height)
    };
    let tiles = widths.map(|width| Shape { width, height: evenly(shape.height, pixels / width), ..shape });
    tiles.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(shape)
}

/// Covers `shape` with tiles of the size `tile`, row by row; those at the edges are smaller.
pub fn cover(shape: Shape, tile: Shape) -> Vec<(Origin, Shape)> {
    let corners =
        (0..shape.height).step_by(tile.height).flat_map(|y| (0..shape.width).step_by(tile.width).map(move |x| (x, y)));
    corners
        .map(|(x, y)| {
            let width = tile.width.min(shape.width - x);
            let height = tile.height.min(shape.height - y);
            (Origin { x, y, channel: 0 }, Shape { width, height, ..shape })
        })
        .collect()
}

/// Covers a frame with full-width bands of [`band_height`] rows.
pub fn bands(frame: &dyn Frame, context: &Context) -> Vec<(Origin, Shape)> {
    cover(frame.shape(), Shape { height: band_height(frame, context), ..frame.shape() })
}
