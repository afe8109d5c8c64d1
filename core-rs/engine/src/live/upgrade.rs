//! Takes up a stack of version 1, which kept no surveys. Its picture enters a new stack as one deep frame.

use super::candidate::{Candidate, Development};
use super::{EARLY_FRAMES, Field, LiveStack};
use serde::Deserialize;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Result};
use starpipe_kernels::Shape;
use starpipe_kernels::running::{self, Arrival, PLANES};
use starpipe_measure::align::Transform;
use starpipe_measure::median_of;
use starpipe_measure::stars::{Discarded, StarField};
use starpipe_measure::survey::{Cells, Survey};
use std::sync::Arc;

/// One patch of the sky that version 1 matched frames to.
#[derive(Deserialize)]
pub struct SkyPatch {
    /// The median of each channel.
    levels: Vec<f32>,
}

/// The picture of a state whose next floats `read` gives.
pub fn read_picture(
    shape: Shape,
    sky: &[SkyPatch],
    mut read: impl FnMut(&mut [f32]) -> Result<()>,
    context: &Context,
) -> Result<Image> {
    // Adding a frame without data changes nothing, and gives the picture.
    let empty_arrival = |channel: usize| {
        let mut levels: Vec<f32> = sky.iter().filter_map(|patch| patch.levels.get(channel).copied()).collect();
        Arrival { scale: 0.0, offset: 0.0, slope: (0.0, 0.0), weight: 0.0, sky: median_of(&mut levels) }
    };
    let arrivals: Vec<Arrival> = (0..shape.channels).map(empty_arrival).collect();
    let mut picture = image::uninitialised(shape)?;
    picture.data_mut().fill(0.0);
    let mut state = vec![0.0; PLANES * shape.width];
    for (index, row) in picture.data_mut().chunks_mut(shape.width).enumerate() {
        read(&mut state)?;
        running::add_row(context.level, arrivals[index % shape.channels], index / shape.channels, &mut state, row);
    }
    Ok(picture)
}

/// A stack of this picture, which weighs as much as its noise says. Its frames are never stacked again.
pub fn stack_of(picture: Image, field: Field, context: &Context) -> Result<LiveStack> {
    let shape = picture.shape();
    let stars = StarField {
        stars: field.stars().to_vec(),
        size: (shape.width, shape.height),
        discarded: Discarded { hot_pixels: 0, trails: 0 },
        is_thorough: false,
    };
    let survey = Survey { field: stars, cells: Cells::measure(&picture, None, context)?, lines: Vec::new() };
    let candidate = Candidate { pixels: Arc::new(picture), development: Development::default(), survey };
    let stack = LiveStack::of_one_frame(&candidate, Transform::identity(), field, shape, context)?;
    Ok(LiveStack { frames: EARLY_FRAMES, ..stack })
}
