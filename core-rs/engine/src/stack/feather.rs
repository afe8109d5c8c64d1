//! Weights that fade a frame out towards the edge of its data, so that a mosaic has no seams.
//!
//! The few lines of the frame's outline take the place of a mask for each frame.

use super::outline::Outline;
use starpipe_frame::{Context, Frame, Origin, Result};
use starpipe_kernels::TileMut;

/// A pixel that only one frame covers must keep its value.
const LEAST_WEIGHT: f32 = 1e-6;

pub struct Feather {
    /// For each side, `[a, b, c]` such that `a x + b y + c` is the distance from it in widths of the fade.
    sides: Vec<[f64; 3]>,
}

impl Feather {
    pub fn trace(frame: &dyn Frame, width: f32, context: &Context) -> Result<Self> {
        let in_widths = |side: [f64; 3]| side.map(|term| term / f64::from(width));
        Ok(Self { sides: Outline::trace(frame, context)?.sides.into_iter().map(in_widths).collect() })
    }

    /// Sets a tile of one channel.
    pub fn fill(&self, origin: Origin, out: &mut TileMut) {
        for y in 0..out.shape().height {
            let row = out.row_mut(0, y);
            row.fill(1.0);
            for &[a, b, c] in &self.sides {
                let (slope, level) = (a as f32, (b * (origin.y + y) as f64 + c) as f32);
                let distance = |x: usize| slope * (origin.x + x) as i32 as f32 + level;
                if distance(0).min(distance(row.len() - 1)) < 1.0 {
                    row.iter_mut().enumerate().for_each(|(x, nearest)| *nearest = nearest.min(distance(x)));
                }
            }
            for weight in row {
                let rise = weight.max(0.0);
                *weight = (rise * rise * (3.0 - 2.0 * rise)).max(LEAST_WEIGHT);
            }
        }
    }
}
