//! The smooth part of one colour in one cell of a light, and the noise about it.

use nalgebra::{Matrix3, Vector3};
use starpipe_measure::{MAD_TO_SIGMA, median_of};

/// A plane through fewer samples would take up much of their pattern.
const MIN_SAMPLES: usize = 32;
/// The first level and noise come from at most this many samples.
const MEDIAN_SAMPLES: usize = 63;
/// A sample that is further from the first level is a star or a hot pixel, and does not count for the plane.
const OUTLIER_SIGMAS: f32 = 4.0;
/// The noise of rounding to 16 bits, as a fraction of full scale. Less is not noise, but a clipped or painted area.
const MIN_NOISE: f32 = 0.29 / 65535.0;

/// One pixel of a cell.
pub struct Sample {
    /// Where its sums are.
    pub index: usize,
    /// Its column in the cell.
    pub x: f32,
    /// Its row in the cell.
    pub y: f32,
    /// The light less the sky.
    pub excess: f32,
    /// The sky, or 0 if that is not known.
    pub sky: f32,
}

/// A plane through the samples' excess.
pub struct Background {
    /// The level at the cell's corner, and the slopes along rows and columns.
    plane: Vector3<f32>,
    /// The variance of the samples about the plane.
    variance: f32,
    /// The level of the sky between the stars.
    sky: f32,
}

impl Background {
    /// Gives nothing for samples that are too few, or have no noise.
    pub fn fit(samples: &[Sample]) -> Option<Self> {
        if samples.len() < MIN_SAMPLES {
            return None;
        }
        let level = sampled_median(samples, |sample| sample.excess);
        let mad = sampled_median(samples, |sample| (sample.excess - level).abs());
        let limit = OUTLIER_SIGMAS * MAD_TO_SIGMA * mad;
        let mut moments = Moments::default();
        for sample in samples {
            let value = sample.excess - level;
            if value.abs() <= limit {
                moments.add(sample.x, sample.y, value);
            }
        }
        let (mut plane, variance) = moments.solve()?;
        plane.x += level;
        (variance > MIN_NOISE * MIN_NOISE).then(|| Self {
            plane,
            variance,
            sky: sampled_median(samples, |sample| sample.sky),
        })
    }

    /// What a sample shows beyond the sky and the plane.
    pub fn residual(&self, sample: &Sample) -> f32 {
        sample.excess - (self.plane.x + self.plane.y * sample.x + self.plane.z * sample.y)
    }

    /// The inverse variance of a sample's residual. Seeing and transparency make a star in one frame differ from the
    /// stack's by up to its own brightness, so that counts as an error too. This masks stars, with soft edges.
    pub fn weight(&self, sample: &Sample) -> f32 {
        let structure = sample.sky - self.sky;
        1.0 / (self.variance + structure * structure)
    }
}

/// The median of a value, over some of the samples from all over the cell.
fn sampled_median(samples: &[Sample], value: impl Fn(&Sample) -> f32) -> f32 {
    // An odd step does not keep to a few columns.
    let step = samples.len().div_ceil(MEDIAN_SAMPLES) | 1;
    let mut values: Vec<f32> = samples.iter().step_by(step).map(value).collect();
    median_of(&mut values)
}

/// The sums of a least-squares fit of a plane to values `v` at places `(x, y)`.
#[derive(Default)]
struct Moments {
    count: f32,
    x: f32,
    y: f32,
    xx: f32,
    xy: f32,
    yy: f32,
    v: f32,
    vx: f32,
    vy: f32,
    vv: f32,
}

impl Moments {
    fn add(&mut self, x: f32, y: f32, v: f32) {
        self.count += 1.0;
        self.x += x;
        self.y += y;
        self.xx += x * x;
        self.xy += x * y;
        self.yy += y * y;
        self.v += v;
        self.vx += v * x;
        self.vy += v * y;
        self.vv += v * v;
    }

    /// The plane, and the variance about it.
    fn solve(&self) -> Option<(Vector3<f32>, f32)> {
        // Adding 1 to the squares holds a slope at 0 if all samples are in one row or column.
        let normal = Matrix3::from_columns(&[
            Vector3::new(self.count, self.x, self.y),
            Vector3::new(self.x, self.xx + 1.0, self.xy),
            Vector3::new(self.y, self.xy, self.yy + 1.0),
        ]);
        let products = Vector3::new(self.v, self.vx, self.vy).cast::<f64>();
        let plane = normal.cast::<f64>().try_inverse()? * products;
        let variance = (self.vv - plane.dot(&products) as f32) / (self.count - plane.len() as f32);
        Some((plane.cast(), variance))
    }
}
