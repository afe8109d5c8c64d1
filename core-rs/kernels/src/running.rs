//! A running weighted mean that rejects outliers as frames arrive.
//!
//! Each pixel holds its brightest sample back from the mean, and shows it only while it agrees with the others. So a
//! trail in the very first frame goes as soon as there is a second, and no frame needs to be kept.

use crate::Level;
use fearless_simd::dispatch;

/// The rows of state for each row of a channel: the sum of weights, the mean, the weighted sum of squared
/// deviations, the held sample and its weight. They start at 0.
pub const PLANES: usize = 5;

/// A sample further from the mean than this many sigmas is rejected.
const SIGMAS: f32 = 3.5;
/// Until a pixel has shown its own spread, seeing is taken to change its light above the sky by this share.
const SEEING: f32 = 0.25;

/// How one channel of a frame enters: as `sample * scale + offset + slope · (x, y)`.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub scale: f32,
    pub offset: f32,
    pub slope: (f32, f32),
    /// One over the variance of its noise, after scaling.
    pub weight: f32,
    /// The stack's background level.
    pub sky: f32,
}

/// Takes the samples of row `y` into `state`, and replaces them by the stack's pixels. A 0 adds nothing.
pub fn add_row(level: Level, arrival: Arrival, y: usize, state: &mut [f32], samples: &mut [f32]) {
    let width = samples.len();
    let mut planes = state.chunks_exact_mut(width);
    let [weights, means, squares, peaks, peak_weights] = [(); PLANES].map(|()| planes.next().expect("PLANES rows"));
    dispatch!(level, _ => update(arrival, y, samples, weights, means, squares, peaks, peak_weights));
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
    peaks: &mut [f32],
    peak_weights: &mut [f32],
) {
    let width = samples.len();
    let (weights, means, squares) = (&mut weights[..width], &mut means[..width], &mut squares[..width]);
    let (peaks, peak_weights) = (&mut peaks[..width], &mut peak_weights[..width]);
    let offset = arrival.offset + arrival.slope.1 * y as f32;
    for x in 0..width {
        let value = samples[x] * arrival.scale + offset + arrival.slope.0 * x as i32 as f32;
        let new = Sample { value, weight: if samples[x] == 0.0 { 0.0 } else { arrival.weight } };
        let held = Sample { value: peaks[x], weight: peak_weights[x] };
        let displaces = (new.weight > 0.0) & ((held.weight == 0.0) | (new.value > held.value));
        let (held, entering) = if displaces { (new, held) } else { (held, new) };

        let pixel = Pixel { weight: weights[x], mean: means[x], squares: squares[x] }.with(entering, arrival.sky);
        (weights[x], means[x], squares[x]) = (pixel.weight, pixel.mean, pixel.squares);
        (peaks[x], peak_weights[x]) = (held.value, held.weight);
        samples[x] = pixel.with(held, arrival.sky).mean;
    }
}

#[derive(Clone, Copy)]
struct Sample {
    value: f32,
    weight: f32,
}

#[derive(Clone, Copy)]
struct Pixel {
    weight: f32,
    mean: f32,
    squares: f32,
}

impl Pixel {
    /// West's weighted update. A rejected sample still widens the spread by as much as it was allowed, so a pixel
    /// that has really changed is followed in the end.
    #[inline(always)]
    fn with(self, sample: Sample, sky: f32) -> Self {
        // Far below any real weight, and keeps an empty pixel or sample from dividing by zero.
        const TINY: f32 = 1e-6;
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        let (per_own, per_sample) = (1.0 / (self.weight + TINY), 1.0 / (sample.weight + TINY));
        let share = sample.weight / (self.weight + sample.weight + TINY);
        let light = SEEING * larger(self.mean - sky, 0.0);
        let expected = per_sample + per_own + 2.0 * share * light * light;
        let allowed = SIGMAS * SIGMAS * larger(expected, self.squares * per_own);

        let deviation = sample.value - self.mean;
        let accepted = deviation * deviation <= allowed;
        Self {
            weight: if accepted { self.weight + sample.weight } else { self.weight },
            mean: if accepted { self.mean + share * deviation } else { self.mean },
            squares: self.squares + self.weight * share * if accepted { deviation * deviation } else { allowed },
        }
    }
}
