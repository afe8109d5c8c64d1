use crate::support::{assert_near, levels, normal};
use starpipe_kernels::running::{Arrival, PLANES, add_row};

const WIDTH: usize = 83;
const ROW: usize = 7;
const SKY: f32 = 0.1;
const NOISE: f32 = 0.002;
const PLAIN: Arrival = Arrival { scale: 1.0, offset: 0.0, slope: (0.0, 0.0), weight: 1.0 / (NOISE * NOISE), sky: SKY };

#[derive(Clone, Copy)]
struct Sample {
    value: f64,
    weight: f64,
}

/// One pixel of a live stack, with branches and in double precision.
#[derive(Clone, Copy, Default)]
struct Pixel {
    weight: f64,
    mean: f64,
    squares: f64,
    brightest: Option<Sample>,
}

impl Pixel {
    fn average_in(&mut self, Sample { value, weight }: Sample) {
        if self.weight == 0.0 {
            self.mean = value;
            self.weight = weight;
            return;
        }
        let share = weight / (self.weight + weight);
        let seeing = 0.25 * (self.mean - f64::from(SKY)).max(0.0);
        let expected = 1.0 / weight + 1.0 / self.weight + 2.0 * share * seeing * seeing;
        let limit = 3.5 * expected.max(self.squares / self.weight).sqrt();
        let deviation = value - self.mean;
        self.squares += self.weight * share * deviation.abs().min(limit).powi(2);
        if deviation.abs() <= limit {
            self.mean += share * deviation;
            self.weight += weight;
        }
    }

    fn add(&mut self, sample: Sample) {
        match self.brightest {
            None => self.brightest = Some(sample),
            Some(held) if sample.value > held.value => {
                self.brightest = Some(sample);
                self.average_in(held);
            }
            Some(_) => self.average_in(sample),
        }
    }

    fn shown(mut self) -> f64 {
        if let Some(held) = self.brightest {
            self.average_in(held);
        }
        self.mean
    }
}

#[test]
fn a_night_with_trails_and_gaps_matches_the_plain_version_after_each_frame() {
    for level in levels() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut state = vec![0.0; PLANES * WIDTH];
        let mut pixels = [Pixel::default(); WIDTH];
        for frame in 0..30 {
            let scale = 0.9 + 0.2 * random.f32();
            let weight = PLAIN.weight * (0.5 + random.f32());
            let arrival = Arrival { scale, offset: 0.01, slope: (1e-4, -2e-4), weight, sky: SKY };
            let mut samples = [0.0; WIDTH];
            for (x, (sample, pixel)) in samples.iter_mut().zip(&mut pixels).enumerate() {
                if random.f32() < 0.15 {
                    continue;
                }
                let star = if x % 9 == 0 { 0.3 } else { 0.0 };
                let trail = if random.f32() < 0.08 { 0.4 } else { 0.0 };
                let value = SKY + star + trail + NOISE * normal(&mut random);
                *sample = (value - 0.01 - 1e-4 * x as f32 + 2e-4 * ROW as f32) / scale;
                pixel.add(Sample { value: value.into(), weight: weight.into() });
            }
            add_row(level, arrival, ROW, &mut state, &mut samples);
            assert_near(&samples, &pixels.map(Pixel::shown), 1e-6, (level, frame));
        }
    }
}

#[test]
fn a_trail_in_the_first_frame_goes_and_the_rest_is_a_weighted_mean() {
    for level in levels() {
        let mut state = vec![0.0; PLANES * WIDTH];
        for (value, weight, wanted) in [(0.9, 1.0, 0.9), (0.100, 1.0, 0.100), (0.104, 3.0, 0.103), (0.0, 1.0, 0.103)] {
            let mut samples = [value; WIDTH];
            add_row(level, Arrival { weight: weight * PLAIN.weight, ..PLAIN }, ROW, &mut state, &mut samples);
            assert_near(&samples, &[wanted; WIDTH], 1e-6, (level, value));
        }
    }
}
