//! Rejection that knows each sample's noise, one pixel per lane.
//!
//! A sample is an outlier only if none of three things explains its distance from the median: its own noise, the spread
//! of the pixel's samples, and the seeing of its frame. So a few frames lose no depth to a chance small spread, and the
//! cores of stars are not clipped in the sharpest or the softest frames.

use super::reject::{Kept, at_rank};
use super::screen::Screened;
use super::{MISSING, Weights};
use crate::load;
use fearless_simd::prelude::*;

/// The standard deviation of normal noise, in interquartile ranges.
const SIGMA_PER_QUARTILE_RANGE: f32 = 0.741;
/// Of two samples that disagree, either may be the outlier.
const MIN_SAMPLES: f32 = 3.0;

/// How far one frame's samples may stray.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    /// The variance of a sample whose mask is 1. It grows as the mask falls.
    pub variance: f32,
    /// The share of the median's height above the sky by which a sample may differ, beside its noise.
    pub leeway: f32,
}

/// What rejection by noise needs beside the samples and their masks.
#[derive(Clone, Copy)]
pub struct Noise<'a> {
    /// One for each frame.
    pub tolerances: &'a [Tolerance],
    /// The level of each pixel without stars.
    pub sky: &'a [f32],
}

/// The weighted mean of the samples within `low` and `high` sigmas of the median. `noise.sky` begins at these pixels.
#[inline(always)]
pub fn clipped_mean<S: Simd>(
    all: Kept<S>,
    values: &[S::f32s],
    sorted: &[S::f32s],
    weights: Weights,
    noise: Noise,
    (low, high): (f32, f32),
) -> Screened<S> {
    let simd = all.simd;
    let zero = S::f32s::splat(simd, 0.0);
    let median = all.end.simd_gt(0.0).select(all.median(sorted), zero);
    let quartile = ((all.end - 1.0) * 0.25).ceil();
    let range = at_rank(simd, sorted, all.end - 1.0 - quartile) - at_rank(simd, sorted, quartile);
    let spread = range * SIGMA_PER_QUARTILE_RANGE;
    let starlight = (median - load(simd, noise.sky, 0)).abs();
    let may_reject = all.end.simd_ge(MIN_SAMPLES);

    let mut sum = zero;
    let mut total = zero;
    let mut too_low = zero;
    let mut too_high = zero;
    for (index, ((&value, frame), tolerance)) in values.iter().zip(weights.frames).zip(noise.tolerances).enumerate() {
        let mut mask = zero + 1.0;
        if let Some((masks, stride)) = weights.masks {
            mask = load(simd, masks, index * stride);
        }
        let is_present = value.simd_lt(MISSING);
        let deviation = is_present.select(value - median, zero);
        let is_below = deviation.simd_lt(0.0);
        // The distance that seeing leaves unexplained, over the limit. Sigma must be at least this to keep the sample.
        let needed =
            (deviation.abs() - starlight * tolerance.leeway) * is_below.select(zero + 1.0 / low, zero + 1.0 / high);
        let is_outlier = may_reject & needed.simd_gt(spread) & (needed * needed * mask).simd_gt(tolerance.variance);
        too_low = (is_outlier & is_below).select(too_low + 1.0, too_low);
        too_high = (is_outlier & !is_below).select(too_high + 1.0, too_high);
        let weight = (is_present & !is_outlier).select(mask * frame.weight, zero);
        sum = deviation.mul_add(weight, sum);
        total += weight;
    }
    Screened { mean: median + sum / total.max(f32::MIN_POSITIVE), low: too_low, high: too_high }
}
