//! Outlier rejection on sorted samples, one pixel per lane. Outliers leave from the ends, so what remains of each
//! lane is a range of ranks.

use fearless_simd::prelude::*;

/// Rejection never leaves fewer samples than this: their spread would mean nothing.
const FEWEST: f32 = 4.0;
/// Huber's winsorization clips at 1.5 σ; the factor restores σ for normal noise.
const WINSOR_LIMIT: f32 = 1.5;
const WINSOR_FACTOR: f32 = 1.134;
const WINSOR_TOLERANCE: f32 = 5e-4;
const WINSOR_ROUNDS: usize = 20;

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
    deviations: &mut [S::f32s],
    spread: Spread,
    (low, high): (f32, f32),
) -> Kept<S> {
    let all = kept.count();
    loop {
        let (median, count) = (kept.median(sorted), kept.count());
        let sigma = standard_deviation(kept, sorted, median, deviations);
        let sigma = match spread {
            Spread::Sigma => sigma,
            Spread::Winsorized => winsorized_sigma(kept.simd, deviations, count, sigma),
        };
        // Each round must leave as many more as have gone before it, so a wide spread is not whittled down.
        kept = trim(kept, sorted, all - count + FEWEST, median - sigma * low, median + sigma * high);
        if kept.count().simd_eq(count).all_true() {
            return kept;
        }
    }
}

/// Drops the samples below `floor` and above `ceiling`, as long as `fewest` remain.
#[inline(always)]
fn trim<S: Simd>(mut kept: Kept<S>, sorted: &[S::f32s], fewest: S::f32s, floor: S::f32s, ceiling: S::f32s) -> Kept<S> {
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

/// Also leaves each sample's deviation from the median in `deviations`, and 0 for those not kept.
#[inline(always)]
fn standard_deviation<S: Simd>(
    kept: Kept<S>,
    sorted: &[S::f32s],
    median: S::f32s,
    deviations: &mut [S::f32s],
) -> S::f32s {
    let zero = S::f32s::splat(kept.simd, 0.0);
    let (mut rank, mut sum, mut squares) = (zero, zero, zero);
    for (deviation, &samples) in deviations.iter_mut().zip(sorted) {
        *deviation = (rank.simd_ge(kept.first) & rank.simd_lt(kept.end)).select(samples - median, zero);
        sum += *deviation;
        squares = deviation.mul_add(*deviation, squares);
        rank += 1.0;
    }
    variance::<S>(sum, squares, kept.count()).sqrt()
}

#[inline(always)]
fn variance<S: Simd>(sum: S::f32s, squares: S::f32s, count: S::f32s) -> S::f32s {
    ((squares * count - sum * sum) / (count * (count - 1.0)).max(1.0)).max(0.0)
}

/// The σ that winsorizing reproduces. Repeated winsorizing creeps towards it in ten rounds or more; Newton's
/// method on σ² gets there in three or four.
#[inline(always)]
fn winsorized_sigma<S: Simd>(simd: S, deviations: &[S::f32s], count: S::f32s, sigma: S::f32s) -> S::f32s {
    let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
    let slope_per_clipped = S::f32s::splat(simd, (WINSOR_LIMIT * WINSOR_FACTOR).powi(2)) / (count - 1.0).max(1.0);
    let mut guess = sigma * sigma;
    let mut settled = guess.simd_eq(0.0);
    for round in 0..WINSOR_ROUNDS {
        let limit = guess.sqrt() * WINSOR_LIMIT;
        let (mut sum, mut squares, mut clipped) = (zero, zero, zero);
        for &deviation in deviations {
            let winsorized = deviation.min(limit).max(-limit);
            sum += winsorized;
            squares = winsorized.mul_add(winsorized, squares);
            clipped = winsorized.simd_eq(deviation).select(clipped, clipped + one);
        }
        let measured = variance::<S>(sum, squares, count) * (WINSOR_FACTOR * WINSOR_FACTOR);
        let step = (measured - guess) / (one - clipped * slope_per_clipped).max(0.25);
        let mut next = (guess + step).max(measured * 0.05);
        let mut done = step.abs().simd_le(guess * (2.0 * WINSOR_TOLERANCE));
        if round == 0 {
            // Samples once clipped stay clipped, so a σ that grows at first has nowhere further to go.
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
    guess.sqrt()
}
