//! Linear fit clipping. A sample may be far from the line at any rank, so the rejected ones become holes.

use super::MISSING;
use super::reject::{FEWEST, Kept};
use fearless_simd::prelude::*;

/// Marks the outliers of `sorted` as missing, and counts the low and the high ones.
#[inline(always)]
pub fn clip<S: Simd>(all: Kept<S>, sorted: &mut [S::f32s], (low, high): (f32, f32)) -> (S::f32s, S::f32s) {
    let (zero, median) = (S::f32s::splat(all.simd, 0.0), all.median(sorted));
    let (mut below, mut above) = (zero, zero);
    let mut settled = all.end.simd_le(FEWEST);
    while !settled.all_true() {
        let count = all.end - below - above;
        // Ranks are counted from the middle one, which makes the slope independent of the level.
        let start = (count - 1.0) * -0.5;
        let (mut rank, mut sum, mut moment) = (start, zero, zero);
        for &samples in sorted.iter() {
            let present = samples.simd_lt(MISSING);
            let deviation = present.select(samples - median, zero);
            (sum, moment) = (sum + deviation, deviation.mul_add(rank, moment));
            rank = present.select(rank + 1.0, rank);
        }
        // As in Siril, the ranks keep the centre and the variance that they had before any sample went. That flattens
        // the line from the second round on, and so rejects more at the ends.
        let (level, slope) = (sum / count.max(1.0), moment * 12.0 / (count * (all.end * all.end - 1.0)).max(1.0));
        let start = (all.end - 1.0) * -0.5;

        let (mut rank, mut distance) = (start, zero);
        for &samples in sorted.iter() {
            let present = samples.simd_lt(MISSING);
            distance += present.select((samples - median - rank.mul_add(slope, level)).abs(), zero);
            rank = present.select(rank + 1.0, rank);
        }
        // Samples that lie on the line differ from it by rounding alone.
        let sigma = (distance / count.max(1.0)).max(median.abs() * f32::EPSILON);

        // As in sigma clipping, each round must leave as many more as have gone before it.
        let (mut rank, mut room) = (start, settled.select(zero, count - below - above - FEWEST));
        for samples in sorted.iter_mut() {
            let present = samples.simd_lt(MISSING);
            let (residual, open) = (*samples - median - rank.mul_add(slope, level), present & room.simd_gt(0.0));
            let (under, over) = (open & residual.simd_lt(sigma * -low), open & residual.simd_gt(sigma * high));
            (below, above) = (under.select(below + 1.0, below), over.select(above + 1.0, above));
            room = (under | over).select(room - 1.0, room);
            *samples = (under | over).select(zero + MISSING, *samples);
            rank = present.select(rank + 1.0, rank);
        }
        settled |= (all.end - below - above).simd_eq(count);
    }
    (below, above)
}

/// `values` without those that `left` lacks of `sorted`. Of equal samples, the first frame's goes.
#[inline(always)]
pub fn in_frame_order<'a, S: Simd>(
    values: &[S::f32s],
    sorted: &[S::f32s],
    left: &[S::f32s],
    out: &'a mut [S::f32s],
) -> &'a [S::f32s] {
    let out = &mut out[..values.len()];
    out.copy_from_slice(values);
    for (&sample, &after) in sorted.iter().zip(left) {
        let mut wanted = sample.simd_lt(after);
        for value in out.iter_mut() {
            if !wanted.any_true() {
                break;
            }
            let found = wanted & value.simd_eq(sample);
            *value = found.select(after, *value);
            wanted &= !found;
        }
    }
    out
}
