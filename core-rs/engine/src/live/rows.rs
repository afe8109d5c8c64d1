//! The arithmetic of [`combine`](super::combine) on rows of equal length.
//!
//! Each loop is without branches, and gets its rows as separate slices, so that it vectorises. They are inlined into the
//! caller's choice of SIMD level.

/// A pixel is rejected if a channel is further from the mean than 3.5 sigmas. This is the square of that.
pub const MAX_CHI_SQUARED: f32 = 3.5 * 3.5;
/// A sample with this share of a pixel's weight is as credible as all before it. If they disagree, the darker is
/// believed, as trails and cosmic rays are bright.
const RIVAL_SHARE: f32 = 0.35;
/// Among the first few frames, one rejection leaves a pixel more scatter than this, and noise seldom does.
const SCATTER_OF_REJECTION: f32 = 3.5;
/// The first frames are compared with the sample that has this share of their weight below it. It is under a half, so
/// that of two the darker is taken.
const CENTRE_RANK: f32 = 0.4;

/// How far a frame's pixels are from the means, beyond what its seeing explains.
pub struct Deviations {
    /// The largest of the channels' squares, in variances of a sample of weight 1.
    pub worst: Vec<f32>,
    /// The sum of those squares.
    total: Vec<f32>,
    /// The sum of the deviations with their signs.
    brightening: Vec<f32>,
}

/// One channel of a row, in a frame and in the stack.
pub struct Comparison<'a> {
    pub samples: &'a [f32],
    pub means: &'a [f32],
    /// The level without stars.
    pub sky: &'a [f32],
    /// Of a sample of weight 1.
    pub variance: f32,
    /// The share of a star's light that is no deviation.
    pub leeway: f32,
}

impl Deviations {
    pub fn new(width: usize) -> Self {
        Self { worst: vec![0.0; width], total: vec![0.0; width], brightening: vec![0.0; width] }
    }

    /// Measures a row anew, from each of its channels.
    #[inline(always)]
    pub fn measure<'a>(&mut self, channels: impl Iterator<Item = Comparison<'a>>) {
        self.worst.fill(0.0);
        self.total.fill(0.0);
        self.brightening.fill(0.0);
        for channel in channels {
            add_channel(&channel, &mut self.worst, &mut self.total, &mut self.brightening);
        }
    }

    /// Takes a frame's weights into a row's weights and scatters, and sets how far each mean moves towards its sample.
    /// Gives the number of pixels that have rejected this sample and an earlier one.
    ///
    /// A pixel's scatter is its mean χ², and widens its limit once it is above 1. A rejected sample counts there for as
    /// much as it was allowed, so a pixel that has really changed is followed in the end.
    #[inline(always)]
    pub fn weigh(
        &self,
        channels: usize,
        own: &[f32],
        weights: &mut [f32],
        scatters: &mut [f32],
        shares: &mut [f32],
    ) -> u32 {
        let width = shares.len();
        let own = &own[..width];
        let worst = &self.worst[..width];
        let total = &self.total[..width];
        let brightening = &self.brightening[..width];
        let weights = &mut weights[..width];
        let scatters = &mut scatters[..width];
        let per_channel = 1.0 / channels as f32;
        let mut doubted = 0;
        for x in 0..width {
            let own = own[x];
            let weight = weights[x];
            let scatter = scatters[x];
            let share = own / (weight + own + f32::MIN_POSITIVE);
            // The inverse of the sum of the sample's and the mean's variances.
            let precision = weight * share;
            let limit = MAX_CHI_SQUARED * larger(scatter, 1.0);
            let is_accepted = worst[x] * precision <= limit;
            let takes_over = !is_accepted & (share >= RIVAL_SHARE) & (brightening[x] < 0.0);
            let chi_squared = choose(is_accepted, total[x] * precision * per_channel, limit);
            scatters[x] = choose(takes_over, 0.0, scatter + share * (chi_squared - scatter));
            weights[x] = choose(is_accepted, weight + own, choose(takes_over, own, weight));
            shares[x] = choose(is_accepted, share, choose(takes_over, 1.0, 0.0));
            doubted += u32::from(!is_accepted & (scatter > SCATTER_OF_REJECTION));
        }
        doubted
    }
}

#[inline(always)]
fn add_channel(channel: &Comparison, worst: &mut [f32], total: &mut [f32], brightening: &mut [f32]) {
    let width = worst.len();
    let samples = &channel.samples[..width];
    let means = &channel.means[..width];
    let sky = &channel.sky[..width];
    let total = &mut total[..width];
    let brightening = &mut brightening[..width];
    let precision = 1.0 / channel.variance;
    let leeway = channel.leeway;
    for x in 0..width {
        let deviation = samples[x] - means[x];
        let unexplained = larger(deviation.abs() - leeway * larger(means[x] - sky[x], 0.0), 0.0);
        let squared = unexplained * unexplained * precision;
        worst[x] = larger(worst[x], squared);
        total[x] += squared;
        brightening[x] += deviation;
    }
}

/// Moves each mean by its share of the way to its sample.
#[inline(always)]
pub fn approach(means: &mut [f32], samples: &[f32], shares: &[f32]) {
    for ((mean, sample), share) in means.iter_mut().zip(samples).zip(shares) {
        *mean += share * (sample - *mean);
    }
}

/// Takes the weight from the pixels whose sample is missing, and makes that sample 0.
#[inline(always)]
pub fn clear_missing(samples: &mut [f32], weights: &mut [f32]) {
    for (sample, weight) in samples.iter_mut().zip(weights) {
        let size = sample.abs();
        let has_data = (size > 0.0) & (size < f32::INFINITY);
        *weight = choose(has_data, *weight, 0.0);
        *sample = choose(has_data, *sample, 0.0);
    }
}

/// For each pixel, the lowest sample that has [`CENTRE_RANK`] of the weight at or below it. `frames` are samples and
/// weights. With so few of them, comparing all pairs is faster than sorting.
#[inline(always)]
pub fn find_centres(frames: &[[&[f32]; 2]], centres: &mut [f32]) {
    // The weight at or below a sample, less the weight that must be.
    let mut surpluses = vec![0.0; centres.len()];
    centres.fill(f32::MAX);
    for &[samples, _] in frames {
        surpluses.fill(0.0);
        for &[others, weights] in frames {
            for ((surplus, sample), (other, weight)) in
                surpluses.iter_mut().zip(samples).zip(others.iter().zip(weights))
            {
                *surplus += weight * choose(other <= sample, 1.0 - CENTRE_RANK, -CENTRE_RANK);
            }
        }
        for ((centre, &sample), &surplus) in centres.iter_mut().zip(samples).zip(&surpluses) {
            *centre = choose((surplus >= 0.0) & (sample < *centre), sample, *centre);
        }
    }
}

/// Unlike `f32::max`, this is one instruction.
#[inline(always)]
pub fn larger(a: f32, b: f32) -> f32 {
    choose(a > b, a, b)
}

/// Both values are computed first, so that no branch is needed.
#[inline(always)]
pub fn choose(condition: bool, then: f32, otherwise: f32) -> f32 {
    std::hint::select_unpredictable(condition, then, otherwise)
}
