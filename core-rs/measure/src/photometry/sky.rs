//! The sky's level and noise, from the pixels of a ring that may hold other stars.

use crate::{MAD_TO_SIGMA, median_and_mad};

/// Fewer pixels than this give no useful estimate of the noise.
const MIN_PIXELS: usize = 8;
/// Pixels further than this many sigmas from the level belong to stars or are hot.
const CLIP_SIGMAS: f64 = 3.0;
/// What that clipping leaves of the spread of normal noise.
const CLIPPED_SPREAD: f64 = 0.9866;
/// Rounds of clipping, which is enough for the estimates to settle.
const CLIP_ROUNDS: usize = 5;
/// A sky within this many sigmas of 0 can give pixels of exactly 0.
const NEAR_ZERO_SIGMAS: f64 = 5.0;

/// The background in an annulus.
#[derive(Clone, Copy)]
pub struct Sky {
    /// The clipped mean.
    pub level: f64,
    /// The standard deviation of one pixel.
    pub noise: f64,
    /// The number of pixels that clipping kept.
    pub pixels: usize,
}

impl Sky {
    /// Measures the sky, or gives `None` for too few pixels. Pixels of 0 hold no data, unless the sky is dark enough
    /// to give them.
    pub fn of(values: &[f32]) -> Option<Self> {
        let with_data: Vec<f32> = values.iter().copied().filter(|&value| value != 0.0).collect();
        let bright = Self::clipped(&with_data).filter(|sky| !sky.reaches_zero() && 4 * sky.pixels > values.len());
        bright.or_else(|| Self::clipped(values))
    }

    /// Whether noise alone could take a pixel of this sky to 0.
    pub fn reaches_zero(&self) -> bool {
        self.level.abs() <= NEAR_ZERO_SIGMAS * self.noise
    }

    /// A clipped mean: the median of integer data would move in whole steps, times the aperture's area.
    fn clipped(values: &[f32]) -> Option<Self> {
        let (median, mad) = median_and_mad(&mut values.to_vec());
        let noise = if mad > 0.0 { f64::from(MAD_TO_SIGMA * mad) } else { f64::INFINITY };
        let mut sky = Self { level: median.into(), noise, pixels: 0 };
        for _ in 0..CLIP_ROUNDS {
            let offsets = values.iter().map(|&value| f64::from(value) - sky.level);
            let kept = offsets.filter(|offset| offset.abs() <= CLIP_SIGMAS * sky.noise);
            let (pixels, sum, squares) = kept.fold((0, 0.0, 0.0), |(count, sum, squares), offset| {
                (count + 1, sum + offset, squares + offset * offset)
            });
            if pixels < MIN_PIXELS {
                return None;
            }
            let mean = sum / pixels as f64;
            let variance = (squares - sum * mean).max(0.0) / (pixels - 1) as f64;
            sky = Self { level: sky.level + mean, noise: variance.sqrt() / CLIPPED_SPREAD, pixels };
        }
        Some(sky)
    }
}
