use crate::support::{Image, assert_near, at, image, levels, normal};
use starpipe_kernels::convolve::denoise::{refine, threshold};
use std::f64::consts::PI;

const WIDTH: usize = 43;
const HEIGHT: usize = 39;

/// A star on a sloping sky, with noise of this sigma.
fn scene(sigma: f32, seed: u64) -> Image {
    let mut random = fastrand::Rng::with_seed(seed);
    image(WIDTH, HEIGHT, 1, |x, y, _| {
        let squared_radius = (x as f32 - 17.3).powi(2) + (y as f32 - 21.6).powi(2);
        0.1 * x as f32 + 30.0 * (-squared_radius / 8.0).exp() + sigma * normal(&mut random)
    })
}

/// The corners of patches `step` apart, with those that touch the far edges.
fn corners(side: usize, step: usize) -> Vec<(usize, usize)> {
    let starts = |length: usize| (0..=length - side).filter(move |start| start % step == 0 || *start == length - side);
    starts(HEIGHT).flat_map(|y| starts(WIDTH).map(move |x| (x, y))).collect()
}

fn patch(plane: &Image, (x, y): (usize, usize), side: usize) -> Vec<f64> {
    (0..side * side).map(|pixel| at(plane, x + pixel % side, y + pixel / side, 0)).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The weighted mean of overlapping patches, as a sum and a total weight for each pixel.
struct Overlap(Vec<[f64; 2]>);

impl Overlap {
    fn new() -> Self {
        Self(vec![[0.0; 2]; WIDTH * HEIGHT])
    }

    fn add(&mut self, patch: &[f64], (x, y): (usize, usize), weight: f64) {
        let side = patch.len().isqrt();
        for (pixel, value) in patch.iter().enumerate() {
            let [sum, total] = &mut self.0[(y + pixel / side) * WIDTH + x + pixel % side];
            *sum += weight * value;
            *total += weight;
        }
    }

    fn mean(&self) -> Vec<f64> {
        self.0.iter().map(|[sum, total]| sum / total).collect()
    }
}

#[test]
fn thresholding_matches_a_plain_cosine_transform() {
    let noisy = scene(1.0, 1);
    let mut overlap = Overlap::new();
    for (side, step) in [(8, 2), (16, 4)] {
        let wave = |term: usize, x: usize| {
            let norm = (if term == 0 { 1.0 } else { 2.0 } / side as f64).sqrt();
            norm * (PI * (x as f64 + 0.5) * term as f64 / side as f64).cos()
        };
        let pattern =
            |term: usize| (0..side * side).map(move |at| wave(term % side, at % side) * wave(term / side, at / side));
        let basis: Vec<Vec<f64>> = (0..side * side).map(|term| pattern(term).collect()).collect();
        for corner in corners(side, step) {
            let pixels = patch(&noisy, corner, side);
            let mut estimate = vec![0.0; side * side];
            let mut kept = 0.0;
            for (term, pattern) in basis.iter().enumerate() {
                let strength = dot(pattern, &pixels);
                if term == 0 || strength.abs() > 2.7 {
                    estimate.iter_mut().zip(pattern).for_each(|(sum, value)| *sum += strength * value);
                    kept += 1.0;
                }
            }
            overlap.add(&estimate, corner, 1.0 / kept);
        }
    }
    for level in levels() {
        assert_near(&threshold(level, noisy.data(), WIDTH), &overlap.mean(), 2e-5, level);
    }
}

const SIDE: usize = 6;
const PIXELS: usize = SIDE * SIDE;
const GROUP: usize = 40;

/// The patches most like the one at `own`, in a window of 32 by 32. The kernel compares distances to 13 bits.
fn group_of(pilot: &Image, own: (usize, usize)) -> Vec<(usize, usize)> {
    let left = own.0.saturating_sub(16).min(WIDTH + 1 - SIDE - 32);
    let top = own.1.saturating_sub(16).min(HEIGHT + 1 - SIDE - 32);
    let mut window: Vec<_> = (top..top + 32).flat_map(|y| (left..left + 32).map(move |x| (x, y))).collect();
    let own = patch(pilot, own, SIDE);
    window.sort_by_cached_key(|&other| {
        let steps = patch(pilot, other, SIDE).into_iter().zip(&own).map(|(a, b)| (a - b) as f32);
        steps.fold(1e-6, |sum, step| sum + step * step).to_bits() >> 10
    });
    window[..GROUP].to_vec()
}

/// The patches of a group less their mean, and that mean.
fn centred(plane: &Image, group: &[(usize, usize)]) -> (Vec<Vec<f64>>, Vec<f64>) {
    let mut patches: Vec<_> = group.iter().map(|&corner| patch(plane, corner, SIDE)).collect();
    let mean_at = |pixel: usize| patches.iter().map(|patch| patch[pixel]).sum::<f64>() / GROUP as f64;
    let mean: Vec<f64> = (0..PIXELS).map(mean_at).collect();
    for patch in &mut patches {
        patch.iter_mut().zip(&mean).for_each(|(value, mean)| *value -= mean);
    }
    (patches, mean)
}

/// Gaussian elimination, for a positive definite matrix.
fn solve(mut matrix: Vec<Vec<f64>>, mut vector: Vec<f64>) -> Vec<f64> {
    for pivot in 0..PIXELS {
        let pivot_row = matrix[pivot].clone();
        for row in pivot + 1..PIXELS {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            matrix[row].iter_mut().zip(&pivot_row).for_each(|(value, above)| *value -= factor * above);
            vector[row] -= factor * vector[pivot];
        }
    }
    for row in (0..PIXELS).rev() {
        vector[row] = (vector[row] - dot(&matrix[row][row + 1..], &vector[row + 1..])) / matrix[row][row];
    }
    vector
}

#[test]
fn refining_matches_plain_non_local_bayes() {
    let noisy = scene(1.0, 1);
    let pilot = scene(0.3, 2);
    let mut overlap = Overlap::new();
    let mut done = std::collections::HashSet::new();
    for corner in corners(SIDE, 5) {
        if done.contains(&corner) {
            continue;
        }
        let group = group_of(&pilot, corner);
        let (models, _) = centred(&pilot, &group);
        let covariance =
            |a: usize, b: usize| models.iter().map(|model| model[a] * model[b]).sum::<f64>() / (GROUP - 1) as f64;
        let diagonal = 1.0 + 1e-4 * (0..PIXELS).map(|pixel| covariance(pixel, pixel)).sum::<f64>();
        let row = |a| (0..PIXELS).map(|b| covariance(a, b) + if a == b { diagonal } else { 0.0 }).collect();
        let matrix: Vec<Vec<f64>> = (0..PIXELS).map(row).collect();
        let (patches, mean) = centred(&noisy, &group);
        for (patch, &corner) in patches.iter().zip(&group) {
            let noise = solve(matrix.clone(), patch.clone());
            let estimate: Vec<f64> = (0..PIXELS).map(|pixel| mean[pixel] + patch[pixel] - noise[pixel]).collect();
            overlap.add(&estimate, corner, 1.0);
        }
        done.extend(group);
    }
    for level in levels() {
        let found = refine(level, &[noisy.data().to_vec()], &[pilot.data().to_vec()], WIDTH);
        assert_near(&found[0], &overlap.mean(), 1e-3, level);
    }
}
