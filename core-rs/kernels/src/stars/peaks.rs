//! Local maxima of the smoothed image that stand above their surroundings on all sides.

use super::HALO;
use crate::{TileMut, TileRef, load};
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// How far away a peak's surroundings are. Comparing with them needs no model of the sky.
const SURROUNDINGS_PIXELS: usize = 7;
/// How many differences the noise is estimated from.
const NOISE_SAMPLES: usize = 2000;
/// For normal noise, sigma is this many median absolute deviations.
const SIGMA_PER_MAD: f32 = 1.4826;
/// A tenth of a 16-bit step. This floor keeps noiseless images from dividing by zero.
const MIN_NOISE: f32 = 1.5e-6;

/// A pixel that may be the centre of a star.
pub struct Peak {
    /// Its column in the band.
    pub x: usize,
    /// Its row in the band.
    pub y: usize,
    /// Its height above its surroundings, in sigmas of the noise.
    pub significance: f32,
}

/// Smooths `band` into `smooth`, and gives the peaks above `threshold` row by row, with the noise that their
/// significance is measured in.
#[simd]
pub fn find<S: Simd>(simd: S, band: &TileRef, smooth: &mut TileMut, threshold: f32) -> (Vec<Peak>, f32) {
    blur(band, smooth);
    let smooth = smooth.view();
    let noise = noise(&smooth);
    let shape = smooth.shape();
    let lanes = S::f32s::LEN;
    let mut peaks = Vec::new();
    for y in HALO..shape.height - HALO {
        let above = smooth.row(0, y - SURROUNDINGS_PIXELS);
        let row = smooth.row(0, y);
        let below = smooth.row(0, y + SURROUNDINGS_PIXELS);
        let end = shape.width - HALO;
        for x in (HALO..end).step_by(lanes) {
            // The last vector steps back to stay inside the row, and its repeated lanes are skipped below.
            let start = x.min(shape.width - SURROUNDINGS_PIXELS - 2 - lanes);
            let sideways = load(simd, row, start - SURROUNDINGS_PIXELS) + load(simd, row, start + SURROUNDINGS_PIXELS);
            let contrast =
                load(simd, row, start) - sideways.max(load(simd, above, start) + load(simd, below, start)) * 0.5;
            let mut candidates = contrast.simd_gt(threshold * noise).to_bitmask();
            while candidates != 0 {
                let lane = candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                if (x..end).contains(&(start + lane)) && is_summit(&smooth, start + lane, y) {
                    peaks.push(Peak { x: start + lane, y, significance: contrast[lane] / noise });
                }
            }
        }
    }
    (peaks, noise)
}

/// The binomial filter 1 4 6 4 1 in both directions, about a matched filter for a star of 2.4 pixels.
/// The two outermost rows and columns are left unset.
#[inline(always)]
fn blur(band: &TileRef, smooth: &mut TileMut) {
    let shape = band.shape();
    let mut down = vec![0.0; shape.width];
    for y in 2..shape.height - 2 {
        binomial(std::array::from_fn(|tap| band.row(0, y + tap - 2)), &mut down);
        binomial(std::array::from_fn(|tap| &down[tap..]), &mut smooth.row_mut(0, y)[2..shape.width - 2]);
    }
}

#[inline(always)]
fn binomial([a, b, c, d, e]: [&[f32]; 5], out: &mut [f32]) {
    let length = out.len();
    let a = &a[..length];
    let b = &b[..length];
    let c = &c[..length];
    let d = &d[..length];
    let e = &e[..length];
    for index in 0..length {
        out[index] = (a[index] + e[index] + 4.0 * (b[index] + d[index]) + 6.0 * c[index]) / 16.0;
    }
}

/// The robust spread of a pixel less the mean of two of its surroundings.
fn noise(smooth: &TileRef) -> f32 {
    let shape = smooth.shape();
    let width = shape.width - 2 * HALO;
    let height = shape.height - 2 * HALO;
    let step = (width * height / NOISE_SAMPLES) | 1;
    let mut differences: Vec<f32> = (0..width * height)
        .step_by(step)
        .map(|index| (smooth.row(0, HALO + index / width), HALO + index % width))
        .filter(|&(row, x)| row[x] != 0.0)
        .map(|(row, x)| (row[x] - (row[x - SURROUNDINGS_PIXELS] + row[x + SURROUNDINGS_PIXELS]) / 2.0).abs())
        .collect();
    if differences.is_empty() {
        return f32::MAX.sqrt();
    }
    let middle = differences.len() / 2;
    (SIGMA_PER_MAD * *differences.select_nth_unstable_by(middle, f32::total_cmp).1).max(MIN_NOISE)
}

/// Whether nothing within two pixels is higher. Of equal pixels, the first counts.
#[inline(always)]
fn is_summit(smooth: &TileRef, x: usize, y: usize) -> bool {
    let value = smooth.row(0, y)[x];
    [2, 1, 3, 0, 4].into_iter().all(|dy| {
        let row = &smooth.row(0, y + dy - 2)[x - 2..x + 3];
        row.iter().enumerate().all(|(dx, &other)| other < value || (other == value && (dy, dx) >= (2, 2)))
    })
}
