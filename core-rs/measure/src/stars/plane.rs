//! One channel in memory, with the few filters that the searches for faint and trailed stars share.

use crate::{Between, MAD_TO_SIGMA, median_of};
use rayon::prelude::*;
use starpipe_frame::image::Image;

/// About this many pixels give a noise estimate.
const NOISE_SAMPLES: usize = 20_000;
/// A hundredth of a 16-bit step: keeps noiseless images from dividing by zero.
pub const MIN_NOISE: f32 = 1.5e-7;

/// Pixels by rows.
pub struct Plane {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// The values, row after row.
    pub pixels: Vec<f32>,
}

impl Plane {
    /// A copy of an image's first channel.
    pub fn of(image: &Image) -> Self {
        let view = image.view();
        let shape = view.shape();
        Self::from_fn(shape.width, shape.height, |x, y| view.row(0, y)[x])
    }

    /// Each pixel is `value(x, y)`.
    pub fn from_fn(width: usize, height: usize, value: impl Fn(usize, usize) -> f32 + Sync) -> Self {
        let mut pixels = vec![0.0; width * height];
        pixels.par_chunks_mut(width).enumerate().for_each(|(y, row)| {
            for (x, pixel) in row.iter_mut().enumerate() {
                *pixel = value(x, y);
            }
        });
        Self { width, height, pixels }
    }

    /// A plane of this size, whose pixels are `value(x, y)`.
    pub fn like(&self, value: impl Fn(usize, usize) -> f32 + Sync) -> Self {
        Self::from_fn(self.width, self.height, value)
    }

    /// The pixel at a column and a row.
    #[inline]
    pub fn at(&self, x: usize, y: usize) -> f32 {
        self.pixels[y * self.width + x]
    }

    /// The bilinear interpolation between two columns and two rows.
    #[inline]
    pub fn interpolated(&self, across: Between, down: Between) -> f32 {
        down.blend(|row| across.blend(|column| self.at(column, row)))
    }

    fn row(&self, y: usize) -> &[f32] {
        &self.pixels[y * self.width..][..self.width]
    }

    /// The difference from a plane of the same size.
    pub fn minus(&self, other: &Self) -> Self {
        self.like(|x, y| self.at(x, y) - other.at(x, y))
    }

    /// The means of squares of four pixels.
    pub fn halved(&self) -> Self {
        let pair = |x: usize, y: usize| self.at(2 * x, y) + self.at(2 * x + 1, y);
        Self::from_fn(self.width / 2, self.height / 2, |x, y| (pair(x, 2 * y) + pair(x, 2 * y + 1)) / 4.0)
    }

    /// A Gaussian blur. The border is mirrored.
    pub fn blurred(&self, sigma: f32) -> Self {
        let radius = (3.0 * sigma).ceil() as usize;
        let bell = |tap: usize| (-0.5 * (tap.abs_diff(radius) as f32 / sigma).powi(2)).exp();
        let total: f32 = (0..=2 * radius).map(bell).sum();
        let weights: Vec<f32> = (0..=2 * radius).map(|tap| bell(tap) / total).collect();
        let mirrored = |padded: usize, length: usize| {
            let index = padded.abs_diff(radius);
            index.min((2 * (length - 1)).saturating_sub(index))
        };
        let add = |sums: &mut [f32], values: &[f32], weight: f32| {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        };

        let mut pixels = vec![0.0; self.pixels.len()];
        pixels.par_chunks_mut(self.width).enumerate().for_each(|(y, out)| {
            let mut down = vec![0.0; self.width];
            for (tap, &weight) in weights.iter().enumerate() {
                add(&mut down, self.row(mirrored(y + tap, self.height)), weight);
            }
            let padded: Vec<f32> = (0..self.width + 2 * radius).map(|x| down[mirrored(x, self.width)]).collect();
            for (tap, &weight) in weights.iter().enumerate() {
                add(out, &padded[tap..], weight);
            }
        });
        Self { pixels, ..*self }
    }

    /// The sky: the medians of squares of about `side` pixels, joined by straight lines.
    pub fn sky(&self, side: usize) -> Self {
        let columns = (self.width / side).max(2);
        let rows = (self.height / side).max(2);
        let medians = Self::from_fn(columns, rows, |column, row| {
            let across = column * self.width / columns..(column + 1) * self.width / columns;
            let down = row * self.height / rows..(row + 1) * self.height / rows;
            median_of(&mut down.flat_map(|y| &self.row(y)[across.clone()]).copied().collect::<Vec<_>>())
        });
        self.like(|x, y| {
            medians.interpolated(Between::at_pixel(x, self.width, columns), Between::at_pixel(y, self.height, rows))
        })
    }

    /// The median of a pixel and its neighbours.
    pub fn local_median(&self, x: usize, y: usize) -> f32 {
        let near = |centre: usize, step: usize, length: usize| (centre + step).saturating_sub(1).min(length - 1);
        let mut around: [f32; 9] =
            std::array::from_fn(|index| self.at(near(x, index % 3, self.width), near(y, index / 3, self.height)));
        median_of(&mut around)
    }

    /// Takes each row's median from it, and then each column's: the banding of a sensor's readout.
    pub fn without_banding(&self) -> Self {
        let rows: Vec<f32> = (0..self.height).into_par_iter().map(|y| median_of(&mut self.row(y).to_vec())).collect();
        let column = |x: usize| median_of(&mut (0..self.height).map(|y| self.at(x, y) - rows[y]).collect::<Vec<_>>());
        let columns: Vec<f32> = (0..self.width).into_par_iter().map(column).collect();
        self.like(|x, y| self.at(x, y) - rows[y] - columns[x])
    }

    /// The robust spread about zero, over the pixels at which `image` has data.
    pub fn noise(&self, image: &Self) -> f32 {
        let step = (self.pixels.len() / NOISE_SAMPLES) | 1;
        let samples = self.pixels.iter().zip(&image.pixels).step_by(step);
        let mut sizes: Vec<f32> = samples.filter(|(_, data)| **data != 0.0).map(|(value, _)| value.abs()).collect();
        (MAD_TO_SIGMA * median_of(&mut sizes)).max(MIN_NOISE)
    }
}
