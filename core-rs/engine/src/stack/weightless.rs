//! Samples that only a sliver or the tail of a drop reached have a value, but a weight of 0.
//!
//! They show the sky beside their pixel, so they must move no median or sigma. But where no frame has anything better,
//! their mean is nearer the truth than a black hole.

use starpipe_frame::Result;
use starpipe_frame::buffer::Buffer;

/// Drops the weightless samples of each pixel that has others, and gives those of the remaining pixels equal weights.
///
/// Frames lie `stride` apart in `samples`. Each has `length` values, and then as many weights.
pub fn settle(samples: &mut [f32], stride: usize, length: usize) -> Result<()> {
    let mut heaviest = Buffer::new(length)?;
    heaviest.fill(0.0);
    for frame in samples.chunks_exact(stride) {
        let (values, weights) = frame.split_at(length);
        for ((most, &value), &weight) in heaviest.iter_mut().zip(values).zip(weights) {
            *most = if value != 0.0 && weight > *most { weight } else { *most };
        }
    }
    for frame in samples.chunks_exact_mut(stride) {
        let (values, weights) = frame.split_at_mut(length);
        for ((value, weight), &most) in values.iter_mut().zip(weights).zip(&heaviest[..]) {
            *value = if most > 0.0 && *weight <= 0.0 { 0.0 } else { *value };
            *weight = if most > 0.0 { *weight } else { 1.0 };
        }
    }
    Ok(())
}
