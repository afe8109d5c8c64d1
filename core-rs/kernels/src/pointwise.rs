//! Loops that the compiler vectorises for each level, around a function of up to three samples.
//!
//! The function must hold its numbers by value, and each loop takes its own copy. Behind a reference they might
//! change with every store, and the compiler would leave the loop scalar.

use crate::{LANES, Level, TileMut, TileRef};
use fearless_simd::dispatch;

/// Replaces each sample by `function(sample)`.
pub fn map(level: Level, tile: &mut TileMut, function: impl Fn(f32) -> f32 + Copy + 'static) {
    let shape = tile.shape();
    dispatch!(level, _ => for y in 0..shape.height {
        for channel in 0..shape.channels {
            let local_copy = function;
            for value in tile.row_mut(channel, y) {
                *value = local_copy(*value);
            }
        }
    });
}

/// Replaces each sample by `function(sample, other sample)`.
pub fn zip(level: Level, tile: &mut TileMut, other: &TileRef, function: impl Fn(f32, f32) -> f32 + Copy + 'static) {
    let shape = tile.shape();
    dispatch!(level, _ => for y in 0..shape.height {
        for channel in 0..shape.channels {
            let local_copy = function;
            for (value, &operand) in tile.row_mut(channel, y).iter_mut().zip(other.row(channel, y)) {
                *value = local_copy(*value, operand);
            }
        }
    });
}

/// Replaces each sample of a row by `function(sample, first's sample, second's sample)`.
pub fn zip_rows(
    level: Level,
    row: &mut [f32],
    [first, second]: [&[f32]; 2],
    function: impl Fn(f32, f32, f32) -> f32 + Copy + 'static,
) {
    dispatch!(level, _ => {
        let local_copy = function;
        for ((value, &first), &second) in row.iter_mut().zip(first).zip(second) {
            *value = local_copy(*value, first, second);
        }
    });
}

/// Whether any sample passes `test`. It looks at them all, as a loop that stops early does not vectorise.
pub fn any(level: Level, tile: &TileRef, test: impl Fn(f32) -> bool + Copy + 'static) -> bool {
    let shape = tile.shape();
    dispatch!(level, _ => {
        let mut passed = 0;
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                for &value in tile.row(channel, y) {
                    passed |= u32::from(test(value));
                }
            }
        }
        passed != 0
    })
}

/// The smallest and the largest sample that holds data. Without any, the first exceeds the second.
pub fn extremes(level: Level, tile: &TileRef) -> (f32, f32) {
    let mut low = [f32::MAX; LANES];
    let mut high = [f32::MIN; LANES];
    let shape = tile.shape();
    dispatch!(level, _ => for y in 0..shape.height {
        for channel in 0..shape.channels {
            for chunk in tile.row(channel, y).chunks(LANES) {
                for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(chunk) {
                    *low = if value != 0.0 && value < *low { value } else { *low };
                    *high = if value != 0.0 && value > *high { value } else { *high };
                }
            }
        }
    });
    (low.into_iter().fold(f32::MAX, f32::min), high.into_iter().fold(f32::MIN, f32::max))
}

/// Rounds to the nearest of `steps + 1` even levels from 0 to 1, as storing in an integer file does.
#[inline(always)]
pub fn quantise(value: f32, steps: f32) -> f32 {
    crate::codec::to_integer(value, steps) as f32 / steps
}
