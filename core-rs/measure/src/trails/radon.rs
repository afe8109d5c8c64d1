//! Sums a plane along all short lines within 45 degrees of its columns, by the fast discrete Radon transform (Brady
//! 1998). Each stage joins pairs of lines into lines of twice the length, and every stage is searched, so a trail need
//! not cross the whole frame, nor be quite straight (Nir, Zackay and Ofek 2018).

use crate::stars::plane::Plane;
use crate::{MAD_TO_SIGMA, median_of};
use std::collections::HashSet;

/// The lengths of the lines that are searched, in rows. Both are powers of two.
pub const SHORTEST_SEED: usize = 16;
const LONGEST_SEED: usize = 128;
/// A line of this significance is worth following.
pub const MIN_SEED_SIGMAS: f32 = 5.5;
/// Clipped white noise has about this sigma. A smaller estimate comes from parts without data.
const MIN_NOISE: f32 = 0.95;
/// About this many lines give the noise of a stage.
const NOISE_SAMPLES: usize = 600;
/// Of the lines of one length whose middles are this many columns apart or less, only the best is a seed.
const SEED_SPACING: isize = 4;
/// A plane gives at most this many seeds.
const MAX_SEEDS: usize = 400;

/// A short straight line that stands out.
#[derive(Clone, Copy)]
pub struct Seed {
    /// Its first row.
    pub top: usize,
    /// The number of its rows.
    pub length: usize,
    /// Its column in its first row, which may lie outside the plane.
    pub first_x: isize,
    /// Its column in its last row.
    pub last_x: isize,
    /// In sigmas of the sums along such lines.
    pub significance: f32,
    /// That sigma, divided by the root of the length. Texture raises it above 1.
    pub noise: f32,
}

impl Seed {
    /// The sum of the plane along the line.
    pub fn sum(&self) -> f32 {
        self.significance * self.noise * (self.length as f32).sqrt()
    }
}

/// The sums along the lines in a band of rows that lean to the right.
struct Stage {
    /// Row `block * length + shift` has the lines that begin in that block's first row, and move `shift` columns. The
    /// plane's first column is column `padding`, so that lines which enter from the left have their place.
    sums: Vec<f32>,
    spare: Vec<f32>,
    stride: usize,
    padding: usize,
    /// The number of rows that each line spans.
    length: usize,
}

impl Stage {
    fn new(width: usize, rows: usize) -> Self {
        let stride = width + rows;
        Self { sums: vec![0.0; stride * rows], spare: vec![0.0; stride * rows], stride, padding: rows, length: 1 }
    }

    /// Begins again, with the rows from `top` on as lines of one cell.
    fn load(&mut self, plane: &Plane, top: usize, is_mirrored: bool) {
        self.length = 1;
        for (out, row) in self.sums.chunks_exact_mut(self.stride).zip(plane.pixels.chunks_exact(plane.width).skip(top))
        {
            let (padding, out) = out.split_at_mut(self.padding);
            padding.fill(0.0);
            out.copy_from_slice(row);
            if is_mirrored {
                out.reverse();
            }
        }
    }

    fn double(&mut self) {
        let Self { stride, length, .. } = *self;
        for (row, out) in self.spare.chunks_exact_mut(stride).enumerate() {
            let shift = row % (2 * length);
            let upper = &self.sums[(row - shift + shift / 2) * stride..][..stride];
            let lower = &self.sums[(row - shift + length + shift / 2) * stride..][..stride][shift.div_ceil(2)..];
            out.iter_mut().zip(upper.iter().zip(lower)).for_each(|(sum, (upper, lower))| *sum = upper + lower);
            out[lower.len()..].copy_from_slice(&upper[lower.len()..]);
        }
        std::mem::swap(&mut self.sums, &mut self.spare);
        self.length *= 2;
    }

    /// The robust sigma of the sums, for each root of a row. Only lines that lie wholly in the plane count.
    fn noise(&self) -> f32 {
        let rows = self.sums.len() / self.stride;
        let columns = (self.stride - self.padding).saturating_sub(self.length).max(1);
        let sample =
            |index: usize| self.sums[index % rows * self.stride + self.padding + index * columns / NOISE_SAMPLES];
        let mut sizes: Vec<f32> = (0..NOISE_SAMPLES).map(|index| sample(index).abs()).collect();
        (MAD_TO_SIGMA * median_of(&mut sizes) / (self.length as f32).sqrt()).max(MIN_NOISE)
    }

    /// Adds the lines that stand out. `top` and `is_mirrored` are as for [`Self::load`].
    fn search(&self, top: usize, is_mirrored: bool, seeds: &mut Vec<Seed>) {
        let length = self.length;
        let noise = self.noise();
        let sigma = noise * (length as f32).sqrt();
        let threshold = MIN_SEED_SIGMAS * sigma;
        let in_plane = |x: usize| {
            if is_mirrored { self.stride as isize - 1 - x as isize } else { x as isize - self.padding as isize }
        };
        for (row, sums) in self.sums.chunks_exact(self.stride).enumerate() {
            // Unlike `any`, this loop vectorises.
            if !sums.iter().fold(false, |found, &sum| found | (sum > threshold)) {
                continue;
            }
            let shift = row % length;
            seeds.extend(sums.iter().enumerate().filter(|(_, sum)| **sum > threshold).map(|(x, sum)| Seed {
                top: top + row - shift,
                length,
                first_x: in_plane(x),
                last_x: in_plane(x + shift),
                significance: sum / sigma,
                noise,
            }));
        }
    }
}

/// The lines that stand out in a plane of unit noise, which has at least [`SHORTEST_SEED`] rows.
pub fn seeds(plane: &Plane) -> Vec<Seed> {
    let rows = LONGEST_SEED.min(1 << plane.height.ilog2());
    let mut stage = Stage::new(plane.width, rows);
    let mut seeds = Vec::new();
    for band in 0..plane.height.div_ceil(rows) {
        let top = (band * rows).min(plane.height - rows);
        for is_mirrored in [false, true] {
            stage.load(plane, top, is_mirrored);
            while stage.length < rows {
                stage.double();
                if stage.length >= SHORTEST_SEED {
                    stage.search(top, is_mirrored, &mut seeds);
                }
            }
        }
        keep_best(&mut seeds);
    }
    seeds
}

fn keep_best(seeds: &mut Vec<Seed>) {
    seeds.sort_by(|a, b| b.significance.total_cmp(&a.significance));
    let mut places = HashSet::new();
    seeds.retain(|seed| places.insert((seed.top, seed.length, (seed.first_x + seed.last_x) / (2 * SEED_SPACING))));
    seeds.truncate(MAX_SEEDS);
}
