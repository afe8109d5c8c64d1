//! A frame's level, spread and noise from patches spread over it, at a small part of the cost of reading it all.
//! The patches depend on the frame's size alone, so registered frames are compared on the same pieces of sky.

use crate::robust::{median_of, row_noise};
use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Origin, Result, read};
use starpipe_kernels::Shape;

const PATCH: (usize, usize) = (64, 32);
/// With fewer pixels than this, as in one panel of a mosaic, the patches are laid closer.
const FEWEST_PIXELS: usize = 20_000;

pub struct Patch {
    pub centre: (f32, f32),
    /// For each channel, the pixels that hold data, row after row.
    pub values: Vec<Vec<f32>>,
}

pub struct Sample {
    pub patches: Vec<Patch>,
}

impl Sample {
    /// Patches along each side.
    pub const USUAL_GRID: usize = 7;

    pub fn take(frame: &dyn Frame, context: &Context) -> Result<Self> {
        let mut per_side = Self::USUAL_GRID;
        loop {
            let sample = Self::on_grid(frame, per_side, context)?;
            let pixels: usize = sample.patches.iter().map(|patch| patch.values[0].len()).sum();
            let Shape { width, height, .. } = frame.shape();
            if pixels >= FEWEST_PIXELS || (covers(width, PATCH.0, per_side) && covers(height, PATCH.1, per_side)) {
                return Ok(sample);
            }
            per_side *= 3;
        }
    }

    pub fn on_grid(frame: &dyn Frame, per_side: usize, context: &Context) -> Result<Self> {
        let shape = frame.shape();
        let (columns, rows) = (spread(shape.width, PATCH.0, per_side), spread(shape.height, PATCH.1, per_side));
        let places: Vec<_> = rows.iter().flat_map(|&row| columns.iter().map(move |&column| (column, row))).collect();
        let patches = places.into_par_iter().map(|((x, width), (y, height))| {
            context.check()?;
            Patch::read(frame, Origin { x, y, channel: 0 }, Shape { width, height, ..shape })
        });
        Ok(Self { patches: patches.collect::<Result<_>>()? })
    }

    /// The pixels that `on_grid` looks at, with or without data.
    pub fn area(shape: Shape, per_side: usize) -> usize {
        let covered = |side, patch| spread(side, patch, per_side).iter().map(|(_, length)| length).sum::<usize>();
        covered(shape.width, PATCH.0) * covered(shape.height, PATCH.1)
    }

    pub fn values(&self, channel: usize) -> Vec<f32> {
        self.patches.iter().map(|patch| patch.values[channel].as_slice()).collect::<Vec<_>>().concat()
    }

    /// From pixels `lag` apart: 2 compares sites of one colour in a mosaic.
    pub fn noise(&self, channel: usize, lag: usize) -> f32 {
        median_of(
            &mut self.patches.par_iter().filter_map(|patch| row_noise(&patch.values[channel], lag)).collect::<Vec<_>>(),
        )
    }
}

impl Patch {
    fn read(frame: &dyn Frame, origin: Origin, shape: Shape) -> Result<Self> {
        let pixels = read(frame, origin, shape)?;
        let channel_values = |channel: usize| {
            let mut values = Vec::with_capacity(shape.width * shape.height);
            (0..shape.height).for_each(|y| values.extend_from_slice(pixels.view().row(channel, y)));
            values.retain(|&value| value != 0.0);
            values
        };
        let centre = ((origin.x + shape.width / 2) as f32, (origin.y + shape.height / 2) as f32);
        Ok(Self { centre, values: (0..shape.channels).map(channel_values).collect() })
    }
}

/// The starts and lengths of `count` patches along a side, or of as many as cover it if it is short.
fn spread(side: usize, patch: usize, count: usize) -> Vec<(usize, usize)> {
    if covers(side, patch, count) {
        return (0..side).step_by(2 * patch).map(|start| (start, (2 * patch).min(side - start))).collect();
    }
    (0..count).map(|index| (((2 * index + 1) * side / (2 * count) - patch / 2) & !1, patch)).collect()
}

fn covers(side: usize, patch: usize, count: usize) -> bool {
    side <= 2 * patch * count
}
