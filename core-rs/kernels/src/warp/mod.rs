//! Resampling through any mapping from output pixels to source positions.
//!
//! [`warp`] reads a [`Source`] at the positions that a [`Mapping`] gives, and interpolates with a [`Filter`].

mod direct;
mod filter;
mod sheared;

use crate::{LANES, Level, TileMut, TileRef, prefetch_all};
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
pub use filter::{Filter, Interpolation, TAPS};

/// The number of output columns that are done together, counting the one on each side that clamping looks at.
const SPAN: usize = 256;
/// The columns and the rows on each side of a position that its result can depend on.
pub const REACH: (usize, usize) = (4, 7);
/// The smallest width and height of a source tile, in pixels.
pub const SMALLEST_SOURCE: usize = TAPS + sheared::MAX_SHIFT;
/// A sharp result below this share of the linear one is ringing.
pub const RINGING: f32 = 0.98;

/// Where output pixels come from. Pixel centres are at whole numbers.
pub trait Mapping: Send + Sync {
    /// The source positions of the pixels of row `y`, from column `x` on.
    fn row(&self, level: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]);

    /// The path of row `y` through the source, if that is straight.
    fn line(&self, _y: isize) -> Option<Line> {
        None
    }
}

/// The straight path of an output row through the source. The source row at column `x` is `intercept + slope * x`.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    /// The source row at column 0.
    pub intercept: f32,
    /// The source rows for each source column.
    pub slope: f32,
    /// About how many source columns lie between two output pixels. It is negative after a flip.
    pub pace: f32,
}

/// A projective mapping, as a matrix by rows.
pub struct Projection(pub [f32; 9]);

impl Mapping for Projection {
    fn row(&self, level: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]) {
        let m = self.0;
        let y = y as f32;
        let x0 = m[1] * y + m[2];
        let y0 = m[4] * y + m[5];
        let w0 = m[7] * y + m[8];
        dispatch!(level, _ => for (index, (source_x, source_y)) in xs.iter_mut().zip(ys).enumerate() {
            let column = (x as i32 + index as i32) as f32;
            let scale = 1.0 / (m[6] * column + w0);
            *source_x = (m[0] * column + x0) * scale;
            *source_y = (m[3] * column + y0) * scale;
        });
    }

    fn line(&self, y: isize) -> Option<Line> {
        let m = self.0.map(f64::from);
        let y = y as f64;
        let x0 = m[1] * y + m[2];
        let y0 = m[4] * y + m[5];
        let w0 = m[7] * y + m[8];
        let run = m[0] * w0 - m[6] * x0;
        let rise = m[3] * w0 - m[6] * y0;
        let slope = rise / run;
        let pace = run / (w0 * w0);
        Some(Line { intercept: ((y0 - slope * x0) / w0) as f32, slope: slope as f32, pace: pace as f32 })
    }
}

/// A part of the source frame.
pub struct Source<'a> {
    /// The pixels. They reach [`REACH`] beyond every position inside the frame, also for the ring of pixels around the
    /// output, and are at least [`SMALLEST_SOURCE`] wide and tall.
    pub tile: TileRef<'a>,
    /// The tile's first pixel, which may lie outside the frame.
    pub origin: (isize, isize),
    /// The width and height of the whole frame.
    pub frame_size: (usize, usize),
    /// Where the frame begins on either axis: from -0.5, the side of its first pixel, to 0.
    pub edge: f32,
    /// A dip must be this much deeper than [`RINGING`] says to be clamped. It allows for the frame's noise.
    pub clamp_margin: f32,
}

/// Fills `out`, whose first pixel is `origin`. Pixels that map outside the source frame become 0.
pub fn warp(
    level: Level,
    filter: &Filter,
    mapping: &dyn Mapping,
    source: &Source,
    origin: (isize, isize),
    out: &mut TileMut,
) {
    let shape = out.shape();
    for left in (0..shape.width).step_by(SPAN - 2) {
        let mut band = out.crop_mut(left, 0, 0, crate::Shape { width: (SPAN - 2).min(shape.width - left), ..shape });
        let origin = (origin.0 + left as isize, origin.1);
        match shape.channels {
            1 => dispatch!(level, simd => warp_band::<_, 1>(simd, filter, mapping, source, origin, &mut band)),
            3 => dispatch!(level, simd => warp_band::<_, 3>(simd, filter, mapping, source, origin, &mut band)),
            channels => unreachable!("frames have one or three channels, not {channels}"),
        }
    }
}

/// One channel of one output row, interpolated both ways.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row {
    sharp: [f32; SPAN],
    linear: [f32; SPAN],
}

#[simd]
fn warp_band<S: Simd, const CHANNELS: usize>(
    simd: S,
    filter: &Filter,
    mapping: &dyn Mapping,
    source: &Source,
    (x, y): (isize, isize),
    out: &mut TileMut,
) {
    let shape = out.shape();
    let mut xs = [f32::MIN; SPAN];
    let mut ys = [f32::MIN; SPAN];
    let mut crossings = sheared::Crossings::new();
    let mut recent = [[Row { sharp: [0.0; SPAN], linear: [0.0; SPAN] }; CHANNELS]; 3];
    for row in 0..shape.height + 2 {
        let y = y + row as isize - 1;
        let width = (shape.width + 2).next_multiple_of(LANES);
        let rows = &mut recent[row % 3];
        if row >= 2 {
            (0..CHANNELS).for_each(|channel| prefetch_all(out.row(channel, row - 2)));
        }
        mapping.row(simd.level(), x - 1, y, &mut xs[..width], &mut ys[..width]);
        match mapping.line(y).filter(|line| line.is_shallow() && filter.smooth) {
            Some(line) => crossings.resample_row(simd, filter, source, line, [&xs[..width], &ys[..width]], rows),
            None => {
                // The tile need not cover the positions that only fill up the last vector.
                xs[shape.width + 2..].fill(f32::MIN);
                direct::resample_row(simd, filter, source, [&xs, &ys], width, rows);
            }
        }
        if row < 2 {
            continue;
        }
        let above = &recent[(row + 1) % 3];
        let middle = &recent[(row + 2) % 3];
        let below = &recent[row % 3];
        for channel in 0..CHANNELS {
            let target = out.row_mut(channel, row - 2);
            if filter.clamp {
                clamp_ringing([&above[channel], &middle[channel], &below[channel]], source.clamp_margin, target);
            } else {
                target.copy_from_slice(&middle[channel].sharp[1..][..shape.width]);
            }
        }
    }
}

/// Takes the linear result wherever the sharp one rings, at the pixel or at one of its four neighbours.
#[inline(always)]
fn clamp_ringing([above, middle, below]: [&Row; 3], margin: f32, out: &mut [f32]) {
    let rings = |row: &Row, index: usize| row.sharp[index] < RINGING * row.linear[index] - margin;
    for index in 0..out.len().min(SPAN - 2) {
        let at = index + 1;
        let near =
            rings(middle, at - 1) | rings(middle, at) | rings(middle, at + 1) | rings(above, at) | rings(below, at);
        let linear = middle.linear[at];
        let sharp = middle.sharp[at];
        out[index] = if near { linear } else { sharp };
    }
}
