//! The mean residual of each pixel, its error, and how much of it is to be believed.

use super::Sums;
use rayon::prelude::*;
use serde::Serialize;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Result};
use starpipe_kernels::Shape;
use starpipe_measure::median_of;
use ts_rs::TS;

/// Fewer frames cannot tell a pixel's own level from something that passed over it.
const MIN_FRAMES: f32 = 3.0;
/// The pattern's strength is measured at about this many pixels, which gives its variance to a percent.
const MEASURED_PIXELS: usize = 100_000;
/// The strength is measured between pixels this far apart in a row. A smooth sky cancels in their difference, and
/// they share no value even after demosaicing.
const LAG_PIXELS: usize = 2;
/// A pixel whose scatter exceeds that of noise by this many standard errors has met a trail, a cosmic ray or a star.
const UNSTEADY_SIGMAS: f32 = 5.0;
/// A mean this many standard errors from 0 is no chance, however rare such pixels are.
const CERTAIN_SIGMAS: f32 = 3.5;
/// Hot pixels beyond this many sigmas do not count for the spread of the ordinary ones.
const SPREAD_CLIP_SIGMAS: f32 = 4.0;
/// Rounds of measuring the spread and of clipping.
const SPREAD_ROUNDS: usize = 4;

/// How strong a sensor's pattern is. All are standard deviations, as fractions of full scale.
#[derive(Clone, Copy, Debug, Default, Serialize, TS)]
#[ts(rename = "PatternStrength")]
pub struct Strength {
    /// The noise of one frame.
    pub noise: f32,
    /// The error of a typical pixel's mean.
    pub error: f32,
    /// The pattern itself, without its hot pixels.
    pub spread: f32,
}

/// The mean residual of one sample.
#[derive(Clone, Copy)]
pub(super) struct Mean {
    pub value: f32,
    /// The square of its standard error.
    pub variance: f32,
    /// As `variance`, but never less than the sample's own scatter shows. It is for deciding about one pixel.
    pub cautious_variance: f32,
}

/// What the frames say of each pixel.
pub struct Means<'a> {
    sums: &'a [Sums],
    pub(super) shape: Shape,
    /// The share of the variance in the weights that changes from frame to frame. The rest is fixed to the sensor.
    changing_share: f32,
    strength: Strength,
}

/// The reduced chi-square of a sample's residuals about their mean.
fn scatter(&[frames, weights, residuals, squares]: &Sums) -> f32 {
    (squares - residuals * residuals / weights).max(0.0) / (frames - 1.0)
}

/// Whether a sample was seen often enough, and its residuals agree within their noise.
fn is_steady(sums: &Sums) -> bool {
    let [frames, ..] = *sums;
    frames >= MIN_FRAMES && scatter(sums) < 1.0 + UNSTEADY_SIGMAS * (2.0 / (frames - 1.0)).sqrt()
}

impl<'a> Means<'a> {
    /// Measures the noise and the pattern's spread, by an analysis of variance within and between pixels.
    pub(super) fn new(sums: &'a [Sums], shape: Shape) -> Self {
        // An odd step meets every colour.
        let step = (sums.len() / MEASURED_PIXELS) | 1;
        let runs = sums.windows(LAG_PIXELS + 1).step_by(step);
        let pairs: Vec<[&Sums; 2]> = runs
            .map(|run| [&run[0], &run[LAG_PIXELS]])
            .filter(|pair| pair.iter().all(|sums| is_steady(sums)))
            .collect();
        let mut means = Self { sums, shape, changing_share: 1.0, strength: Strength::default() };
        if pairs.is_empty() {
            return means;
        }
        let total_scatter: f64 = pairs.iter().map(|[first, _]| f64::from(scatter(first))).sum();
        means.changing_share = (total_scatter / pairs.len() as f64) as f32;
        let typical = |variance: &dyn Fn(&Sums) -> f32| {
            let mut variances: Vec<f32> = pairs.iter().map(|[first, _]| variance(first)).collect();
            (means.changing_share * median_of(&mut variances)).sqrt()
        };
        let noise = typical(&|&[frames, weights, ..]| frames / weights);
        let error = typical(&|&[_, weights, ..]| 1.0 / weights);
        let pairs: Vec<_> = pairs.iter().filter_map(|[first, second]| means.of(first).zip(means.of(second))).collect();
        means.strength = Strength { noise, error, spread: pattern_variance(&pairs, error * error).sqrt() };
        means
    }

    /// How strong the pattern is.
    pub fn strength(&self) -> Strength {
        self.strength
    }

    /// The mean of a sample, if enough frames have shown it.
    pub(super) fn at(&self, x: usize, y: usize, channel: usize) -> Option<Mean> {
        self.of(&self.sums[(y * self.shape.channels + channel) * self.shape.width + x])
    }

    /// An outlier in one frame raises the error as much as the mean, so it never looks like a hot pixel.
    fn of(&self, sums: &Sums) -> Option<Mean> {
        let [frames, weights, residuals, _] = *sums;
        let cautious_variance = scatter(sums).max(self.changing_share) / weights;
        let variance = if is_steady(sums) { self.changing_share / weights } else { cautious_variance };
        (frames >= MIN_FRAMES).then(|| Mean { value: residuals / weights, variance, cautious_variance })
    }

    /// The pattern, for residuals from which the sky was subtracted. Each mean is shrunk by its Wiener factor, so that
    /// subtracting it removes more noise than it adds. Hot and cold pixels are kept nearly whole.
    pub fn pattern(&self, context: &Context) -> Result<Image> {
        let pattern_variance = self.strength.spread.powi(2);
        self.map(context, |x, y, channel| {
            let Mean { value, variance, cautious_variance } = self.at(x, y, channel)?;
            let ordinary_share = pattern_variance / (pattern_variance + variance);
            let outstanding_share = 1.0 - CERTAIN_SIGMAS * CERTAIN_SIGMAS * cautious_variance / (value * value);
            Some(value * ordinary_share.max(outstanding_share).max(0.0))
        })
    }

    /// An image of `value(x, y, channel)`, which is 0 where that gives nothing.
    pub(super) fn map(
        &self,
        context: &Context,
        value: impl Fn(usize, usize, usize) -> Option<f32> + Sync,
    ) -> Result<Image> {
        let Shape { width, channels, .. } = self.shape;
        let mut image = image::uninitialised(self.shape)?;
        image.data_mut().par_chunks_mut(width).enumerate().try_for_each(|(index, row)| {
            for (x, pixel) in row.iter_mut().enumerate() {
                *pixel = value(x, index / channels, index % channels).unwrap_or(0.0);
            }
            context.check()
        })?;
        Ok(image)
    }
}

/// The variance between neighbours beyond what their errors explain. Uncertain pairs count for less.
fn pattern_variance(pairs: &[(Mean, Mean)], typical_error_variance: f32) -> f32 {
    let half_square = |(first, second): &(Mean, Mean)| (first.value - second.value).powi(2) / 2.0;
    // The median of a squared normal deviate is about half its variance, which will do for a start.
    let mut half_squares: Vec<f32> = pairs.iter().map(half_square).collect();
    let mut variance = (2.0 * median_of(&mut half_squares) - typical_error_variance).max(0.0);
    for _ in 0..SPREAD_ROUNDS {
        let mut excess = 0.0;
        let mut weights = 0.0;
        for pair in pairs {
            let error_variance = f32::midpoint(pair.0.variance, pair.1.variance);
            let expected = variance + error_variance;
            if half_square(pair) < SPREAD_CLIP_SIGMAS * SPREAD_CLIP_SIGMAS * expected {
                let weight = f64::from(expected).powi(-2);
                excess += weight * f64::from(half_square(pair) - error_variance);
                weights += weight;
            }
        }
        variance = ((excess / weights) as f32).max(0.0);
    }
    variance
}
