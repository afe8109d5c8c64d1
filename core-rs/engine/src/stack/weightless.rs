//! Drizzled samples that were reached only by a sliver or the tail of a drop have a value, but a weight of 0.
//!
//! They show the sky beside their pixel, so they must not move its median or sigma. But where no frame has a better
//! sample, their mean is nearer the truth than a black pixel.

use starpipe_frame::Result;
use starpipe_frame::buffer::Buffer;

/// Drops the weightless samples of each pixel that has others, and gives those of the remaining pixels equal weights.
///
/// Frames lie `stride` apart in `samples`. Each has `length` values, and then as many weights.
pub fn resolve(samples: &mut [f32], stride: usize, length: usize) -> Result<()> {
    let mut max_weights = Buffer::new(length)?;
    max_weights.fill(0.0);
    for frame in samples.chunks_exact(stride) {
        let (values, weights) = frame.split_at(length);
        for ((max_weight, &value), &weight) in max_weights.iter_mut().zip(values).zip(weights) {
            *max_weight = if value != 0.0 && weight > *max_weight { weight } else { *max_weight };
        }
    }
    for frame in samples.chunks_exact_mut(stride) {
        let (values, weights) = frame.split_at_mut(length);
        for ((value, weight), &max_weight) in values.iter_mut().zip(weights).zip(&max_weights[..]) {
            *value = if max_weight > 0.0 && *weight <= 0.0 { 0.0 } else { *value };
            *weight = if max_weight > 0.0 { *weight } else { 1.0 };
        }
    }
    Ok(())
}
