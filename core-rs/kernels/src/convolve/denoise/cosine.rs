//! A first estimate: hard thresholds on the cosine transforms of overlapping patches (Yu and Sapiro 2011).

use super::{add_scaled, array_at, array_at_mut, patch_starts, weighted_sum};
use crate::Level;
use fearless_simd::dispatch;
use std::array::from_fn;

type Square<const SIDE: usize> = [[f32; SIDE]; SIDE];

/// A term below this many sigmas is taken to be noise, and is dropped.
const THRESHOLD_SIGMAS: f32 = 2.7;

/// Denoises a plane with patches of two sizes: small ones suit stars, and large ones the sky. A patch counts for more
/// the fewer terms it keeps.
pub fn threshold(level: Level, noisy: &[f32], width: usize) -> Vec<f32> {
    let mut sums = vec![0.0; noisy.len()];
    let mut weights = vec![0.0; noisy.len()];
    dispatch!(level, _ => {
        add_patches::<8>(noisy, width, 2, &mut sums, &mut weights);
        add_patches::<16>(noisy, width, 4, &mut sums, &mut weights);
    });
    sums.iter_mut().zip(&weights).for_each(|(sum, weight)| *sum /= weight);
    sums
}

#[inline(always)]
fn add_patches<const SIDE: usize>(noisy: &[f32], width: usize, step: usize, sums: &mut [f32], weights: &mut [f32]) {
    let basis: Square<SIDE> = from_fn(|term| {
        let norm = (if term == 0 { 1.0 } else { 2.0 } / SIDE as f64).sqrt();
        from_fn(|x| (norm * (std::f64::consts::PI * (x as f64 + 0.5) * term as f64 / SIDE as f64).cos()) as f32)
    });
    let transposed: Square<SIDE> = from_fn(|x| from_fn(|term| basis[term][x]));
    // The patches of one strip of rows share the transform along the columns, and its inverse.
    let mut strip = vec![0.0; SIDE * width];
    let mut strip_sums = vec![0.0; SIDE * width];
    let mut strip_weights = vec![0.0; width];
    for top in patch_starts(noisy.len() / width, SIDE, step) {
        let rows = top * width..(top + SIDE) * width;
        strip.fill(0.0);
        strip_sums.fill(0.0);
        strip_weights.fill(0.0);
        add_mixed_rows(&basis, &noisy[rows.clone()], &mut strip);
        for left in patch_starts(width, SIDE, step) {
            let mut patch = [[0.0; SIDE]; SIDE];
            for (y, row) in patch.iter_mut().enumerate() {
                *row = *array_at(&strip, y * width + left);
            }
            let mut terms = product(&patch, &transposed);
            let weight = 1.0 / drop_weak_terms(&mut terms) as f32;
            for (y, row) in product(&terms, &basis).iter().enumerate() {
                add_scaled(array_at_mut(&mut strip_sums, y * width + left), weight, row);
            }
            add_scaled(array_at_mut(&mut strip_weights, left), weight, &[1.0; SIDE]);
        }
        add_mixed_rows(&transposed, &strip_sums, &mut sums[rows.clone()]);
        for row in weights[rows].chunks_exact_mut(width) {
            row.iter_mut().zip(&strip_weights).for_each(|(sum, weight)| *sum += weight);
        }
    }
}

/// Clears the terms that noise can explain, except the mean, and counts those that are left.
#[inline(always)]
fn drop_weak_terms<const SIDE: usize>(terms: &mut Square<SIDE>) -> u32 {
    let mean = std::mem::take(&mut terms[0][0]);
    let mut kept = 1;
    for term in terms.as_flattened_mut() {
        kept += u32::from(term.abs() > THRESHOLD_SIGMAS);
        *term = if term.abs() > THRESHOLD_SIGMAS { *term } else { 0.0 };
    }
    terms[0][0] = mean;
    kept
}

/// Adds the product of a matrix and a strip of `SIDE` rows to another strip.
#[inline(always)]
fn add_mixed_rows<const SIDE: usize>(matrix: &Square<SIDE>, strip: &[f32], sums: &mut [f32]) {
    let width = strip.len() / SIDE;
    let mut done = 0;
    for left in patch_starts(width, SIDE, SIDE) {
        let mut block = [[0.0; SIDE]; SIDE];
        for (y, row) in block.iter_mut().enumerate() {
            *row = *array_at(strip, y * width + left);
        }
        // The last block may overlap the one before.
        block.iter_mut().for_each(|row| row[..done - left].fill(0.0));
        for (y, row) in product(matrix, &block).iter().enumerate() {
            add_scaled(array_at_mut(sums, y * width + left), 1.0, row);
        }
        done = left + SIDE;
    }
}

#[inline(always)]
fn product<const SIDE: usize>(left: &Square<SIDE>, right: &Square<SIDE>) -> Square<SIDE> {
    let mut result = [[0.0; SIDE]; SIDE];
    for (out, factors) in result.iter_mut().zip(left) {
        *out = weighted_sum(factors, right);
    }
    result
}
