//! One layer in memory, at full size or binned, and the level and noise of its sky.

use crate::median_of;
use rayon::prelude::*;
use starpipe_frame::Result;
use starpipe_frame::buffer::Buffer;

/// The sky is sampled at about this many places.
const SKY_SAMPLES: usize = 30_000;
/// A hundredth of a 16-bit step: keeps noiseless images from dividing by zero.
const LEAST_NOISE: f32 = 1.5e-7;
/// The lower quartile of the absolute value of normal noise, in sigmas.
const LOWER_QUARTILE: f32 = 0.3186;
/// Differences beyond this many sigmas are stars and hot pixels.
const CLIP_SIGMAS: f32 = 4.0;

/// The steps to the pixels around one.
pub const NEIGHBOURS: [(isize, isize); 8] = [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)];

pub struct Plane {
    pub width: usize,
    pub height: usize,
    /// The side of one of its pixels, in the sensor's.
    pub bin: usize,
    /// The standard deviation of the sky in one of its pixels.
    pub noise: f32,
    pub pixels: Buffer,
}

impl Plane {
    #[inline]
    pub fn row(&self, y: usize) -> &[f32] {
        &self.pixels[y * self.width..][..self.width]
    }

    /// None outside the plane.
    #[inline]
    pub fn get(&self, x: isize, y: isize) -> Option<f32> {
        let is_inside = (x as usize) < self.width && (y as usize) < self.height;
        is_inside.then(|| self.pixels[y as usize * self.width + x as usize])
    }

    /// A place among its pixels, as one among the sensor's.
    pub fn to_sensor(&self, position: f32) -> f32 {
        (position + 0.5) * self.bin as f32 - 0.5
    }

    /// A place among the sensor's pixels, as one among its own.
    pub fn to_binned(&self, position: f32) -> f32 {
        (position + 0.5) / self.bin as f32 - 0.5
    }

    /// The means of squares of `factor` pixels a side.
    pub fn binned(&self, factor: usize) -> Result<Self> {
        let width = self.width / factor;
        let height = self.height / factor;
        let mut pixels = Buffer::new(width * height)?;
        pixels.par_chunks_mut(width).enumerate().for_each(|(y, out)| match factor {
            2 => self.bin_row::<2>(y, out),
            _ => self.bin_row::<3>(y, out),
        });
        let mut binned = Self { width, height, bin: self.bin * factor, noise: 0.0, pixels };
        let mut differences: Vec<f32> = sky_places(width, height, 2)
            .map(|(x, y)| (binned.row(y)[x], binned.row(y)[x + 2]))
            .filter(|&(left, right)| left != 0.0 || right != 0.0)
            .map(|(left, right)| (left - right).abs())
            .collect();
        // Stars may cover most of a coarse plane, so only the smallest differences count.
        let measured = quantile(&mut differences, 0.25) / LOWER_QUARTILE / std::f32::consts::SQRT_2;
        let white = self.noise / factor as f32;
        binned.noise = measured.clamp(white, 1.5 * white);
        Ok(binned)
    }

    fn bin_row<const FACTOR: usize>(&self, y: usize, out: &mut [f32]) {
        let share = 1.0 / (FACTOR * FACTOR) as f32;
        out.fill(0.0);
        for row in 0..FACTOR {
            let (squares, _) = self.row(FACTOR * y + row).as_chunks::<FACTOR>();
            for (mean, square) in out.iter_mut().zip(squares) {
                *mean += share * square.iter().sum::<f32>();
            }
        }
    }
}

/// Places all over a rectangle, each with `margin` more pixels to its right.
pub fn sky_places(width: usize, height: usize, margin: usize) -> impl Iterator<Item = (usize, usize)> {
    let columns = width.saturating_sub(margin);
    let mut step = (columns * height / SKY_SAMPLES).isqrt().max(1);
    // A step that shares no factor with a mosaic's period meets all of its sites.
    while step.is_multiple_of(2) || step.is_multiple_of(3) {
        step += 1;
    }
    (0..height).step_by(step).flat_map(move |y| (0..columns).step_by(step).map(move |x| (x, y)))
}

/// The value that `share` of the values are below, or 0 for none. Reorders them.
pub fn quantile(values: &mut [f32], share: f32) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    let rank = (share * values.len() as f32) as usize;
    *values.select_nth_unstable_by(rank.min(values.len() - 1), f32::total_cmp).1
}

/// The noise of a pixel, from absolute differences between pixels. A clipped root mean square does not move in whole
/// counts, as their median would.
pub fn noise_of(differences: &mut [f32]) -> f32 {
    let median = median_of(differences);
    if median == 0.0 {
        // The noise is below one count, so nearly every difference is 0 or 1.
        let unequal = differences.iter().copied().filter(|&size| size > 0.0);
        let share = unequal.clone().count() as f32 / differences.len().max(1) as f32;
        let one_count = unequal.reduce(f32::min).unwrap_or(0.0);
        return (one_count * (share / 2.0).sqrt()).max(LEAST_NOISE);
    }
    let mut sigma = crate::MAD_TO_SIGMA * median;
    for _ in 0..2 {
        let kept = differences.iter().filter(|&&size| size <= CLIP_SIGMAS * sigma);
        sigma = (kept.clone().map(|size| size * size).sum::<f32>() / kept.count().max(1) as f32).sqrt();
    }
    (sigma / std::f32::consts::SQRT_2).max(LEAST_NOISE)
}
