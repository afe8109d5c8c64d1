//! Lucky imaging: stacks of the Moon, the Sun and planets, from many short frames without stars.
//!
//! - A [`pyramid::Pyramid`] splits a frame's luminance into bands of detail, each half as fine as the one before.
//! - [`moments`] compares a band with a reference's, which gives the shift and the gain that make them agree best.
//! - [`locate`] finds a whole frame's shift, and [`rank`] the shift and the sharpness of each frame of a film.
//! - [`points`] does the same at every alignment point of a frame, and [`stack`] averages the best of each place.
//! - [`colours`] aligns the channels of the result, and [`inspect`] tells a surface from stars and from cloud.
//!
//! A shift leads from a place in the reference to the same feature in a frame, in pixels of the whole frame.

mod bayer;
mod blend;
pub mod colours;
pub mod inspect;
mod locate;
mod moments;
mod points;
mod pyramid;
pub mod rank;
mod resample;
pub mod stack;

use rayon::prelude::*;
use starpipe_frame::{Context, Mosaic, Result, SharedFrame};
use starpipe_kernels::Shape;
use std::sync::Arc;

/// Columns and rows.
pub type Shift = [f32; 2];

/// One frame of a film.
pub struct FilmFrame {
    pub pixels: SharedFrame,
    /// The Bayer pattern, if `pixels` is raw.
    pub bayer: Option<Mosaic>,
    /// From the frame that gives the stack its grid.
    pub shift: Shift,
    /// Of the whole frame, in any unit.
    pub sharpness: f32,
}

impl FilmFrame {
    /// The frame with the channels that its stack has.
    fn in_colour(&self, context: &Context) -> Result<SharedFrame> {
        match &self.bayer {
            Some(mosaic) => Ok(Arc::new(bayer::interpolated(&*self.pixels, mosaic, context)?)),
            None => Ok(self.pixels.clone()),
        }
    }
}

/// About how many planes of a frame's size the work on one frame holds.
const PLANES_PER_FRAME: usize = 14;

/// At most `limit` indices below `count`, evenly spread.
fn spread(count: usize, limit: usize) -> Vec<usize> {
    let taken = count.min(limit);
    (0..taken).map(|index| (2 * index + 1) * count / (2 * taken)).collect()
}

/// Runs `work` on as many items at once as threads and memory allow, and gives each result to `take` in the order of
/// the items. So sums do not depend on the number of threads. Each item is a frame of `shape`, and a unit of progress.
fn for_each_frame<Item: Sync, Output: Send>(
    items: &[Item],
    shape: Shape,
    context: &Context,
    work: impl Fn(&Item) -> Result<Output> + Sync,
    mut take: impl FnMut(Output),
) -> Result<()> {
    let frame_bytes = PLANES_PER_FRAME * Shape { channels: 1, ..shape }.bytes();
    let at_once = (context.memory / 2 / frame_bytes).clamp(1, rayon::current_num_threads());
    for batch in items.chunks(at_once) {
        let outputs: Vec<Output> = batch.par_iter().map(&work).collect::<Result<_>>()?;
        outputs.into_iter().for_each(&mut take);
        context.advance(batch.len())?;
    }
    Ok(())
}
