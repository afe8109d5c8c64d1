//! The spread of the samples that are kept, one pixel per lane.

use super::reject::Kept;
use fearless_simd::prelude::*;
use std::ops::Range;

/// Huber's winsorization clips at this many sigmas.
const WINSOR_LIMIT: f32 = 1.5;
/// This factor restores the sigma of normal noise after that.
const WINSOR_FACTOR: f32 = 1.134;
/// The iteration ends when sigma changes by less than this share.
const WINSOR_TOLERANCE: f32 = 5e-4;
/// It ends after this many rounds in any case.
const WINSOR_ROUNDS: usize = 20;
/// With many samples clipped, the slope in Newton's method nears 0. This floor keeps its steps short.
const MIN_NEWTON_SLOPE: f32 = 0.25;
/// A step never leads below this share of the measured variance, so the guess stays positive.
const MIN_VARIANCE_SHARE: f32 = 0.05;

/// The sums of some deviations and of their squares, and the number of them that winsorizing clipped.
#[derive(Clone, Copy)]
struct Sums<S: Simd> {
    deviations: S::f32s,
    squares: S::f32s,
    clipped: S::f32s,
}

impl<S: Simd> Sums<S> {
    #[inline(always)]
    fn zero(simd: S) -> Self {
        let zero = S::f32s::splat(simd, 0.0);
        Self { deviations: zero, squares: zero, clipped: zero }
    }

    #[inline(always)]
    fn add(&mut self, deviation: S::f32s) {
        self.deviations += deviation;
        self.squares = deviation.mul_add(deviation, self.squares);
    }

    #[inline(always)]
    fn add_winsorized(&mut self, deviation: S::f32s, limit: S::f32s) {
        let winsorized = deviation.min(limit).max(-limit);
        self.add(winsorized);
        self.clipped = winsorized.simd_eq(deviation).select(self.clipped, self.clipped + 1.0);
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self {
            deviations: self.deviations + other.deviations,
            squares: self.squares + other.squares,
            clipped: self.clipped + other.clipped,
        }
    }
}

/// Each kept sample's deviation from the median, in sorted order, with 0 for the others.
pub struct Deviations<'a, S: Simd> {
    simd: S,
    values: &'a [S::f32s],
    count: S::f32s,
    /// The ranks that winsorizing hardly ever reaches. Their sums are taken only once.
    middle: Range<usize>,
    middle_sums: Sums<S>,
    /// The largest deviation among those ranks.
    middle_reach: S::f32s,
    /// The plain variance of the kept samples.
    pub variance: S::f32s,
}

/// The number of ranks at each end that winsorizing clips in normal noise, with room for the worst of a vector's lanes.
pub fn tail_length(samples: usize) -> usize {
    /// This share of normal noise lies beyond [`WINSOR_LIMIT`] on each side.
    const CLIPPED_SHARE: f32 = 0.067;
    /// Times the root of the number of samples, this is about three standard deviations of that count.
    const MARGIN: f32 = 0.8;
    ((CLIPPED_SHARE * samples as f32 + MARGIN * (samples as f32).sqrt()) as usize + 1).min(samples / 2)
}

impl<'a, S: Simd> Deviations<'a, S> {
    /// Fills `values` with the deviations. `tail` ranks at each end are summed apart from the middle ones.
    #[inline(always)]
    pub fn new(kept: Kept<S>, sorted: &[S::f32s], tail: usize, median: S::f32s, values: &'a mut [S::f32s]) -> Self {
        let simd = kept.simd;
        let middle = tail..sorted.len() - tail;
        let zero = S::f32s::splat(simd, 0.0);
        let mut inner = Sums::zero(simd);
        let mut lower = Sums::zero(simd);
        let mut upper = Sums::zero(simd);
        let mut rank = zero + tail as f32;
        let mut middle_reach = zero;
        for (value, &samples) in values[middle.clone()].iter_mut().zip(&sorted[middle.clone()]) {
            *value = kept.holds(rank).select(samples - median, zero);
            inner.add(*value);
            middle_reach = middle_reach.max(value.abs());
            rank += 1.0;
        }
        let mut low_rank = zero;
        for (low, high) in (0..tail).zip(middle.end..) {
            values[low] = kept.holds(low_rank).select(sorted[low] - median, zero);
            values[high] = kept.holds(rank).select(sorted[high] - median, zero);
            lower.add(values[low]);
            upper.add(values[high]);
            low_rank += 1.0;
            rank += 1.0;
        }
        let variance = variance(inner.plus(lower.plus(upper)), kept.count());
        Self { simd, values, count: kept.count(), middle, middle_sums: inner, middle_reach, variance }
    }

    /// The sums of the deviations clipped at `limit`. A lane gets the same bits whether or not the other lanes allow
    /// the middle ranks to be skipped.
    #[inline(always)]
    fn winsorized(&self, limit: S::f32s, settled: S::mask32s) -> Sums<S> {
        let mut inner = self.middle_sums;
        let mut lower = Sums::zero(self.simd);
        let mut upper = Sums::zero(self.simd);
        if !(limit.simd_ge(self.middle_reach) | settled).all_true() {
            inner = Sums::zero(self.simd);
            for &deviation in &self.values[self.middle.clone()] {
                inner.add_winsorized(deviation, limit);
            }
        }
        for (&low, &high) in self.values[..self.middle.start].iter().zip(&self.values[self.middle.end..]) {
            lower.add_winsorized(low, limit);
            upper.add_winsorized(high, limit);
        }
        inner.plus(lower.plus(upper))
    }

    /// The variance that winsorizing reproduces, for the lanes that are not `settled`.
    ///
    /// Repeated winsorizing creeps towards it in ten rounds or more, and Newton's method needs two or three. A lane
    /// stops sooner once its variance is clearly above `sufficient_variance`, at which nothing would be rejected.
    #[inline(always)]
    pub fn winsorized_variance(&self, mut settled: S::mask32s, sufficient_variance: S::f32s) -> S::f32s {
        let one = S::f32s::splat(self.simd, 1.0);
        let slope_per_clipped = one * (WINSOR_LIMIT * WINSOR_FACTOR).powi(2) / (self.count - 1.0).max(1.0);
        let mut guess = self.variance;
        settled |= guess.simd_eq(0.0);
        for round in 0..WINSOR_ROUNDS {
            let sums = self.winsorized(guess.sqrt() * WINSOR_LIMIT, settled);
            let measured = variance(sums, self.count) * (WINSOR_FACTOR * WINSOR_FACTOR);
            let step = (measured - guess) / (one - sums.clipped * slope_per_clipped).max(MIN_NEWTON_SLOPE);
            let mut next = (guess + step).max(measured * MIN_VARIANCE_SHARE);
            let mut done = step.abs().simd_le(guess * (2.0 * WINSOR_TOLERANCE))
                | (next - step.abs() * 2.0).simd_gt(sufficient_variance);
            if round == 0 {
                // Samples once clipped stay clipped, so a spread that grows at first has nowhere further to go.
                let grew = measured.simd_ge(guess);
                next = grew.select(measured, next);
                done |= grew;
            }
            guess = settled.select(guess, next);
            settled |= done;
            if settled.all_true() {
                break;
            }
        }
        guess
    }
}

#[inline(always)]
fn variance<S: Simd>(sums: Sums<S>, count: S::f32s) -> S::f32s {
    ((sums.squares * count - sums.deviations * sums.deviations) / (count * (count - 1.0)).max(1.0)).max(0.0)
}
