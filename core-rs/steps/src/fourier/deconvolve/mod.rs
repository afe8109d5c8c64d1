//! Deconvolution of an image's luminance. Every channel then gets the same correction, which adds no colour noise.

mod gaussian;
mod inverse;
mod lucy;
mod priors;

use super::blocks::{self, for_blocks};
pub use gaussian::GaussianLucy;
pub use inverse::{split_bregman, wiener};
pub use lucy::Lucy;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Level, Shape, TileMut, TileRef, pointwise};
use std::sync::Arc;

/// A block that stays in cache.
const BLOCK: Shape = Shape { width: 512, height: 64, channels: 1 };
/// Stands in for the peak of a black image, which is divided by.
const MIN_MAGNITUDE: f32 = 1e-12;
/// The luminance is computed in bands of this many rows.
const LUMINANCE_BAND_ROWS: usize = 32;

/// The mean of the channels.
pub fn luminance(frame: &dyn Frame, context: &Context) -> Result<Image> {
    let shape = Shape { channels: 1, ..frame.shape() };
    let channels = frame.shape().channels;
    let mut plane = image::uninitialised(shape)?;
    let compute = |origin, out: &mut TileMut| {
        let part = out.shape();
        let pixels = read(frame, origin, Shape { channels, ..part })?;
        out.fill(0.0);
        for channel in 0..channels {
            let pixels = pixels.view().into_crop(0, 0, channel, part);
            pointwise::zip(context.level, out, &pixels, move |sum, value| sum + value / channels as f32);
        }
        Ok(())
    };
    for_blocks(&mut plane, Shape { height: LUMINANCE_BAND_ROWS, ..shape }, context, compute, blocks::copy)?;
    Ok(plane)
}

/// The pixels of `plane` that lie where `tile` does.
fn crop_like<'a>(plane: &'a Image, origin: Origin, tile: &TileMut) -> TileRef<'a> {
    plane.crop(origin.x, origin.y, 0, tile.shape())
}

fn largest_magnitude(plane: &Image, context: &Context) -> f32 {
    let (lowest, highest) = pointwise::extremes(context.level, &plane.view());
    highest.max(-lowest).max(MIN_MAGNITUDE)
}

/// Runs `restore` on the luminance of `source`, and adds the change to every channel. `planes` is the number of
/// planes that `restore` holds in memory.
pub fn deconvolved(
    source: SharedFrame,
    planes: usize,
    context: &Context,
    restore: impl FnOnce(&Image) -> Result<Image>,
) -> Result<SharedFrame> {
    let shape = source.shape();
    let level = context.level;
    let channels = shape.channels + (planes + 1).max(shape.channels + 1);
    context.require_memory(Shape { channels, ..shape }.bytes())?;
    let observed = luminance(&*source, context)?;
    let mut change = restore(&observed)?;
    pointwise::zip(level, &mut change.view_mut(), &observed.view(), |after, before| after - before);
    Ok(Arc::new(Corrected { source, change, level }))
}

struct Corrected {
    source: SharedFrame,
    change: Image,
    level: Level,
}

impl Frame for Corrected {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.source.fill(origin, out)?;
        for channel in 0..out.shape().channels {
            let mut out = out.crop_mut(0, 0, channel, Shape { channels: 1, ..out.shape() });
            let change = crop_like(&self.change, origin, &out);
            pointwise::zip(
                self.level,
                &mut out,
                &change,
                |value, change| if value == 0.0 { 0.0 } else { value + change },
            );
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead()
    }
}
