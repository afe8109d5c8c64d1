//! The mean and the standard deviation of a few hundred values, without their outliers.

use crate::{LANES, Level};
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// The first estimate of the level and the spread comes from this many of the values. It is odd, for a simple median.
pub const FIRST_GUESS_VALUES: usize = 23;
/// The limit of each round of clipping, in sigmas. The first is wide, as the first estimate is rough.
pub const CLIP_SIGMAS: [f32; 3] = [3.5, 2.5, 2.5];
/// The standard deviation of normal noise over that of its part within 2.5 sigmas.
pub const CLIPPED_TO_SIGMA: f32 = 1.05;
/// The standard deviation of normal noise, in median absolute deviations.
const MAD_TO_SIGMA: f32 = 1.4826;

/// The values of the first estimate, padded to whole vectors with infinity.
type Few = [f32; FIRST_GUESS_VALUES.next_multiple_of(LANES)];

/// The mean and the standard deviation of the normal noise among `values`, which must not be empty.
pub fn clipped_mean_and_sigma(level: Level, values: &[f32]) -> (f32, f32) {
    dispatch!(level, simd => clip(simd, values))
}

#[simd]
fn clip<S: Simd>(simd: S, values: &[f32]) -> (f32, f32) {
    let (mut mean, mut sigma) = first_guess(simd, values);
    for limit in CLIP_SIGMAS {
        let [count, sum, squares] = moments_within(simd, values, mean, limit * CLIPPED_TO_SIGMA * sigma);
        let shift = sum / count.max(1.0);
        mean += shift;
        sigma = (squares / count.max(1.0) - shift * shift).max(0.0).sqrt();
    }
    (mean, CLIPPED_TO_SIGMA * sigma)
}

/// The median of a few evenly spaced values, and the sigma that their median deviation stands for.
#[inline(always)]
fn first_guess<S: Simd>(simd: S, values: &[f32]) -> (f32, f32) {
    let mut few: Few = [f32::INFINITY; _];
    for (index, value) in few[..FIRST_GUESS_VALUES].iter_mut().enumerate() {
        *value = values[index * values.len() / FIRST_GUESS_VALUES];
    }
    let centre = median(simd, &few);
    for value in &mut few {
        *value = (*value - centre).abs();
    }
    let sigma = MAD_TO_SIGMA * median(simd, &few);
    if sigma == 0.0 {
        // Most samples of a coarsely digitised sky are equal.
        return (centre, few[..FIRST_GUESS_VALUES].iter().copied().fold(0.0, f32::max));
    }
    (centre, sigma)
}

/// The largest value that at most half of the others are below. Unlike selection, counting has no branch to mispredict.
#[inline(always)]
fn median<S: Simd>(simd: S, few: &Few) -> f32 {
    let mut largest = S::f32s::splat(simd, f32::MIN);
    for candidates in few.chunks_exact(S::f32s::LEN) {
        let candidates = S::f32s::from_slice(simd, candidates);
        let mut ranks = S::i32s::splat(simd, 0);
        for &other in &few[..FIRST_GUESS_VALUES] {
            ranks = candidates.simd_gt(other).select(ranks + 1, ranks);
        }
        largest = ranks.simd_le(FIRST_GUESS_VALUES as i32 / 2).select(largest.max(candidates), largest);
    }
    largest.reduce_max()
}

/// The number of values within `reach` of `centre`, the sum of their deviations, and that of the squares of those.
#[inline(always)]
fn moments_within<S: Simd>(simd: S, values: &[f32], centre: f32, reach: f32) -> [f32; 3] {
    let mut moments = [S::f32s::splat(simd, 0.0); 3];
    let vectors = values.chunks_exact(S::f32s::LEN);
    let rest = vectors.remainder();
    for vector in vectors {
        add_moments::<S>(&mut moments, S::f32s::from_slice(simd, vector) - centre, reach);
    }
    if !rest.is_empty() {
        let padded = S::f32s::from_fn(simd, |lane| rest.get(lane).copied().unwrap_or(f32::NAN));
        add_moments::<S>(&mut moments, padded - centre, reach);
    }
    let [count, sum, squares] = moments;
    [count.reduce_sum(), sum.reduce_sum(), squares.reduce_sum()]
}

#[inline(always)]
fn add_moments<S: Simd>([count, sum, squares]: &mut [S::f32s; 3], deviations: S::f32s, reach: f32) {
    let is_within = deviations.abs().simd_le(reach);
    let kept = is_within.select(deviations, S::f32s::splat(deviations.token(), 0.0));
    *count = is_within.select(*count + 1.0, *count);
    *sum += kept;
    *squares += kept * kept;
}
