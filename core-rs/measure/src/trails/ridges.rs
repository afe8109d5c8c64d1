//! Turns a plane into the evidence that each cell gives for a line that runs down it.

use crate::stars::plane::Plane;
use crate::{MAD_TO_SIGMA, median_and_mad, median_of};

/// A cell is compared with those this many cells to its left and right.
const FLANK_CELLS: usize = 2;
/// No cell counts for more than this many sigmas, so a line needs many cells, and a few stars do not make one.
const CLIP_SIGMAS: f32 = 2.5;
/// The noise is measured in squares of about this many cells a side. It includes the texture of a nebula.
const NOISE_SQUARE: usize = 32;
/// Every this many cells of a square are enough to measure its noise.
const NOISE_STRIDE: usize = 5;
/// A column whose mean is within this many sigmas of those of the others shows only the sensor's banding.
const BANDING_SIGMAS: f32 = 3.0;

/// How far each cell stands above its sides, in clipped sigmas of the local noise. It is 0 where data are missing.
pub struct Ridges {
    pub plane: Plane,
}

impl Ridges {
    pub fn of(plane: &Plane) -> Self {
        let mut pixels = vec![0.0; plane.pixels.len()];
        for (out, row) in pixels.chunks_exact_mut(plane.width).zip(plane.pixels.chunks_exact(plane.width)) {
            let triples = row.iter().zip(&row[FLANK_CELLS..]).zip(&row[2 * FLANK_CELLS..]);
            for (out, ((&left, &centre), &right)) in out[FLANK_CELLS..].iter_mut().zip(triples) {
                let has_data = (left != 0.0) & (centre != 0.0) & (right != 0.0);
                *out = if has_data { centre - (left + right) / 2.0 } else { 0.0 };
            }
        }
        let mut plane = Plane { pixels, ..*plane };
        divide_by_noise(&mut plane);
        remove_banding(&mut plane);
        Self { plane }
    }

    /// The value between two columns of a row, or 0 outside the plane.
    #[inline]
    pub fn at(&self, x: f32, y: usize) -> f32 {
        if !self.has_column(x) {
            return 0.0;
        }
        let column = x as usize;
        let share = x - column as f32;
        self.plane.at(column, y) * (1.0 - share) + self.plane.at(column + 1, y) * share
    }

    /// Whether `x` lies between two columns of the plane.
    #[inline]
    pub fn has_column(&self, x: f32) -> bool {
        x >= 0.0 && x < (self.plane.width - 1) as f32
    }
}

fn divide_by_noise(plane: &mut Plane) {
    let width = plane.width;
    let square_width = width.div_ceil((width / NOISE_SQUARE).max(1));
    let square_height = plane.height.div_ceil((plane.height / NOISE_SQUARE).max(1));
    let mut sizes = Vec::new();
    for band in plane.pixels.chunks_mut(square_height * width) {
        for left in (0..width).step_by(square_width) {
            let columns = left..(left + square_width).min(width);
            sizes.clear();
            for (y, row) in band.chunks_exact(width).enumerate() {
                let samples = row[columns.clone()].iter().skip(2 * y % NOISE_STRIDE).step_by(NOISE_STRIDE);
                sizes.extend(samples.filter(|value| **value != 0.0).map(|value| value.abs()));
            }
            let noise = MAD_TO_SIGMA * median_of(&mut sizes);
            let factor = if noise.is_normal() { noise.recip() } else { 0.0 };
            for row in band.chunks_exact_mut(width) {
                for value in &mut row[columns.clone()] {
                    *value = (*value * factor).clamp(-CLIP_SIGMAS, CLIP_SIGMAS);
                }
            }
        }
    }
}

/// Takes from each column as much of its mean as is usual for a column. A trail along a column keeps the rest.
fn remove_banding(plane: &mut Plane) {
    let mut means = vec![0.0; plane.width];
    for row in plane.pixels.chunks_exact(plane.width) {
        means.iter_mut().zip(row).for_each(|(mean, value)| *mean += value);
    }
    means.iter_mut().for_each(|mean| *mean /= plane.height as f32);
    let (median, mad) = median_and_mad(&mut means.clone());
    let limit = BANDING_SIGMAS * MAD_TO_SIGMA * mad;
    means.iter_mut().for_each(|mean| *mean = mean.max(median - limit).min(median + limit));
    for row in plane.pixels.chunks_exact_mut(plane.width) {
        row.iter_mut().zip(&means).for_each(|(value, mean)| *value = if *value == 0.0 { 0.0 } else { *value - mean });
    }
}

/// The plane with its rows as columns.
pub fn transposed(plane: &Plane) -> Plane {
    Plane::from_fn(plane.height, plane.width, |x, y| plane.at(y, x))
}

/// The medians of squares of four cells, which a star in one of them does not raise.
pub fn halved_without_stars(plane: &Plane) -> Plane {
    Plane::from_fn(plane.width / 2, plane.height / 2, |x, y| {
        let [a, b] = [plane.at(2 * x, 2 * y), plane.at(2 * x + 1, 2 * y)];
        let [c, d] = [plane.at(2 * x, 2 * y + 1), plane.at(2 * x + 1, 2 * y + 1)];
        let has_data = a != 0.0 && b != 0.0 && c != 0.0 && d != 0.0;
        if has_data { (a.min(b).max(c.min(d)) + a.max(b).min(c.max(d))) / 2.0 } else { 0.0 }
    })
}
