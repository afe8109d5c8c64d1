//! Steps that bring a filter's result back into range. They compute the whole of it to find its extremes.

use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Result, SharedFrame, image};
use starpipe_kernels::pointwise::{extremes, map};
use starpipe_kernels::{Shape, Tile};
use std::sync::Arc;

/// Adds the offset that makes the darkest pixel 0, if it is negative.
pub fn lift_to_zero(frame: &dyn Frame, context: &Context) -> Result<SharedFrame> {
    adjusted(frame, context, |value, (low, _)| value - low)
}

/// Divides by the brightest pixel, if it is above 1.
pub fn shrink_to_one(frame: &dyn Frame, context: &Context) -> Result<SharedFrame> {
    adjusted(frame, context, |value, (_, high)| value / high)
}

/// `change` is given the smallest range that holds all pixels, 0 and 1.
fn adjusted(
    frame: &dyn Frame,
    context: &Context,
    change: impl Fn(f32, (f32, f32)) -> f32 + Copy + Sync + 'static,
) -> Result<SharedFrame> {
    let mut image = image::collect(frame, context)?;
    let row = Shape { height: 1, ..frame.shape() };
    let ranges =
        image.data().par_chunks_exact(row.samples()).map(|data| extremes(context.level, &Tile::new(data, row)));
    let range = ranges.reduce(|| (0.0, 1.0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
    image.data_mut().par_chunks_exact_mut(row.samples()).for_each(|data| {
        map(context.level, &mut Tile::new(data, row), move |value| change(value, range));
    });
    Ok(Arc::new(image))
}
