//! A frame's level, spread and noise from patches spread over it, at a small part of the cost of reading it all.
//! The patches depend on the frame's size alone, so registered frames are compared on the same pieces of sky.

use crate::robust::{median_of, row_noise};
use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Origin, Result, read};
use starpipe_kernels::Shape;

/// The width of a patch, in pixels.
const PATCH_WIDTH: usize = 64;
/// The height of a patch, in pixels.
const PATCH_HEIGHT: usize = 32;
/// With fewer pixels than this, as in one panel of a mosaic, the patches are laid closer.
const MIN_PIXELS: usize = 20_000;
/// The factor by which a grid that found too few pixels is made finer. Being odd, it keeps the earlier patches.
const GRID_GROWTH: usize = 3;

/// A small rectangle of a frame.
pub struct Patch {
    /// The column and row of its centre.
    pub centre: (f32, f32),
    /// For each channel, the pixels that hold data, row after row.
    pub values: Vec<Vec<f32>>,
}

/// Patches on a regular grid over a frame.
pub struct Sample {
    /// The patches, row by row.
    pub patches: Vec<Patch>,
}

impl Sample {
    /// The number of patches along each side that suits a frame full of data.
    pub const USUAL_GRID: usize = 7;

    /// Samples on the usual grid, or on a finer one if that finds too few pixels with data.
    pub fn take(frame: &dyn Frame, context: &Context) -> Result<Self> {
        let mut per_side = Self::USUAL_GRID;
        loop {
            let sample = Self::on_grid(frame, per_side, context)?;
            let pixels: usize = sample.patches.iter().map(|patch| patch.values[0].len()).sum();
            let Shape { width, height, .. } = frame.shape();
            if pixels >= MIN_PIXELS || (covers(width, PATCH_WIDTH, per_side) && covers(height, PATCH_HEIGHT, per_side))
            {
                return Ok(sample);
            }
            per_side *= GRID_GROWTH;
        }
    }

    /// Samples `per_side` by `per_side` patches. A small frame is covered whole.
    pub fn on_grid(frame: &dyn Frame, per_side: usize, context: &Context) -> Result<Self> {
        let shape = frame.shape();
        let columns = patch_spans(shape.width, PATCH_WIDTH, per_side);
        let rows = patch_spans(shape.height, PATCH_HEIGHT, per_side);
        let spans: Vec<_> = rows.iter().flat_map(|&row| columns.iter().map(move |&column| (column, row))).collect();
        let patches = spans.into_par_iter().map(|((x, width), (y, height))| {
            context.check()?;
            Patch::read(frame, Origin { x, y, channel: 0 }, Shape { width, height, ..shape })
        });
        Ok(Self { patches: patches.collect::<Result<_>>()? })
    }

    /// The number of pixels that [`Self::on_grid`] looks at, with or without data.
    pub fn area(shape: Shape, per_side: usize) -> usize {
        let covered = |side, patch| patch_spans(side, patch, per_side).iter().map(|(_, length)| length).sum::<usize>();
        covered(shape.width, PATCH_WIDTH) * covered(shape.height, PATCH_HEIGHT)
    }

    /// One channel's values from all patches.
    pub fn values(&self, channel: usize) -> Vec<f32> {
        self.patches.iter().map(|patch| patch.values[channel].as_slice()).collect::<Vec<_>>().concat()
    }

    /// The median noise of the patches, from pixels `lag` apart. A lag of 2 compares sites of one colour in a mosaic.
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
fn patch_spans(side: usize, patch: usize, count: usize) -> Vec<(usize, usize)> {
    if covers(side, patch, count) {
        return (0..side).step_by(2 * patch).map(|start| (start, (2 * patch).min(side - start))).collect();
    }
    (0..count).map(|index| (((2 * index + 1) * side / (2 * count) - patch / 2) & !1, patch)).collect()
}

fn covers(side: usize, patch: usize, count: usize) -> bool {
    side <= 2 * patch * count
}
