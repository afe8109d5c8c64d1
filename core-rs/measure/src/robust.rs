//! Robust estimators over values in memory.

/// The standard deviation of normal noise, in median absolute deviations.
pub const MAD_TO_SIGMA: f32 = 1.4826;

/// Location and scale are estimated from the values within this many MADs of the median.
pub const CLIP_MADS: f32 = 6.0;
/// Turns the biweight spread of the clipped values into the standard deviation of normal noise.
pub const CLIPPED_TO_SIGMA: f32 = 0.991;
/// The biweight midvariance gives no weight to values this many MADs from the median, as is usual.
const BIWEIGHT_CUTOFF_MADS: f32 = 9.0;
/// Differences beyond this many sigmas are stars or hot pixels, not noise.
const NOISE_CLIP_SIGMAS: f32 = 5.0;
/// Rounds of that clipping, if it keeps removing differences.
const MAX_NOISE_CLIP_ROUNDS: usize = 4;
/// Each lane sums this many terms in `f32` before they go into the `f64` total, which bounds the rounding error.
const F32_TERMS_PER_LANE: usize = 64;

/// The median, or 0 if there are no values. Reorders `values`.
pub fn median_of(values: &mut [f32]) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    // Selection is twice as fast on integers as on floats.
    let keys: &mut [i32] = bytemuck::cast_slice_mut(values);
    keys.iter_mut().for_each(|key| *key = toggle_order(*key));
    let even = keys.len().is_multiple_of(2);
    let (below, &mut middle, _) = keys.select_nth_unstable(keys.len() / 2);
    let before = below.iter().copied().max().filter(|_| even).unwrap_or(middle);
    keys.iter_mut().for_each(|key| *key = toggle_order(*key));
    (f32::from_bits(toggle_order(before) as u32) + f32::from_bits(toggle_order(middle) as u32)) / 2.0
}

/// The value that a `share` of the values lie below, or 0 if there are none. Reorders `values`.
pub fn quantile_of(values: &mut [f32], share: f32) -> f32 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    let rank = (share * values.len() as f32) as usize;
    *values.select_nth_unstable_by(rank.min(last), f32::total_cmp).1
}

/// Converts a float's bits to an integer that sorts as the float does. It is its own inverse.
pub fn toggle_order(bits: i32) -> i32 {
    bits ^ ((bits >> 31) & i32::MAX)
}

/// The median and the median absolute deviation. Reorders `values`.
pub fn median_and_mad(values: &mut [f32]) -> (f32, f32) {
    let median = median_of(values);
    let mut deviations: Vec<f32> = values.iter().map(|value| (value - median).abs()).collect();
    (median, median_of(&mut deviations))
}

/// The median and the MAD, each interpolated in a histogram of the values' range. The exact MAD of integer data moves
/// in whole steps, which would be an error of percents in a frame's scale.
pub fn interpolated_median_and_mad(values: &mut [f32]) -> (f32, f32) {
    let median = interpolated_median(values);
    values.iter_mut().for_each(|value| *value = (*value - median).abs());
    (median, interpolated_median(values))
}

fn interpolated_median(values: &[f32]) -> f32 {
    const BINS: usize = 1 << 16;
    let (low, high) = values.iter().fold((f32::MAX, f32::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    if low >= high {
        return values.first().copied().unwrap_or(0.0);
    }
    let mut counts = vec![0u32; BINS];
    let bins_per_unit = (BINS - 1) as f32 / (high - low);
    values.iter().for_each(|value| counts[(((value - low) * bins_per_unit) as usize).min(BINS - 1)] += 1);
    let mut rank = values.len() as f64 / 2.0;
    for (bin, count) in counts.into_iter().map(f64::from).enumerate() {
        if rank <= count {
            return low + (bin as f64 + rank / count) as f32 / bins_per_unit;
        }
        rank -= count;
    }
    high
}

/// Sums for the biweight midvariance (Beers, Flynn and Gebhardt 1990).
#[derive(Clone, Copy, Default)]
pub struct Biweight {
    count: f64,
    numerator: f64,
    denominator: f64,
}

impl Biweight {
    /// The sums over `values`, given the median and the MAD of the whole population.
    pub fn of(values: &[f32], median: f32, mad: f32) -> Self {
        let inverse_cutoff = 1.0 / (BIWEIGHT_CUTOFF_MADS * mad).max(f32::MIN_POSITIVE.sqrt());
        let [numerator, denominator] = sum_lanes(values, |value| {
            let deviation = value - median;
            let u2 = (deviation * inverse_cutoff).powi(2).min(1.0);
            [(deviation * (1.0 - u2).powi(2)).powi(2), (1.0 - u2) * (1.0 - 5.0 * u2)]
        });
        Self { count: values.len() as f64, numerator, denominator }
    }

    /// The sums over both sets of values.
    pub fn merge(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            numerator: self.numerator + other.numerator,
            denominator: self.denominator + other.denominator,
        }
    }

    /// The square root of the midvariance.
    pub fn spread(self) -> f64 {
        if self.denominator == 0.0 { 0.0 } else { (self.count * self.numerator).sqrt() / self.denominator.abs() }
    }
}

/// Sums terms of each value, in independent lanes that the compiler can vectorise.
#[inline(always)]
pub fn sum_lanes<const N: usize>(values: &[f32], terms: impl Fn(f32) -> [f32; N]) -> [f64; N] {
    const LANES: usize = 8;
    let mut totals = [0.0; N];
    for block in values.chunks(F32_TERMS_PER_LANE * LANES) {
        let mut sums = [[0.0f32; LANES]; N];
        let (chunks, rest) = block.as_chunks::<LANES>();
        let mut add =
            |lane: usize, value: f32| sums.iter_mut().zip(terms(value)).for_each(|(sum, term)| sum[lane] += term);
        for chunk in chunks {
            (0..LANES).for_each(|lane| add(lane, chunk[lane]));
        }
        rest.iter().enumerate().for_each(|(lane, &value)| add(lane, value));
        for (total, lanes) in totals.iter_mut().zip(sums) {
            *total += lanes.into_iter().map(f64::from).sum::<f64>();
        }
    }
    totals
}

/// Location and scale by iterative k-sigma estimation in its one-step form: the median and the biweight spread of
/// the values within six MADs of the median.
pub fn location_and_scale(values: &mut Vec<f32>) -> (f32, f32) {
    let (median, mad) = median_and_mad(values);
    values.retain(|value| (value - median).abs() <= CLIP_MADS * mad);
    let (location, mad) = median_and_mad(values);
    (location, CLIPPED_TO_SIGMA * Biweight::of(values, location, mad).spread() as f32)
}

/// The standard deviation of a row's noise, from the sigma-clipped differences between pixels `lag` apart. Gives
/// `None` if there are too few.
pub fn row_noise(row: &[f32], lag: usize) -> Option<f32> {
    let differences: Vec<f32> = row.iter().zip(row.get(lag..)?).map(|(a, b)| b - a).collect();
    let mut mean = 0.0;
    let mut sigma = f32::MAX.sqrt();
    let mut kept = 0.0;
    for _ in 0..MAX_NOISE_CLIP_ROUNDS {
        let [count, sum, squares] = sum_lanes(&differences, |difference| {
            if (difference - mean).abs() <= NOISE_CLIP_SIGMAS * sigma {
                [1.0, difference, difference * difference]
            } else {
                [0.0; 3]
            }
        });
        if count < 2.0 {
            return None;
        }
        mean = (sum / count) as f32;
        sigma = (squares / count - (sum / count).powi(2)).max(0.0).sqrt() as f32;
        if std::mem::replace(&mut kept, count) == count {
            break;
        }
    }
    Some(sigma * std::f32::consts::FRAC_1_SQRT_2)
}
