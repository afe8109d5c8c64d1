//! The generalised extreme Studentized deviate test (Rosner 1983), with one pixel in each lane.

use super::reject::{Kept, at_rank};
use fearless_simd::prelude::*;
use std::f64::consts::FRAC_PI_2;

/// Bisection with this many halvings finds a critical value to single precision.
const BISECTIONS: usize = 30;
/// A term of the series below this no longer changes a double's sum.
const NEGLIGIBLE_TERM: f64 = 1e-18;
/// Keeps a share of the samples that is a whole number from being rounded down to the one below.
const COUNT_TOLERANCE: f32 = 1e-4;

/// For each number of samples up to `max_samples`, the deviate in sigmas that chance exceeds with this `significance`.
pub fn critical_values(max_samples: usize, significance: f32) -> Vec<f32> {
    let critical = |count: usize| {
        if count < 3 {
            return f32::MAX;
        }
        let n = count as f64;
        let mut low = 0.0;
        let mut high = FRAC_PI_2;
        for _ in 0..BISECTIONS {
            let angle = f64::midpoint(low, high);
            let too_likely = 1.0 - student_within(angle, count - 2) > f64::from(significance) / n;
            if too_likely {
                low = angle;
            } else {
                high = angle;
            }
        }
        ((n - 1.0) / n.sqrt() * high.sin()) as f32
    };
    (0..=max_samples).map(critical).collect()
}

/// The chance that Student's |t| is below `√freedom · tan(angle)` (Abramowitz and Stegun 26.7.3 and 26.7.4).
fn student_within(angle: f64, freedom: usize) -> f64 {
    let (sine, cosine) = angle.sin_cos();
    let odd = freedom % 2 == 1;
    let mut term = if odd { cosine } else { 1.0 };
    let mut sum = 0.0;
    for power in (usize::from(odd)..freedom - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
        if term < NEGLIGIBLE_TERM {
            break;
        }
    }
    if odd { (angle + sine * sum) / FRAC_PI_2 } else { sine * sum }
}

/// Removes the sample furthest from the mean, again and again, up to a `share` of all. Every sample up to the last
/// significant one is an outlier. As in Siril, the first two are rejected whether they are significant or not.
#[inline(always)]
pub fn reject_outliers<S: Simd>(
    all: Kept<S>,
    sorted: &[S::f32s],
    critical: &[S::f32s],
    share: f32,
    sums: &mut [S::f32s],
    squares: &mut [S::f32s],
) -> Kept<S> {
    let simd = all.simd;
    let median = all.median(sorted);
    accumulate(all, sorted, median, sums, squares);
    let min_kept = (all.end - (all.end * share + COUNT_TOLERANCE).floor()).max(2.0);
    let mut trial = all;
    let mut kept = all;
    loop {
        let count = trial.count();
        let active = count.simd_gt(min_kept);
        if !active.any_true() {
            return kept;
        }
        let sum = at_rank(simd, sums, trial.end) - at_rank(simd, sums, trial.first);
        let square = at_rank(simd, squares, trial.end) - at_rank(simd, squares, trial.first);
        let mean = sum / count.max(1.0);
        let sigma = ((square - sum * mean) / (count - 1.0).max(1.0)).max(0.0).sqrt();
        let (smallest, largest) = trial.extremes(sorted);
        let below = mean - (smallest - median);
        let above = largest - median - mean;
        let removes_lowest = below.simd_gt(above);
        trial.first = (active & removes_lowest).select(trial.first + 1.0, trial.first);
        trial.end = (active & !removes_lowest).select(trial.end - 1.0, trial.end);
        let is_early = count.simd_gt(all.end - 2.0) & largest.simd_gt(smallest);
        let significant = active & (is_early | below.max(above).simd_gt(sigma * at_rank(simd, critical, count)));
        kept.first = significant.select(trial.first, kept.first);
        kept.end = significant.select(trial.end, kept.end);
    }
}

/// Fills in running totals of the deviations and of their squares. The difference of the totals at two ranks is the sum
/// between those ranks. They run outwards from the median, so a removed outlier leaves no rounding error behind.
#[inline(always)]
fn accumulate<S: Simd>(
    all: Kept<S>,
    sorted: &[S::f32s],
    median: S::f32s,
    sums: &mut [S::f32s],
    squares: &mut [S::f32s],
) {
    let zero = S::f32s::splat(all.simd, 0.0);
    let mut sum = zero;
    let mut square = zero;
    let mut rank = zero;
    sums[0] = zero;
    squares[0] = zero;
    for (index, &samples) in sorted.iter().enumerate() {
        let above = all.holds(rank).select((samples - median).max(0.0), zero);
        sum += above;
        square = above.mul_add(above, square);
        rank += 1.0;
        sums[index + 1] = sum;
        squares[index + 1] = square;
    }
    sum = zero;
    square = zero;
    for (index, &samples) in sorted.iter().enumerate().rev() {
        let below = (samples - median).min(0.0);
        sum += below;
        square = below.mul_add(below, square);
        sums[index] -= sum;
        squares[index] -= square;
    }
}
