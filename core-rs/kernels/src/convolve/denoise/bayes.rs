//! Non-local Bayes (Lebrun, Buades and Morel 2013): patches that look alike in a first estimate are taken for samples
//! of one Gaussian model, and each becomes the likeliest patch under that model.

use super::{add_scaled, array_at, array_at_mut, patch_starts, weighted_sum};
use crate::Level;
use fearless_simd::dispatch;

/// The side of a patch, in pixels.
const PATCH_SIDE: usize = 6;
const PATCH_PIXELS: usize = PATCH_SIDE * PATCH_SIDE;
const PADDED_PIXELS: usize = PATCH_PIXELS.next_multiple_of(16);
/// The side of the square in which similar patches are sought.
const SEARCH_SIDE: usize = 32;
/// The number of patches that one model is estimated from. It exceeds their pixels, so the covariance has full rank.
const GROUP_SIZE: usize = 40;
/// The distance between the patches that may start a group, in pixels.
const GROUP_SPACING: usize = 5;
/// This share of a covariance's trace is added to its diagonal, so that single precision can invert it beside bright
/// stars.
const RIDGE_SHARE: f32 = 1e-4;

/// A patch's pixels row by row, and then zeros up to a whole number of vectors.
type Patch = [f32; PADDED_PIXELS];

/// Denoises planes of at least 37 by 37 pixels, given a first estimate of each. They share their groups of patches.
pub fn refine(level: Level, noisy: &[Vec<f32>], pilots: &[Vec<f32>], width: usize) -> Vec<Vec<f32>> {
    let length = noisy[0].len();
    let height = noisy[0].len() / width;
    let mut sums = vec![vec![0.0; length]; noisy.len()];
    let mut counts = vec![0.0; length];
    let mut is_done = vec![false; length];
    dispatch!(level, _ => for y in patch_starts(height, PATCH_SIDE, GROUP_SPACING) {
        for x in patch_starts(width, PATCH_SIDE, GROUP_SPACING) {
            if is_done[y * width + x] {
                continue;
            }
            let group = similar_patches(pilots, width, (x, y));
            for ((noisy, pilot), sums) in noisy.iter().zip(pilots).zip(&mut sums) {
                add_estimates(noisy, pilot, width, &group, sums);
            }
            for corner in group {
                is_done[corner] = true;
                for row in 0..PATCH_SIDE {
                    add_scaled(array_at_mut(&mut counts, corner + row * width), 1.0, &[1.0; PATCH_SIDE]);
                }
            }
        }
    });
    for plane in &mut sums {
        plane.iter_mut().zip(&counts).for_each(|(sum, count)| *sum /= count);
    }
    sums
}

/// The corners of the patches that are most like the one at `(x, y)`, which is among them.
#[inline(always)]
fn similar_patches(pilots: &[Vec<f32>], width: usize, (x, y): (usize, usize)) -> [usize; GROUP_SIZE] {
    const PLACES: u32 = (SEARCH_SIDE * SEARCH_SIDE) as u32;
    let start =
        |place: usize, length: usize| place.saturating_sub(SEARCH_SIDE / 2).min(length + 1 - PATCH_SIDE - SEARCH_SIDE);
    let left = start(x, width);
    let top = start(y, pilots[0].len() / width);
    // A key is a distance with the patch's place in its lowest bits. The bits of positive floats sort as the floats do.
    let mut keys = [0; SEARCH_SIDE * SEARCH_SIDE];
    for (row, keys) in keys.as_chunks_mut::<SEARCH_SIDE>().0.iter_mut().enumerate() {
        let mut distances = [1e-6_f32; SEARCH_SIDE];
        for pilot in pilots {
            for line in 0..PATCH_SIDE {
                let others: &[f32; SEARCH_SIDE + PATCH_SIDE - 1] = array_at(pilot, (top + row + line) * width + left);
                for (shift, own) in array_at::<PATCH_SIDE>(pilot, (y + line) * width + x).iter().enumerate() {
                    for (distance, other) in distances.iter_mut().zip(array_at::<SEARCH_SIDE>(others, shift)) {
                        *distance += (other - own) * (other - own);
                    }
                }
            }
        }
        for column in 0..SEARCH_SIDE {
            keys[column] = distances[column].to_bits() & !(PLACES - 1) | (row * SEARCH_SIDE + column) as u32;
        }
    }
    keys[(y - top) * SEARCH_SIDE + x - left] &= PLACES - 1;
    keys.select_nth_unstable(GROUP_SIZE);
    std::array::from_fn(|index| {
        let place = (keys[index] % PLACES) as usize;
        (top + place / SEARCH_SIDE) * width + left + place % SEARCH_SIDE
    })
}

/// The patches of a group less their mean, and that mean.
#[inline(always)]
fn centred(plane: &[f32], width: usize, group: &[usize; GROUP_SIZE]) -> ([Patch; GROUP_SIZE], Patch) {
    let mut patches = [[0.0; PADDED_PIXELS]; GROUP_SIZE];
    for (patch, corner) in patches.iter_mut().zip(group) {
        for row in 0..PATCH_SIDE {
            *array_at_mut::<PATCH_SIDE>(patch, row * PATCH_SIDE) = *array_at(plane, corner + row * width);
        }
    }
    let mean = weighted_sum(&[1.0 / GROUP_SIZE as f32; GROUP_SIZE], &patches);
    for patch in &mut patches {
        add_scaled(patch, -1.0, &mean);
    }
    (patches, mean)
}

#[inline(always)]
fn add_estimates(noisy: &[f32], pilot: &[f32], width: usize, group: &[usize; GROUP_SIZE], sums: &mut [f32]) {
    let (models, _) = centred(pilot, width, group);
    let mut matrix = [[0.0; PADDED_PIXELS]; PATCH_PIXELS];
    for (pixel, row) in matrix.iter_mut().enumerate() {
        let mut sum = [0.0; PADDED_PIXELS];
        for model in &models {
            add_scaled(&mut sum, model[pixel], model);
        }
        add_scaled(row, 1.0 / (GROUP_SIZE - 1) as f32, &sum);
    }
    // The variance of the noise is 1.
    let diagonal = 1.0 + RIDGE_SHARE * (0..PATCH_PIXELS).map(|pixel| matrix[pixel][pixel]).sum::<f32>();
    (0..PATCH_PIXELS).for_each(|pixel| matrix[pixel][pixel] += diagonal);
    invert(&mut matrix);
    let (patches, mean) = centred(noisy, width, group);
    for (patch, corner) in patches.iter().zip(group) {
        let mut estimate = mean;
        add_scaled(&mut estimate, 1.0, patch);
        add_scaled(&mut estimate, -1.0, &weighted_sum(patch, &matrix));
        for row in 0..PATCH_SIDE {
            add_scaled::<PATCH_SIDE>(
                array_at_mut(sums, corner + row * width),
                1.0,
                array_at(&estimate, row * PATCH_SIDE),
            );
        }
    }
}

/// Gauss-Jordan elimination in place. A positive definite matrix needs no search for pivots.
#[inline(always)]
fn invert(matrix: &mut [Patch; PATCH_PIXELS]) {
    for pivot in 0..PATCH_PIXELS {
        let mut unit = [0.0; PADDED_PIXELS];
        let reciprocal = 1.0 / std::mem::replace(&mut matrix[pivot][pivot], 1.0);
        add_scaled(&mut unit, reciprocal, &matrix[pivot]);
        for row in matrix.iter_mut() {
            let factor = row[pivot];
            add_scaled(row, -factor, &unit);
            row[pivot] = -factor * reciprocal;
        }
        matrix[pivot] = unit;
    }
}
