//! Sums of weighted neighbours. `source` is larger than `out` by the size of the weights, less one.

pub mod bilateral;
pub mod denoise;
pub mod functions;

use crate::{LANES, Level, TileMut, TileRef};
use fearless_simd::dispatch;

/// A neighbour's distance in memory, and its weight.
type Tap = (usize, f32);

/// Correlates with a table of weights that is `width` wide.
pub fn direct(level: Level, source: &TileRef, weights: &[f32], width: usize, out: &mut TileMut) {
    let shape = out.shape();
    let (row_stride, channel_stride) = source.strides();
    let taps = taps(weights, |index| index / width * row_stride + index % width);
    dispatch!(level, _ => for channel in 0..shape.channels {
        for y in 0..shape.height {
            sum_row(&source.data()[channel * channel_stride + y * row_stride..], &taps, out.row_mut(channel, y));
        }
    });
}

/// Correlates with `down` along the columns, then with `across` along the rows.
pub fn separable(level: Level, source: &TileRef, across: &[f32], down: &[f32], out: &mut TileMut) {
    /// The source rows of a strip this wide stay in cache from one row of the result to the next.
    const STRIP: usize = 512;
    let shape = out.shape();
    let (row_stride, channel_stride) = source.strides();
    let extra = across.len() - 1;
    let across = taps(across, |index| index);
    let down = taps(down, |index| index * row_stride);
    let mut column_sums = vec![0.0; STRIP + extra];
    dispatch!(level, _ => for channel in 0..shape.channels {
        for left in (0..shape.width).step_by(STRIP) {
            let width = STRIP.min(shape.width - left);
            for y in 0..shape.height {
                let corner = channel * channel_stride + y * row_stride + left;
                sum_row(&source.data()[corner..], &down, &mut column_sums[..width + extra]);
                sum_row(&column_sums, &across, &mut out.row_mut(channel, y)[left..][..width]);
            }
        }
    });
}

/// The weights that are not 0, each with its neighbour's distance in memory.
fn taps(weights: &[f32], distance: impl Fn(usize) -> usize) -> Vec<Tap> {
    let used = weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0);
    used.map(|(index, &weight)| (distance(index), weight)).collect()
}

#[inline(always)]
fn sum_row(source: &[f32], taps: &[Tap], out: &mut [f32]) {
    match out.len() {
        0..LANES => sum_in_runs::<1>(source, taps, out),
        LANES..64 => sum_in_runs::<LANES>(source, taps, out),
        _ => sum_in_runs::<64>(source, taps, out),
    }
}

/// `RUN` sums stay in registers while the taps go by. The last run overlaps the one before it.
#[inline(always)]
fn sum_in_runs<const RUN: usize>(source: &[f32], taps: &[Tap], out: &mut [f32]) {
    for run in 0..out.len().div_ceil(RUN) {
        let start = (run * RUN).min(out.len() - RUN);
        let mut sums = [0.0; RUN];
        for &(distance, weight) in taps {
            let values = &source[start + distance..][..RUN];
            for index in 0..RUN {
                sums[index] += weight * values[index];
            }
        }
        out[start..][..RUN].copy_from_slice(&sums);
    }
}
