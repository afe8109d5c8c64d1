//! Numbers from pixels. Pixels of exactly 0 hold no data, and no statistic counts them.
//!
//! - [`statistics`] describes a whole frame, and a [`sample::Sample`] estimates the same from a few patches.
//! - [`stars`] finds stars quickly, [`psf`] fits their profiles, and [`photometry`] sums their light.
//! - [`figures`] gives a frame's sky and the size of its stars in one pass, in or out of focus.
//! - [`align`] matches two lists of stars, and [`spline`] fits smooth surfaces to what is left.
//! - A [`survey`] holds a frame's stars and its sky, place by place, and [`sky`] judges frames by their surveys.
//! - [`trails`] finds the trails of satellites and aircraft, and [`comet`] what moves against the stars.

pub mod align;
mod between;
mod binned;
pub mod clipped;
pub mod comet;
pub mod figures;
pub mod inspect;
pub mod levels;
pub mod nearby;
pub mod photometry;
pub mod psf;
mod robust;
pub mod sample;
pub mod sip;
pub mod sky;
pub mod spline;
pub mod stars;
pub mod statistics;
pub mod survey;
pub mod trails;

pub use between::Between;
use rayon::prelude::*;
pub use robust::{
    MAD_TO_SIGMA, interpolated_median_and_mad, location_and_scale, median_and_mad, median_of, quantile_of,
};
use starpipe_frame::{Context, Frame, Origin, Result, read, tiling};
use starpipe_kernels::Shape;

/// A frame is scanned in this many parts whatever the number of threads, so that sums always round alike.
const MAX_PARTS: usize = 16;
/// A part has at least this many rows, so that a small frame is not cut into slivers.
const MIN_PART_ROWS: usize = 64;

/// Calls `visit(state, channel, y, row)` for every row. The frame is scanned in parts on all threads, each with a
/// state from `start`, and those states are returned in the order of the rows.
pub fn scan_rows<T: Send>(
    frame: &dyn Frame,
    context: &Context,
    start: impl Fn() -> T + Sync,
    visit: impl Fn(&mut T, usize, usize, &[f32]) + Sync,
) -> Result<Vec<T>> {
    let shape = frame.shape();
    let band = tiling::band_height(frame, context);
    let parts = tiling::cover(shape, Shape { height: shape.height.div_ceil(MAX_PARTS).max(MIN_PART_ROWS), ..shape });
    let pass = context.pass(shape.height);
    parts
        .into_par_iter()
        .map(|(first, part)| {
            let mut state = start();
            for (offset, shape) in tiling::cover(part, Shape { height: band, ..part }) {
                let top = first.y + offset.y;
                let pixels = read(frame, Origin::row(top), shape)?;
                for y in 0..shape.height {
                    (0..shape.channels)
                        .for_each(|channel| visit(&mut state, channel, top + y, pixels.view().row(channel, y)));
                }
                pass.advance(shape.height)?;
            }
            Ok(state)
        })
        .collect()
}
