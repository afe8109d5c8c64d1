//! A running weighted mean that rejects outliers as frames arrive.
//!
//! Each pixel holds its brightest sample back from the mean, and shows it only while it agrees with the others. So a
//! trail in the very first frame goes as soon as there is a second, and no frame needs to be kept.

use crate::Level;
use fearless_simd::dispatch;

/// The number of rows of state for each row of a channel. They start at 0, and hold the sum of weights, the mean, the
/// weighted sum of squared deviations, the held sample and its weight.
pub const PLANES: usize = 5;

/// A sample further from the mean than this many sigmas is rejected.
const REJECTION_SIGMAS: f32 = 3.5;
/// Until a pixel has shown its own spread, seeing is taken to change its light above the sky by this share.
const SEEING_VARIATION: f32 = 0.25;

/// How one channel of a frame enters: as `sample * scale + offset + slope · (x, y)`.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// The factor that matches the frame's transparency to the stack's.
    pub scale: f32,
    /// The shift that matches its background to the stack's.
    pub offset: f32,
    /// How that shift changes for each column, and for each row.
    pub slope: (f32, f32),
    /// The inverse of the variance of its noise, after scaling.
    pub weight: f32,
    /// The stack's background level.
    pub sky: f32,
}

/// Takes the samples of row `y` into `state`, and replaces them by the stack's pixels. A sample of 0 adds nothing.
pub fn add_row(level: Level, arrival: Arrival, y: usize, state: &mut [f32], samples: &mut [f32]) {
    let width = samples.len();
    let mut planes = state.chunks_exact_mut(width);
    let [weights, means, squares, held_values, held_weights] =
        [(); PLANES].map(|()| planes.next().expect("PLANES rows"));
    dispatch!(level, _ => update(arrival, y, samples, weights, means, squares, held_values, held_weights));
}

#[inline(always)]
#[expect(clippy::too_many_arguments, reason = "separate slices tell the compiler that they do not overlap")]
fn update(
    arrival: Arrival,
    y: usize,
    samples: &mut [f32],
    weights: &mut [f32],
    means: &mut [f32],
    squares: &mut [f32],
    held_values: &mut [f32],
    held_weights: &mut [f32],
) {
    let width = samples.len();
    // With all lengths known to be equal, the loop needs no bounds checks and vectorises.
    let weights = &mut weights[..width];
    let means = &mut means[..width];
    let squares = &mut squares[..width];
    let held_values = &mut held_values[..width];
    let held_weights = &mut held_weights[..width];
    let offset = arrival.offset + arrival.slope.1 * y as f32;
    for x in 0..width {
        let value = samples[x] * arrival.scale + offset + arrival.slope.0 * x as i32 as f32;
        let new = Sample { value, weight: if samples[x] == 0.0 { 0.0 } else { arrival.weight } };
        let held = Sample { value: held_values[x], weight: held_weights[x] };
        let displaces = (new.weight > 0.0) & ((held.weight == 0.0) | (new.value > held.value));
        let (held, entering) = if displaces { (new, held) } else { (held, new) };

        let pixel = Pixel { weight: weights[x], mean: means[x], squares: squares[x] }.add(entering, arrival.sky);
        weights[x] = pixel.weight;
        means[x] = pixel.mean;
        squares[x] = pixel.squares;
        held_values[x] = held.value;
        held_weights[x] = held.weight;
        samples[x] = pixel.add(held, arrival.sky).mean;
    }
}

#[derive(Clone, Copy)]
struct Sample {
    value: f32,
    weight: f32,
}

/// The accepted samples of one pixel: their total weight, their mean and their weighted sum of squared deviations.
#[derive(Clone, Copy)]
struct Pixel {
    weight: f32,
    mean: f32,
    squares: f32,
}

impl Pixel {
    /// Adds a sample by West's weighted update. A rejected sample still widens the spread by as much as it was allowed,
    /// so a pixel that has really changed is followed in the end.
    #[inline(always)]
    fn add(self, sample: Sample, sky: f32) -> Self {
        // This is far below any real weight, and keeps an empty pixel or sample from dividing by zero.
        const TINY_WEIGHT: f32 = 1e-6;
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        let mean_variance = 1.0 / (self.weight + TINY_WEIGHT);
        let sample_variance = 1.0 / (sample.weight + TINY_WEIGHT);
        let share = sample.weight / (self.weight + sample.weight + TINY_WEIGHT);
        let seeing_spread = SEEING_VARIATION * larger(self.mean - sky, 0.0);
        let expected_variance = sample_variance + mean_variance + 2.0 * share * seeing_spread * seeing_spread;
        let max_squared_deviation =
            REJECTION_SIGMAS * REJECTION_SIGMAS * larger(expected_variance, self.squares * mean_variance);

        let deviation = sample.value - self.mean;
        let accepted = deviation * deviation <= max_squared_deviation;
        Self {
            weight: if accepted { self.weight + sample.weight } else { self.weight },
            mean: if accepted { self.mean + share * deviation } else { self.mean },
            squares: self.squares
                + self.weight * share * if accepted { deviation * deviation } else { max_squared_deviation },
        }
    }
}
