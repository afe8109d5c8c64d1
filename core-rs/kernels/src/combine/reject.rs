//! Outlier rejection on sorted samples, one pixel per lane. Outliers leave from the ends, so what remains of each
//! lane is a range of ranks.

use super::spread::Deviations;
use fearless_simd::prelude::*;

/// Rejection never leaves fewer samples than this, because their spread would mean nothing.
pub const MIN_SAMPLES: f32 = 4.0;

/// How sigma clipping measures the spread of a pixel's samples.
#[derive(Clone, Copy, Debug)]
pub enum Spread {
    /// The standard deviation.
    Sigma,
    /// The standard deviation of the samples winsorized around their median.
    Winsorized,
}

/// The ranks `first..end` of each lane's sorted samples.
#[derive(Clone, Copy)]
pub struct Kept<S: Simd> {
    /// The instruction set.
    pub simd: S,
    /// The rank of the lowest kept sample.
    pub first: S::f32s,
    /// The rank after the highest kept sample.
    pub end: S::f32s,
}

impl<S: Simd> Kept<S> {
    /// The number of kept samples.
    #[inline(always)]
    pub fn count(self) -> S::f32s {
        self.end - self.first
    }

    /// Whether the sample of this rank is kept.
    #[inline(always)]
    pub fn holds(self, rank: S::f32s) -> S::mask32s {
        rank.simd_ge(self.first) & rank.simd_lt(self.end)
    }

    /// The smallest and the largest kept sample.
    #[inline(always)]
    pub fn extremes(self, sorted: &[S::f32s]) -> (S::f32s, S::f32s) {
        (at_rank(self.simd, sorted, self.first), at_rank(self.simd, sorted, self.end - 1.0))
    }

    /// The median of the kept samples.
    #[inline(always)]
    pub fn median(self, sorted: &[S::f32s]) -> S::f32s {
        let middle = (self.first + self.end - 1.0) * 0.5;
        (at_rank(self.simd, sorted, middle.floor()) + at_rank(self.simd, sorted, middle.ceil())) * 0.5
    }
}

/// Each lane's sample of the given rank. Ranks differ little between lanes, so a sweep over them beats a gather.
#[inline(always)]
pub fn at_rank<S: Simd>(simd: S, sorted: &[S::f32s], ranks: S::f32s) -> S::f32s {
    let ranks = ranks.max(0.0).min(sorted.len() as f32 - 1.0);
    let lowest = ranks.reduce_min() as usize;
    let highest = ranks.reduce_max() as usize;
    let mut found = sorted[lowest];
    let mut rank = S::f32s::splat(simd, lowest as f32);
    for &samples in &sorted[lowest + 1..=highest] {
        rank += 1.0;
        found = ranks.simd_eq(rank).select(samples, found);
    }
    found
}

/// Rejects samples further than `low` or `high` spreads from the median, until none is left to reject.
#[inline(always)]
pub fn clip<S: Simd>(
    mut kept: Kept<S>,
    sorted: &[S::f32s],
    scratch: &mut [S::f32s],
    tail: usize,
    spread: Spread,
    (low, high): (f32, f32),
) -> Kept<S> {
    let all = kept.count();
    let mut settled = all.simd_le(MIN_SAMPLES);
    while !settled.all_true() {
        let median = kept.median(sorted);
        let count = kept.count();
        let deviations = Deviations::new(kept, sorted, tail, median, scratch);
        let sigma = match spread {
            Spread::Sigma => deviations.variance,
            Spread::Winsorized => {
                let (smallest, largest) = kept.extremes(sorted);
                let sigma_that_keeps_all = ((median - smallest) / low).max((largest - median) / high);
                deviations.winsorized_variance(settled, sigma_that_keeps_all * sigma_that_keeps_all)
            }
        }
        .sqrt();
        // The number that a round must keep grows by the number already rejected, so a wide spread is not whittled
        // down.
        let min_kept = settled.select(count, all - count + MIN_SAMPLES);
        kept = trim(kept, sorted, min_kept, median - sigma * low, median + sigma * high);
        settled |= kept.count().simd_eq(count);
    }
    kept
}

/// Drops the samples below `floor` and above `ceiling`, as long as `min_kept` remain.
#[inline(always)]
pub fn trim<S: Simd>(
    mut kept: Kept<S>,
    sorted: &[S::f32s],
    min_kept: S::f32s,
    floor: S::f32s,
    ceiling: S::f32s,
) -> Kept<S> {
    let zero = S::f32s::splat(kept.simd, 0.0);
    let one = S::f32s::splat(kept.simd, 1.0);
    let mut below = zero;
    let mut above = zero;
    // Lanes that are too short to trim must not keep the loops going.
    let active = kept.count().simd_gt(min_kept);
    for samples in sorted {
        let outside = samples.simd_lt(floor) & active;
        if !outside.any_true() {
            break;
        }
        below += outside.select(one, zero);
    }
    for samples in sorted.iter().rev() {
        let outside = samples.simd_gt(ceiling) & active;
        if !outside.any_true() {
            break;
        }
        above += outside.select(one, zero);
    }
    kept.first = below.min(kept.end - min_kept).max(kept.first);
    kept.end = (S::f32s::splat(kept.simd, sorted.len() as f32) - above).max(kept.first + min_kept).min(kept.end);
    kept
}
