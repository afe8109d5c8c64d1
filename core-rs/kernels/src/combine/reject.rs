//! Outlier rejection on sorted samples, one pixel per lane. Outliers leave from the ends, so what remains of each
//! lane is a range of ranks.

use super::spread::Deviations;
use fearless_simd::prelude::*;

/// Rejection never leaves fewer samples than this: their spread would mean nothing.
pub const FEWEST: f32 = 4.0;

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
    pub simd: S,
    pub first: S::f32s,
    pub end: S::f32s,
}

impl<S: Simd> Kept<S> {
    #[inline(always)]
    pub fn count(self) -> S::f32s {
        self.end - self.first
    }

    #[inline(always)]
    pub fn holds(self, rank: S::f32s) -> S::mask32s {
        rank.simd_ge(self.first) & rank.simd_lt(self.end)
    }

    #[inline(always)]
    pub fn extremes(self, sorted: &[S::f32s]) -> (S::f32s, S::f32s) {
        (at_rank(self.simd, sorted, self.first), at_rank(self.simd, sorted, self.end - 1.0))
    }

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
    let (lowest, highest) = (ranks.reduce_min() as usize, ranks.reduce_max() as usize);
    let (mut found, mut rank) = (sorted[lowest], S::f32s::splat(simd, lowest as f32));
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
    let mut settled = all.simd_le(FEWEST);
    while !settled.all_true() {
        let (median, count) = (kept.median(sorted), kept.count());
        let deviations = Deviations::new(kept, sorted, tail, median, scratch);
        let sigma = match spread {
            Spread::Sigma => deviations.variance,
            Spread::Winsorized => {
                let (least, most) = kept.extremes(sorted);
                let harmless = ((median - least) / low).max((most - median) / high);
                deviations.winsorized_variance(settled, harmless * harmless)
            }
        }
        .sqrt();
        // Each round must leave as many more as have gone before it, so a wide spread is not whittled down.
        let fewest = settled.select(count, all - count + FEWEST);
        kept = trim(kept, sorted, fewest, median - sigma * low, median + sigma * high);
        settled |= kept.count().simd_eq(count);
    }
    kept
}

/// Drops the samples below `floor` and above `ceiling`, as long as `fewest` remain.
#[inline(always)]
pub fn trim<S: Simd>(
    mut kept: Kept<S>,
    sorted: &[S::f32s],
    fewest: S::f32s,
    floor: S::f32s,
    ceiling: S::f32s,
) -> Kept<S> {
    let (zero, one) = (S::f32s::splat(kept.simd, 0.0), S::f32s::splat(kept.simd, 1.0));
    let (mut below, mut above) = (zero, zero);
    // Lanes that are too short to trim must not keep the loops going.
    let open = kept.count().simd_gt(fewest);
    for samples in sorted {
        let outside = samples.simd_lt(floor) & open;
        if !outside.any_true() {
            break;
        }
        below += outside.select(one, zero);
    }
    for samples in sorted.iter().rev() {
        let outside = samples.simd_gt(ceiling) & open;
        if !outside.any_true() {
            break;
        }
        above += outside.select(one, zero);
    }
    kept.first = below.min(kept.end - fewest).max(kept.first);
    kept.end = (S::f32s::splat(kept.simd, sorted.len() as f32) - above).max(kept.first + fewest).min(kept.end);
    kept
}
