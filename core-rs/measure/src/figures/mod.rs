//! A frame's figures at once: its sky, its clipped pixels, and the size and shape of a sample of its stars.
//!
//! No profile is assumed, so that a doughnut or a trail is measured like any other star.
//!
//! 1. [`exposure`] reads the frame into one [`plane::Plane`], and takes the sky's level and noise.
//! 2. [`spikes`] removes hot pixels and cosmic rays from it.
//! 3. [`blobs`] finds patches of light of any size, in copies that are binned further and further.
//! 4. [`patch`] cuts a star out, without its sky and its neighbours. [`growth`] and [`shape`] measure it.
//! 5. [`sample`] chooses the blobs to measure, and keeps those that agree on what a star looks like.

mod blobs;
mod exposure;
mod growth;
mod patch;
mod plane;
mod sample;
mod shape;
mod spikes;

use exposure::Exposure;
pub use exposure::SkyLevel;
use plane::Plane;
pub use sample::{SampledStar, StarSample};
use serde::Serialize;
use starpipe_frame::{Context, Error, Frame, Mosaic, Result};
use starpipe_kernels::Shape;
use ts_rs::TS;

/// A copy with fewer bins on a side shows no sky around a blob.
const SHORTEST_BINNED_SIDE: usize = 6;
/// In pixels. It finds doughnuts of some 300 pixels.
const WIDEST_BIN: usize = 32;

/// Levels have 1 as full scale.
#[derive(Serialize, TS)]
pub struct FrameFigures {
    /// For each layer, or each colour of a mosaic. None where no pixel has data.
    sky: Vec<Option<SkyLevel>>,
    /// The share of the pixels that are at the sensor's highest level.
    clipped: f64,
    stars: StarSample,
}

/// `mosaic` is the filter pattern of a raw colour frame, which is measured without being demosaiced.
pub fn measure(frame: &dyn Frame, mosaic: Option<&Mosaic>, context: &Context) -> Result<FrameFigures> {
    let shape = frame.shape();
    if mosaic.is_some_and(|mosaic| !mosaic.is_whole() || shape.channels != 1) {
        return Err(Error::Invalid("the colour pattern does not suit the frame".into()));
    }
    // The binned copies add a third.
    context.require_memory(Shape { channels: 1, ..shape }.bytes() * 4 / 3)?;
    let Exposure { mut plane, sky, clipped, ceiling } = Exposure::read(frame, mosaic, context)?;
    spikes::remove(&mut plane, mosaic.map_or(2, Mosaic::period), context)?;

    let mut pyramid: Vec<Plane> = vec![plane];
    // The first bins hold every colour alike, so that the pattern is gone from them.
    let mut factor = if mosaic.is_some_and(Mosaic::is_xtrans) { 3 } else { 2 };
    while let Some(finer) = pyramid.last()
        && finer.bin < WIDEST_BIN
        && finer.width.min(finer.height) / factor >= SHORTEST_BINNED_SIDE
    {
        context.check()?;
        pyramid.push(finer.binned(factor)?);
        factor = 2;
    }
    let blobs = blobs::find(&pyramid[1..], context)?;
    let stars = sample::measure(&pyramid, blobs, mosaic, ceiling, context)?;
    Ok(FrameFigures { sky, clipped, stars })
}

/// Of values that each come with a weight. That of nothing is 0.
fn weighted_median(values: impl Iterator<Item = (f32, f32)>) -> f32 {
    let mut values: Vec<(f32, f32)> = values.collect();
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut remaining = values.iter().map(|(_, weight)| weight).sum::<f32>() / 2.0;
    let middle = values.into_iter().find(|(_, weight)| {
        remaining -= weight;
        remaining <= 0.0
    });
    middle.map_or(0.0, |(value, _)| value)
}
