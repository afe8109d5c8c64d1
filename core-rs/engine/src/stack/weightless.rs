//! Samples that have a value but no weight: those behind an obstruction, and drizzled ones that were reached only by a
//! sliver or the tail of a drop.
//!
//! They do not show their pixel's sky, so they must not move its median or sigma. But where no frame has a better
//! sample, their mean is nearer the truth than a black pixel.

use starpipe_frame::Result;
use starpipe_frame::buffer::Buffer;

/// Drops the weightless samples of each pixel that has others, and gives those of the remaining pixels equal weights.
///
/// Frames lie `stride` apart in `samples`. Each has `length` values, and then `mask_length` weights. If those are fewer,
/// they serve each channel in turn.
pub fn resolve(samples: &mut [f32], stride: usize, length: usize, mask_length: usize) -> Result<()> {
    let mut max_weights = Buffer::new(mask_length)?;
    max_weights.fill(0.0);
    for frame in samples.chunks_exact(stride) {
        let (values, weights) = frame.split_at(length);
        for ((max_weight, &value), &weight) in max_weights.iter_mut().zip(values).zip(weights) {
            *max_weight = if value != 0.0 && weight > *max_weight { weight } else { *max_weight };
        }
    }
    for frame in samples.chunks_exact_mut(stride) {
        let (values, weights) = frame.split_at_mut(length);
        for channel in values.chunks_exact_mut(mask_length) {
            for ((value, &weight), &max_weight) in channel.iter_mut().zip(&*weights).zip(&max_weights[..]) {
                *value = if max_weight > 0.0 && weight <= 0.0 { 0.0 } else { *value };
            }
        }
        for (weight, &max_weight) in weights.iter_mut().zip(&max_weights[..]) {
            *weight = if max_weight > 0.0 { *weight } else { 1.0 };
        }
    }
    Ok(())
}
