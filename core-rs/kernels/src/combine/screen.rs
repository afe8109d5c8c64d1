//! The rejection methods other than sigma clipping, one pixel per lane.

use super::network::Network;
use super::reject::{Kept, MIN_SAMPLES, trim};
use super::spread::Deviations;
use super::{Adjustment, MISSING, Weights, esd, line, mean_between, sort};
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// A rejection method other than sigma clipping. `low` and `high` are its limits below and above the centre.
#[derive(Clone, Copy, Debug)]
pub enum Screen {
    /// Rejects, in one round, samples more than `low` times the median below it, or `high` times the median above it.
    Percentile { low: f32, high: f32 },
    /// Clips at so many median absolute deviations from the median.
    Mad { low: f32, high: f32 },
    /// Sigma clipping that puts the median in each outlier's place.
    Median { low: f32, high: f32 },
    /// Clips at so many mean deviations from the straight line through the sorted samples.
    LinearFit { low: f32, high: f32 },
    /// The generalised extreme Studentized deviate test, for at most a `share` of the samples.
    Esd { share: f32, significance: f32 },
}

/// What a rejection method leaves of each lane.
pub struct Screened<S: Simd> {
    /// The weighted mean of the kept samples.
    pub mean: S::f32s,
    /// The number of samples that were too low.
    pub low: S::f32s,
    /// The number of samples that were too high.
    pub high: S::f32s,
}

/// What the methods need beside the samples, prepared once for many pixels.
pub struct Workspace<'a, S: Simd> {
    network: &'a Network,
    weighted: bool,
    critical: Vec<S::f32s>,
    /// This and the spare lists each have one more slot at the end, which the network needs.
    sorted: Vec<S::f32s>,
    spare: [Vec<S::f32s>; 2],
}

impl<'a, S: Simd> Workspace<'a, S> {
    /// Allocates the lists for a stack of these `frames`.
    #[inline(always)]
    pub fn new(simd: S, network: &'a Network, frames: &[Adjustment], critical: &[f32]) -> Self {
        let slots = vec![S::f32s::splat(simd, MISSING); frames.len() + 1];
        Self {
            network,
            weighted: frames.iter().any(|frame| frame.weight.to_bits() != frames[0].weight.to_bits()),
            critical: critical.iter().map(|&value| S::f32s::splat(simd, value)).collect(),
            spare: [slots.clone(), slots.clone()],
            sorted: slots,
        }
    }
}

/// Rejects outliers among `values` by `method`, and averages the rest.
#[simd]
pub fn screen<S: Simd>(
    simd: S,
    method: Screen,
    values: &[S::f32s],
    weights: Weights,
    all: Kept<S>,
    work: &mut Workspace<S>,
) -> Screened<S> {
    let zero = S::f32s::splat(simd, 0.0);
    let sorted = sort::<S>(work.network, values, &mut work.sorted);
    let [first, second] = &mut work.spare;
    let kept = match method {
        Screen::Percentile { low, high } => {
            let median = all.median(sorted);
            let floor = median - median.abs() * low;
            let ceiling = median + median.abs() * high;
            let kept = trim(all, sorted, zero, floor, ceiling);
            // The median of an even number lies between two samples, and may be far from all of them. Those two are
            // then kept.
            let keeps_any = kept.count().simd_gt(0.0) | all.end.simd_eq(0.0);
            let middle = (all.end * 0.5).floor();
            Kept {
                simd,
                first: keeps_any.select(kept.first, middle - 1.0),
                end: keeps_any.select(kept.end, middle + 1.0),
            }
        }
        Screen::Mad { low, high } => clip_by_mad(all, sorted, work.network, first, (low, high)),
        Screen::Esd { share, .. } => esd::reject_outliers(all, sorted, &work.critical, share, first, second),
        Screen::Median { low, high } => return replace_by_median(all, values, weights, work, (low, high)),
        Screen::LinearFit { low, high } => {
            let survivors = &mut first[..values.len()];
            survivors.copy_from_slice(sorted);
            let (low, high) = line::clip(all, survivors, (low, high));
            // Equal weights need not know which frame a sample came from.
            let weighted = work.weighted || weights.masks.is_some();
            let survivors =
                if weighted { line::in_frame_order::<S>(values, sorted, survivors, second) } else { survivors };
            let (smallest, largest) = all.extremes(sorted);
            return Screened { mean: mean_between::<S>(survivors, weights, smallest, largest), low, high };
        }
    };
    let (smallest, largest) = kept.extremes(sorted);
    Screened { mean: mean_between::<S>(values, weights, smallest, largest), low: kept.first, high: all.end - kept.end }
}

#[inline(always)]
fn clip_by_mad<S: Simd>(
    mut kept: Kept<S>,
    sorted: &[S::f32s],
    network: &Network,
    distances: &mut [S::f32s],
    (low, high): (f32, f32),
) -> Kept<S> {
    let zero = S::f32s::splat(kept.simd, 0.0);
    let all = kept.count();
    let mut settled = all.simd_le(MIN_SAMPLES);
    let mut centre = kept.median(sorted);
    while !settled.all_true() {
        let median = kept.median(sorted);
        let count = kept.count();
        let mut rank = zero;
        for (distance, &samples) in distances.iter_mut().zip(sorted) {
            *distance = kept.holds(rank).select((samples - centre).abs(), zero + MISSING);
            rank += 1.0;
        }
        network.sort::<S>(distances);
        let mad = Kept { first: zero, end: count, ..kept }.median(distances);
        let min_kept = settled.select(count, all - count + MIN_SAMPLES);
        kept = trim(kept, sorted, min_kept, median - mad * low, median + mad * high);
        settled |= kept.count().simd_eq(count);
        // As in Siril, the deviations are from the median of the round before.
        centre = median;
    }
    kept
}

/// Sigma clipping that replaces outliers by the median. `work.sorted` must hold the sorted `values`.
#[inline(always)]
fn replace_by_median<S: Simd>(
    all: Kept<S>,
    values: &[S::f32s],
    weights: Weights,
    work: &mut Workspace<S>,
    (low, high): (f32, f32),
) -> Screened<S> {
    let zero = S::f32s::splat(all.simd, 0.0);
    let length = values.len();
    let [current, scratch] = &mut work.spare;
    let current = &mut current[..length];
    current.copy_from_slice(values);
    // The rounds are limited, because limits near 0 would go on replacing for ever.
    for _ in 0..length {
        let sorted = &work.sorted[..length];
        let median = all.median(sorted);
        let sigma = Deviations::new(all, sorted, 0, median, &mut scratch[..length]).variance.sqrt();
        let floor = median - sigma * low;
        let ceiling = median + sigma * high;
        let (smallest, largest) = all.extremes(sorted);
        if !((smallest.simd_lt(floor) | largest.simd_gt(ceiling)) & all.end.simd_gt(0.0)).any_true() {
            break;
        }
        for value in current.iter_mut() {
            let outside = (value.simd_lt(floor) | value.simd_gt(ceiling)) & value.simd_lt(MISSING);
            *value = outside.select(median, *value);
        }
        sort::<S>(work.network, current, &mut work.sorted);
    }
    let mut low = zero;
    let mut high = zero;
    for (&before, &after) in values.iter().zip(current.iter()) {
        low = before.simd_lt(after).select(low + 1.0, low);
        high = before.simd_gt(after).select(high + 1.0, high);
    }
    let (smallest, largest) = all.extremes(&work.sorted[..length]);
    Screened { mean: mean_between::<S>(current, weights, smallest, largest), low, high }
}
