//! A quick look at a frame's levels, to tell whether they make sense.

use crate::median_of;
use crate::sample::Sample;
use serde::Serialize;
use starpipe_frame::{Context, Frame, Result};
use ts_rs::TS;

/// Pixels within this fraction of `top` count as equal to it. That is less than the shot noise at any sensor's full
/// well.
const PLATEAU_WIDTH: f32 = 0.001;
/// The percentile that stands for a frame's brightest level, which hot pixels do not reach.
const TOP_PERCENTILE: usize = 99;
/// Noise is measured between pixels this far apart, which have the same colour on a Bayer sensor.
const NOISE_LAG_PIXELS: usize = 2;

/// The levels of all channels together. Levels are those of the pixels that hold data, and fractions are of all
/// pixels.
#[derive(Serialize, TS)]
pub struct Levels {
    median: f32,
    /// The noise of the first channel, between pixels of one colour.
    noise: f32,
    /// The 99th percentile.
    top: f32,
    /// The fraction of pixels that are equal to `top`, as clipped pixels are.
    plateau: f32,
    /// The fraction of pixels below 0.
    negative: f32,
    /// The fraction of pixels without data.
    missing: f32,
}

impl Levels {
    /// Estimates the levels from a grid of small patches.
    pub fn sample(frame: &dyn Frame, patches_per_side: usize, context: &Context) -> Result<Self> {
        let sample = Sample::on_grid(frame, patches_per_side, context)?;
        let channels = frame.shape().channels;
        let mut values = (0..channels).map(|channel| sample.values(channel)).collect::<Vec<_>>().concat();
        let pixels = (channels * Sample::area(frame.shape(), patches_per_side)) as f32;
        let top = match values.len() {
            0 => 0.0,
            count => *values.select_nth_unstable_by((count - 1) * TOP_PERCENTILE / 100, f32::total_cmp).1,
        };
        let plateau = values.iter().filter(|&&value| (value - top).abs() <= PLATEAU_WIDTH * top).count();
        let negative = values.iter().filter(|&&value| value < 0.0).count();
        Ok(Self {
            median: median_of(&mut values),
            noise: sample.noise(0, NOISE_LAG_PIXELS),
            top,
            plateau: plateau as f32 / pixels,
            negative: negative as f32 / pixels,
            missing: 1.0 - values.len() as f32 / pixels,
        })
    }
}
