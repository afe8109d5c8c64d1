//! Reading rectangles of a frame, also beyond its edges.

use crate::image::{self, Image};
use crate::{Frame, Origin, Result};
use starpipe_kernels::{Shape, TileRef};

/// Pixels of a frame: its own where it has them in memory, else a copy.
pub enum Pixels<'a> {
    /// Part of the frame's own image.
    Borrowed(TileRef<'a>),
    /// A copy that the frame has filled.
    Owned(Image),
}

impl Pixels<'_> {
    /// The pixels, wherever they are.
    pub fn view(&self) -> TileRef<'_> {
        match self {
            Self::Borrowed(tile) => *tile,
            Self::Owned(image) => image.view(),
        }
    }
}

/// Reads a rectangle that lies inside the frame.
pub fn read(frame: &dyn Frame, origin: Origin, shape: Shape) -> Result<Pixels<'_>> {
    if let Some(whole) = frame.in_memory() {
        return Ok(Pixels::Borrowed(whole.into_crop(origin.x, origin.y, origin.channel, shape)));
    }
    let mut tile = image::uninitialised(shape)?;
    frame.fill(origin, &mut tile.view_mut())?;
    Ok(Pixels::Owned(tile))
}

/// What lies beyond a frame's edge.
#[derive(Clone, Copy)]
pub enum Border {
    /// Reflected about the outermost pixel, which keeps a Bayer pattern in phase.
    Mirror,
    /// The outermost pixel, repeated.
    Repeat,
}

/// Reads a rectangle that overlaps the frame and may reach beyond it.
pub fn read_padded(
    frame: &dyn Frame,
    (x, y): (isize, isize),
    channel: usize,
    shape: Shape,
    border: Border,
) -> Result<Pixels<'_>> {
    let columns = Span::new(x, shape.width, frame.shape().width);
    let rows = Span::new(y, shape.height, frame.shape().height);
    let origin = Origin { x: x.max(0) as usize, y: y.max(0) as usize, channel };
    let inner = Shape { width: columns.end - columns.first, height: rows.end - rows.first, ..shape };
    if inner == shape {
        return read(frame, origin, shape);
    }
    let mut tile = image::uninitialised(shape)?;
    let mut view = tile.view_mut();
    frame.fill(origin, &mut view.crop_mut(columns.first, rows.first, 0, inner))?;
    for channel in 0..shape.channels {
        for y in rows.first..rows.end {
            let row = view.row_mut(channel, y);
            columns.outside(border).for_each(|(to, from)| row[to] = row[from]);
        }
        rows.outside(border).for_each(|(to, from)| view.copy_row(channel, from, to));
    }
    Ok(Pixels::Owned(tile))
}

/// Reads a tile with `halo` more pixels on every side.
pub fn read_around(frame: &dyn Frame, origin: Origin, shape: Shape, halo: usize, border: Border) -> Result<Pixels<'_>> {
    let corner = (origin.x as isize - halo as isize, origin.y as isize - halo as isize);
    let padded = Shape { width: shape.width + 2 * halo, height: shape.height + 2 * halo, ..shape };
    read_padded(frame, corner, origin.channel, padded, border)
}

/// Of `length` positions, `first..end` lie inside the frame.
#[derive(Clone, Copy)]
struct Span {
    first: usize,
    end: usize,
    length: usize,
}

impl Span {
    fn new(start: isize, length: usize, frame_length: usize) -> Self {
        Self { first: (-start).max(0) as usize, end: ((frame_length as isize - start) as usize).min(length), length }
    }

    /// Each position outside, with the one inside that it copies.
    fn outside(self, border: Border) -> impl Iterator<Item = (usize, usize)> {
        let last = self.end - 1;
        (0..self.first).chain(self.end..self.length).map(move |position| {
            let from = match border {
                Border::Repeat => position,
                Border::Mirror => {
                    let period = 2 * (last - self.first).max(1) as isize;
                    let phase = (position as isize - self.first as isize).rem_euclid(period);
                    self.first + phase.min(period - phase) as usize
                }
            };
            (position, from.clamp(self.first, last))
        })
    }
}
