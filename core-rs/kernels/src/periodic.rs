//! A linear filter whose weights repeat every six columns, as the filters of an X-Trans sensor do.

use crate::{Level, TileRef};
use fearless_simd::dispatch;

/// The number of columns after which the weights repeat.
pub const PERIOD: usize = 6;
/// The side of the window, in pixels.
pub const WINDOW: usize = 7;
/// The number of columns that are filtered together. It is a whole number of periods, and of vectors at every level.
pub const BLOCK: usize = 48;

/// The weight of one place in the window, for each column of a block that may start anywhere in a period.
pub type Tap = [f32; BLOCK + PERIOD];

/// Filters one row, whose first column is `phase` columns into the period, and clips the result at full scale.
///
/// `source` starts at the first window's corner and covers whole blocks. `taps` runs over the window row by row.
pub fn filter_row(level: Level, source: &TileRef, taps: &[Tap], phase: usize, out: &mut [f32]) {
    dispatch!(level, _ => for (block, out) in out.chunks_mut(BLOCK).enumerate() {
        let mut sums = [0.0f32; BLOCK];
        for (y, taps) in taps.chunks(WINDOW).enumerate() {
            let row = &source.row(0, y)[block * BLOCK..];
            for (x, tap) in taps.iter().enumerate() {
                for ((sum, weight), value) in sums.iter_mut().zip(&tap[phase..][..BLOCK]).zip(&row[x..][..BLOCK]) {
                    *sum += weight * value;
                }
            }
        }
        out.iter_mut().zip(sums).for_each(|(out, sum)| *out = sum.min(1.0));
    });
}
