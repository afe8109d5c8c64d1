//! Samples that have a value but no weight: those behind an obstruction, and drizzled ones that were reached only by a
//! sliver or the tail of a drop.
//!
//! They do not show their pixel's sky, so they must not move its median or sigma. But where no frame has a better
//! sample, their mean is nearer the truth than a black pixel.

use starpipe_kernels::{Level, Shape, Tile, pointwise};
use std::ops::Range;

/// Masks are searched in blocks of this many weights. A trail touches few of them, and the others need no work.
const BLOCK: usize = 512;

/// The parts of a tile's masks in which some frame has a weightless sample.
pub struct Weightless {
    /// The number of weights that go with each frame.
    mask_length: usize,
    is_affected: Vec<bool>,
}

impl Weightless {
    /// None so far.
    pub fn new(mask_length: usize) -> Self {
        Self { mask_length, is_affected: vec![false; mask_length.div_ceil(BLOCK)] }
    }

    /// Searches one frame's masks, which is cheap while they are in the cache.
    pub fn note(&mut self, level: Level, masks: &[f32]) {
        for (is_affected, weights) in self.is_affected.iter_mut().zip(masks.chunks(BLOCK)) {
            let weights = Tile::new(weights, Shape { width: weights.len(), height: 1, channels: 1 });
            *is_affected = *is_affected || pointwise::any(level, &weights, |weight| weight <= 0.0);
        }
    }

    /// Drops the weightless samples of each pixel that has others, and gives those of the remaining pixels equal weights.
    ///
    /// Frames lie `stride` apart in `samples`. Each has `length` values, and then its weights. If those are fewer, they
    /// serve each channel in turn.
    pub fn resolve(&self, samples: &mut [f32], stride: usize, length: usize) {
        for index in (0..self.is_affected.len()).filter(|&index| self.is_affected[index]) {
            self.resolve_block(samples, stride, length, index * BLOCK..((index + 1) * BLOCK).min(self.mask_length));
        }
    }

    fn resolve_block(&self, samples: &mut [f32], stride: usize, length: usize, block: Range<usize>) {
        let mut max_weights = [0.0; BLOCK];
        for frame in samples.chunks_exact(stride) {
            let (values, weights) = frame.split_at(length);
            let weighted = values[block.clone()].iter().zip(&weights[block.clone()]);
            for (max_weight, (&value, &weight)) in max_weights.iter_mut().zip(weighted) {
                *max_weight = if value != 0.0 && weight > *max_weight { weight } else { *max_weight };
            }
        }
        for frame in samples.chunks_exact_mut(stride) {
            let (values, weights) = frame.split_at_mut(length);
            let weights = &mut weights[block.clone()];
            for channel in values.chunks_exact_mut(self.mask_length) {
                let weighted = channel[block.clone()].iter_mut().zip(&*weights);
                for ((value, &weight), &max_weight) in weighted.zip(&max_weights) {
                    *value = if max_weight > 0.0 && weight <= 0.0 { 0.0 } else { *value };
                }
            }
            for (weight, &max_weight) in weights.iter_mut().zip(&max_weights) {
                *weight = if max_weight <= 0.0 && *weight <= 0.0 { 1.0 } else { *weight };
            }
        }
    }
}
