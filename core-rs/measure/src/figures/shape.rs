//! A star's width and elongation, from moments under a Gaussian weight that adapts to it (Bernstein and Jarvis 2002).

use super::patch::Light;

const ROUNDS: usize = 10;
/// A Gaussian's FWHM, in sigmas.
const FWHM_PER_SIGMA: f32 = 2.354_82;
/// The weighted radial kurtosis of a Gaussian, and its range from a doughnut to a Moffat profile with a beta of 2.
const GAUSSIAN_KURTOSIS: f32 = 2.0;
const KURTOSES: (f32, f32) = (1.65, 2.3);
/// The true FWHM is less than the matched Gaussian's by this share for each unit of kurtosis. It holds within 1% for
/// Moffat profiles, and gives about the outer diameter of a doughnut.
const NARROWING: f32 = 0.675;
/// In square pixels. A narrower weight would collapse onto one row of them.
const LEAST_VARIANCE: f32 = 0.1;
/// Light further out than this, in squared sigmas, has no weight to speak of.
const WEIGHT_LIMIT: f32 = 18.0;

/// The matched Gaussian's variances along its axes, in square pixels.
pub struct StarShape {
    pub major: f32,
    pub minor: f32,
    kurtosis: f32,
}

impl StarShape {
    /// Starts from a round weight of the given `sigma`.
    pub fn of(lights: &[Light], sigma: f32) -> Option<Self> {
        let mut xx = sigma * sigma;
        let mut yy = xx;
        let mut xy = 0.0;
        let mut kurtosis = GAUSSIAN_KURTOSIS;
        for _ in 0..ROUNDS {
            let determinant = (xx * yy - xy * xy).max(LEAST_VARIANCE.powi(2));
            let mut sums = [0.0; 6];
            for &Light { dx, dy, value, .. } in lights {
                let distance = (yy * dx * dx - 2.0 * xy * dx * dy + xx * dy * dy) / determinant;
                if distance < WEIGHT_LIMIT {
                    let weight = value * (-0.5 * distance).exp();
                    let terms = [1.0, dx * dx, dy * dy, dx * dy, distance, distance * distance];
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
                }
            }
            let [total, sum_xx, sum_yy, sum_xy, second, fourth] = sums;
            (total > 0.0 && second > 0.0).then_some(())?;
            // The matched weight halves a Gaussian's moments.
            xx = (2.0 * sum_xx / total).max(LEAST_VARIANCE);
            yy = (2.0 * sum_yy / total).max(LEAST_VARIANCE);
            xy = 2.0 * sum_xy / total;
            kurtosis = fourth * total / (second * second);
        }
        let mean = (xx + yy) / 2.0;
        let half_difference = ((xx - yy) / 2.0).hypot(xy);
        mean.is_finite().then_some(Self { major: mean + half_difference, minor: mean - half_difference, kurtosis })
    }

    /// The same in the sensor's pixels, less the blur of bins of this size.
    pub fn unbinned(self, bin: f32) -> Self {
        let unbin = |variance: f32| (variance * bin * bin - (bin * bin - 1.0) / 12.0).max(LEAST_VARIANCE);
        Self { major: unbin(self.major), minor: unbin(self.minor), ..self }
    }

    /// The geometric mean of both axes.
    pub fn fwhm(&self) -> f32 {
        let excess = self.kurtosis.clamp(KURTOSES.0, KURTOSES.1) - GAUSSIAN_KURTOSIS;
        FWHM_PER_SIGMA * (self.major * self.minor).sqrt().sqrt() * (1.0 - NARROWING * excess)
    }

    pub fn eccentricity(&self) -> f32 {
        (1.0 - self.minor / self.major).sqrt()
    }
}
