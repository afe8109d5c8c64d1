//! Compares a band of a frame with the reference's, once they are nearly aligned.
//!
//! The frame is fitted as a gain times the reference, moved by a small step along its slopes. That step raises their
//! correlation most (Lucas and Kanade 1981). Noise is as likely to lower the gain as to raise it.

use super::Shift;
use super::pyramid::zeros;
use super::resample::Overlap;
use nalgebra::{Matrix3, Vector3};
use starpipe_frame::Result;
use starpipe_frame::image::Image;
use starpipe_kernels::Shape;

const TERMS: usize = 11;
/// A step is at most this many pixels of its level, as the slopes describe a band no further.
const LONGEST_STEP: f32 = 1.5;
/// A frame with less than this share of the reference's detail takes shorter steps, as they are mostly noise.
const WEAKEST_GAIN: f32 = 0.3;

/// Sums of products over some pixels. `x` and `y` stand for the reference's slopes.
pub struct Moments {
    pub pixels: f32,
    pub frame_frame: f32,
    pub frame_reference: f32,
    frame_slopes: [f32; 2],
    pub reference_reference: f32,
    reference_slopes: [f32; 2],
    xx: f32,
    xy: f32,
    yy: f32,
}

/// The moments in each square cell of `side` pixels, as an image with a channel for each sum.
pub fn by_cell(frame: &Image, reference: &Image, overlap: &Overlap, side: usize) -> Result<Image> {
    let Shape { width, height, .. } = reference.shape();
    let mut cells = zeros(Shape { width: width.div_ceil(side), height: height.div_ceil(side), channels: TERMS })?;
    if overlap.pixels() == 0 {
        return Ok(cells);
    }
    let columns = overlap.columns.clone();
    let mut column_sums: [Vec<f32>; TERMS] = std::array::from_fn(|_| vec![0.0; width]);
    let ones = vec![1.0; columns.len()];
    let mut x = vec![0.0; columns.len()];
    let mut y = vec![0.0; columns.len()];
    for row in overlap.rows.clone() {
        let middle = reference.row(0, row);
        set_slopes(&mut x, &middle[columns.start - 1..], &middle[columns.start + 1..]);
        set_slopes(&mut y, &reference.row(0, row - 1)[columns.start..], &reference.row(0, row + 1)[columns.start..]);
        let own = &frame.row(0, row)[columns.clone()];
        let model = &middle[columns.clone()];
        let factors: [[&[f32]; 2]; TERMS] = [
            [&ones, &ones],
            [own, own],
            [own, model],
            [own, &x],
            [own, &y],
            [model, model],
            [model, &x],
            [model, &y],
            [&x, &x],
            [&x, &y],
            [&y, &y],
        ];
        for (sums, [first, second]) in column_sums.iter_mut().zip(factors) {
            for ((sum, first), second) in sums[columns.clone()].iter_mut().zip(first).zip(second) {
                *sum += first * second;
            }
        }
        if (row + 1) % side == 0 || row + 1 == overlap.rows.end {
            for (term, sums) in column_sums.iter_mut().enumerate() {
                for (cell, part) in cells.row_mut(term, row / side).iter_mut().zip(sums.chunks(side)) {
                    *cell = part.iter().sum();
                }
                sums.fill(0.0);
            }
        }
    }
    Ok(cells)
}

fn set_slopes(slopes: &mut [f32], before: &[f32], after: &[f32]) {
    for ((slope, before), after) in slopes.iter_mut().zip(before).zip(after) {
        *slope = 0.5 * (after - before);
    }
}

impl Moments {
    /// The moments of the whole overlap.
    pub fn of(frame: &Image, reference: &Image, overlap: &Overlap) -> Result<Self> {
        let shape = reference.shape();
        Ok(Self::at(&by_cell(frame, reference, overlap, shape.width.max(shape.height))?, 0, 0))
    }

    /// One cell of the result of [`by_cell`].
    pub fn at(cells: &Image, column: usize, row: usize) -> Self {
        let term = |index: usize| cells.row(index, row)[column];
        Self {
            pixels: term(0),
            frame_frame: term(1),
            frame_reference: term(2),
            frame_slopes: [term(3), term(4)],
            reference_reference: term(5),
            reference_slopes: [term(6), term(7)],
            xx: term(8),
            xy: term(9),
            yy: term(10),
        }
    }

    /// The correlation coefficient, or 0 if either band is empty.
    pub fn correlation(&self) -> f32 {
        let norm = self.frame_frame.sqrt() * self.reference_reference.sqrt();
        if norm > 0.0 { self.frame_reference / norm } else { 0.0 }
    }

    /// What to add to the frame's shift, in pixels of the level. `brightness` is the frame's against the reference's.
    /// A direction in which the slopes' power is below `damping` a pixel, as along a limb, gets hardly any step.
    pub fn step(&self, brightness: f32, damping: f32) -> Shift {
        let damping = damping * self.pixels;
        let [reference_x, reference_y] = self.reference_slopes;
        let normal = Matrix3::from_columns(&[
            Vector3::new(self.reference_reference, reference_x, reference_y),
            Vector3::new(reference_x, self.xx + damping, self.xy),
            Vector3::new(reference_y, self.xy, self.yy + damping),
        ]);
        let Some(factors) = normal.cast::<f64>().cholesky() else { return [0.0; 2] };
        let products = Vector3::new(self.frame_reference, self.frame_slopes[0], self.frame_slopes[1]);
        let fit = factors.solve(&products.cast::<f64>()).cast::<f32>();
        let gain = fit[0].max(WEAKEST_GAIN * brightness);
        [fit[1], fit[2]].map(|along| (-along / gain).clamp(-LONGEST_STEP, LONGEST_STEP))
    }
}
