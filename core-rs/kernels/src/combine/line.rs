//! Linear fit clipping. A sample may be far from the line at any rank, so the rejected ones become holes.

use super::MISSING;
use super::reject::{Kept, MIN_SAMPLES};
use fearless_simd::prelude::*;

/// Marks the outliers of `sorted` as missing, and counts the low and the high ones.
#[inline(always)]
pub fn clip<S: Simd>(all: Kept<S>, sorted: &mut [S::f32s], (low, high): (f32, f32)) -> (S::f32s, S::f32s) {
    let zero = S::f32s::splat(all.simd, 0.0);
    let median = all.median(sorted);
    let mut below = zero;
    let mut above = zero;
    let mut settled = all.end.simd_le(MIN_SAMPLES);
    while !settled.all_true() {
        let count = all.end - below - above;
        // Ranks are counted from the middle one, which makes the slope independent of the level.
        let start = (count - 1.0) * -0.5;
        let mut rank = start;
        let mut sum = zero;
        let mut moment = zero;
        for &samples in sorted.iter() {
            let present = samples.simd_lt(MISSING);
            let deviation = present.select(samples - median, zero);
            sum += deviation;
            moment = deviation.mul_add(rank, moment);
            rank = present.select(rank + 1.0, rank);
        }
        // As in Siril, the ranks keep the centre and the variance that they had before any sample went. That flattens
        // the line from the second round on, and so rejects more at the ends.
        let level = sum / count.max(1.0);
        let slope = moment * 12.0 / (count * (all.end * all.end - 1.0)).max(1.0);
        let start = (all.end - 1.0) * -0.5;

        let mut rank = start;
        let mut distance = zero;
        for &samples in sorted.iter() {
            let present = samples.simd_lt(MISSING);
            distance += present.select((samples - median - rank.mul_add(slope, level)).abs(), zero);
            rank = present.select(rank + 1.0, rank);
        }
        // Samples that lie on the line differ from it by rounding alone.
        let sigma = (distance / count.max(1.0)).max(median.abs() * f32::EPSILON);

        // As in sigma clipping, the number that a round must keep grows by the number already rejected.
        let mut rank = start;
        let mut may_reject = settled.select(zero, count - below - above - MIN_SAMPLES);
        for samples in sorted.iter_mut() {
            let present = samples.simd_lt(MISSING);
            let residual = *samples - median - rank.mul_add(slope, level);
            let active = present & may_reject.simd_gt(0.0);
            let under = active & residual.simd_lt(sigma * -low);
            let over = active & residual.simd_gt(sigma * high);
            below = under.select(below + 1.0, below);
            above = over.select(above + 1.0, above);
            may_reject = (under | over).select(may_reject - 1.0, may_reject);
            *samples = (under | over).select(zero + MISSING, *samples);
            rank = present.select(rank + 1.0, rank);
        }
        settled |= (all.end - below - above).simd_eq(count);
    }
    (below, above)
}

/// Carries the rejections back from sorted order to the order of the frames, where each sample has its weight.
///
/// `survivors` is `sorted` with the rejected samples marked as missing. The result is `values` with the same samples
/// marked. Of equal samples, the earliest frame's is rejected.
#[inline(always)]
pub fn in_frame_order<'a, S: Simd>(
    values: &[S::f32s],
    sorted: &[S::f32s],
    survivors: &[S::f32s],
    out: &'a mut [S::f32s],
) -> &'a [S::f32s] {
    let out = &mut out[..values.len()];
    out.copy_from_slice(values);
    for (&sample, &after) in sorted.iter().zip(survivors) {
        let mut to_replace = sample.simd_lt(after);
        for value in out.iter_mut() {
            if !to_replace.any_true() {
                break;
            }
            let found = to_replace & value.simd_eq(sample);
            *value = found.select(after, *value);
            to_replace &= !found;
        }
    }
    out
}
