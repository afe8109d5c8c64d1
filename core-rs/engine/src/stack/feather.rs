//! Weights that fade a frame out towards the edge of its data, so that a mosaic has no seams.
//!
//! The weights are computed from the few lines of the frame's outline, so no mask has to be stored.

use super::outline::Outline;
use starpipe_frame::{Context, Frame, Origin, Result};
use starpipe_kernels::TileMut;

/// The weight at the very edge. It is above 0 so that a pixel covered by only one frame keeps its value.
const MIN_WEIGHT: f32 = 1e-6;

/// The fade of one frame, from nearly 0 at the edge of its data to 1 inside.
pub struct Feather {
    /// For each side, `[a, b, c]` such that `a x + b y + c` is the distance from it in widths of the fade.
    sides: Vec<[f64; 3]>,
}

impl Feather {
    /// Finds the edge of the frame's data. The fade is `width` pixels wide.
    pub fn trace(frame: &dyn Frame, width: f32, context: &Context) -> Result<Self> {
        let in_widths = |side: [f64; 3]| side.map(|term| term / f64::from(width));
        Ok(Self { sides: Outline::trace(frame, context)?.sides.into_iter().map(in_widths).collect() })
    }

    /// Writes the weights into a tile of one channel.
    pub fn fill(&self, origin: Origin, out: &mut TileMut) {
        for y in 0..out.shape().height {
            let row = out.row_mut(0, y);
            // The row first holds each pixel's distance to the nearest side, up to one width of the fade.
            row.fill(1.0);
            for &[a, b, c] in &self.sides {
                let slope = a as f32;
                let level = (b * (origin.y + y) as f64 + c) as f32;
                let distance = |x: usize| slope * (origin.x + x) as i32 as f32 + level;
                if distance(0).min(distance(row.len() - 1)) < 1.0 {
                    row.iter_mut().enumerate().for_each(|(x, nearest)| *nearest = nearest.min(distance(x)));
                }
            }
            // A smoothstep turns the distances into weights.
            for weight in row {
                let rise = weight.max(0.0);
                *weight = (rise * rise * (3.0 - 2.0 * rise)).max(MIN_WEIGHT);
            }
        }
    }
}
