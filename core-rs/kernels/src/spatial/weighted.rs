//! Weighted sums of rows, and of neighbours in a row.

use crate::Level;
use fearless_simd::dispatch;

/// This many sums stay in registers while the rows go by.
const BLOCK: usize = 64;

/// Sets `out` to the sum of the rows, each times its weight. They are at least as long as `out`.
pub fn sum_rows(level: Level, terms: &[(f32, &[f32])], out: &mut [f32]) {
    let (blocks, tail) = out.as_chunks_mut::<BLOCK>();
    let whole = blocks.len() * BLOCK;
    dispatch!(level, _ => for (index, block) in blocks.iter_mut().enumerate() {
        let mut sums = [0.0; BLOCK];
        for &(weight, row) in terms {
            for (sum, value) in sums.iter_mut().zip(&row[index * BLOCK..][..BLOCK]) {
                *sum += weight * value;
            }
        }
        *block = sums;
    });
    for (index, sum) in tail.iter_mut().enumerate() {
        *sum = terms.iter().fold(0.0, |sum, (weight, row)| sum + weight * row[whole + index]);
    }
}

/// Sets each sample of `out` to a sum of `taps` neighbours in `row`, with its own weights. Its entry in `firsts` is the
/// column of the first of them, and `row` starts at the column `firsts[0]`.
pub fn sum_neighbours(row: &[f32], firsts: &[usize], weights: &[f32], taps: usize, out: &mut [f32]) {
    #[inline(always)]
    fn sum(row: &[f32], firsts: &[usize], weights: &[f32], taps: usize, out: &mut [f32]) {
        for ((value, first), weights) in out.iter_mut().zip(firsts).zip(weights.chunks_exact(taps)) {
            *value = row[first - firsts[0]..][..taps].iter().zip(weights).map(|(value, weight)| value * weight).sum();
        }
    }
    // The common lengths are unrolled.
    match taps {
        1 => sum(row, firsts, weights, 1, out),
        2 => sum(row, firsts, weights, 2, out),
        3 => sum(row, firsts, weights, 3, out),
        4 => sum(row, firsts, weights, 4, out),
        _ => sum(row, firsts, weights, taps, out),
    }
}
