//! What the fast methods for Bayer mosaics share: blocks that fit the cache, and the way into and out of their fields.

pub(crate) mod field;
pub mod green;
pub mod photometric;

use crate::{Shape, TileMut, TileRef, prefetch_all};
use fearless_simd::prelude::*;
use field::Block;

/// A block's rows are too short for the CPU's own prefetching, so they are asked for this many rows ahead.
const PREFETCH_ROWS: usize = 3;

/// Calls `demosaic(block, start, part)` for each part of `out`, which begins at `start` in its block of the mosaic.
/// `out` itself begins at `(x, y)` in `mosaic`, with an even `halo` all round.
pub(crate) fn by_blocks(
    mosaic: &TileRef,
    (x, y): (usize, usize),
    halo: usize,
    out: &mut TileMut,
    mut demosaic: impl FnMut(&TileRef, (usize, usize), &mut TileMut),
) {
    let shape = out.shape();
    for rows in spans(y, shape.height, halo, field::HEIGHT) {
        for columns in spans(x, shape.width, halo, field::WIDTH) {
            let block = Shape { width: columns.block_length, height: rows.block_length, channels: 1 };
            let source = mosaic.crop(columns.block_start, rows.block_start, 0, block);
            let part = Shape { width: columns.wanted_length, height: rows.wanted_length, ..shape };
            let mut target = out.crop_mut(columns.wanted_start - x, rows.wanted_start - y, 0, part);
            let start = (columns.wanted_start - columns.block_start, rows.wanted_start - rows.block_start);
            demosaic(&source, start, &mut target);
        }
    }
}

/// A block's extent in the mosaic along one axis, and the part of it whose result is wanted.
struct Span {
    block_start: usize,
    block_length: usize,
    wanted_start: usize,
    wanted_length: usize,
}

/// Cuts `start..start + length` into blocks of even start and length, which with their halos are at most `limit` long.
fn spans(start: usize, length: usize, halo: usize, limit: usize) -> impl Iterator<Item = Span> {
    let first = start & !1;
    let end = start + length;
    let step = limit - 2 * halo;
    (first..end).step_by(step).map(move |from| {
        let to = (from + step).min(end);
        Span {
            block_start: from - halo,
            block_length: (to - from).next_multiple_of(2) + 2 * halo,
            wanted_start: from.max(start),
            wanted_length: to - from.max(start),
        }
    })
}

/// Copies a block of the mosaic into the field `cfa`.
#[inline(always)]
pub(crate) fn load_block<S: Simd>(simd: S, mosaic: &TileRef, cfa: &mut [f32]) -> Block<S> {
    let block = Block { simd, width: mosaic.shape().width, height: mosaic.shape().height };
    for row in 0..block.height {
        prefetch_all(mosaic.row(0, (row + PREFETCH_ROWS).min(block.height - 1)));
        field::write_row(cfa, row, mosaic.row(0, row));
    }
    block
}

/// The fields of a demosaiced block.
pub(crate) struct Colours<'a> {
    /// What each site measured.
    pub cfa: &'a [f32],
    /// Green, at red and blue sites.
    pub green: &'a [f32],
    /// Blue at red sites, and red at blue sites.
    pub opposite: &'a [f32],
    /// At green sites, the colour that is measured in their row.
    pub of_row: &'a [f32],
    /// At green sites, the colour that is measured in their column.
    pub of_column: &'a [f32],
}

impl Colours<'_> {
    /// Fills `out`, which begins at `(x, y)` in the block, with the channels from `first_channel` on.
    #[inline(always)]
    pub fn write<S: Simd>(&self, simd: S, (x, y): (usize, usize), first_channel: usize, out: &mut TileMut) {
        let shape = out.shape();
        for row in 0..shape.height {
            let blue_row = (y + row) % 2 == 1;
            for channel in 0..shape.channels {
                // One field has the channel at the row's red or blue sites, and another has it at the green ones.
                let [coloured, at_green] = match (first_channel + channel, blue_row) {
                    (1, _) => [self.green, self.cfa],
                    (0, false) | (2, true) => [self.cfa, self.of_row],
                    _ => [self.opposite, self.of_column],
                };
                let by_parity = if blue_row { [at_green, coloured] } else { [coloured, at_green] };
                prefetch_all(out.row(channel, (row + PREFETCH_ROWS).min(shape.height - 1)));
                field::read_row(simd, by_parity, x, y + row, out.row_mut(channel, row));
            }
        }
    }
}
