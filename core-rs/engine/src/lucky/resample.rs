//! Moves a frame, or a level of its pyramid, onto the reference's grid.

use super::Shift;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Border, Context, Frame, Origin, Result, read_around};
use starpipe_kernels::Level;
use starpipe_kernels::warp::{self, Filter, Interpolation, Mapping, Projection, SMALLEST_SOURCE};
use std::ops::Range;
use std::sync::LazyLock;

/// The pixels around a source. They cover the kernel's reach, and make even one pixel a large enough source.
const MARGIN: usize = SMALLEST_SOURCE.div_ceil(2);
/// This many pixels along a level's edge are not compared, as their band comes partly from a mirror image.
const RIM: f32 = 2.0;

static LANCZOS: LazyLock<Filter> = LazyLock::new(|| Filter::new(Interpolation::Lanczos4, false));

/// The pixels of `source` at the positions that `mapping` gives. Those outside it are 0.
pub fn resampled(source: &dyn Frame, mapping: &dyn Mapping, context: &Context) -> Result<Image> {
    context.check()?;
    let shape = source.shape();
    let padded = read_around(source, Origin::default(), shape, MARGIN, Border::Repeat)?;
    let corner = -(MARGIN as isize);
    let frame_size = (shape.width, shape.height);
    let source =
        warp::Source { tile: padded.view(), origin: (corner, corner), frame_size, edge: -0.5, clamp_margin: 0.0 };
    let mut out = image::uninitialised(shape)?;
    warp::warp(context.level, &LANCZOS, mapping, &source, (0, 0), &mut out.view_mut());
    Ok(out)
}

/// A shift in the pixels of a pyramid's level.
pub fn at_level(shift: Shift, level: usize) -> Shift {
    shift.map(|pixels| pixels / (1 << level) as f32)
}

/// The mapping of one shift for all pixels.
pub fn translation([x, y]: Shift) -> Projection {
    Projection([1.0, 0.0, x, 0.0, 1.0, y, 0.0, 0.0, 1.0])
}

/// The part of the reference that a shifted frame shows too, without the rim of either.
pub struct Overlap {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Overlap {
    /// `shift` is in the pixels of `plane`.
    pub fn of(plane: &Image, shift: Shift) -> Self {
        let span = |length: usize, shift: f32| {
            let end = (length as f32 - RIM - shift.max(0.0)) as usize;
            let start = (RIM - shift.min(0.0)).ceil() as usize;
            start.min(end)..end
        };
        Self { columns: span(plane.shape().width, shift[0]), rows: span(plane.shape().height, shift[1]) }
    }

    /// Without a further margin, or without its outer quarters if those are narrower.
    pub fn inset(self, margin: usize) -> Self {
        let narrowed = |span: Range<usize>| {
            let margin = margin.min(span.len() / 4);
            span.start + margin..span.end - margin
        };
        Self { columns: narrowed(self.columns), rows: narrowed(self.rows) }
    }

    pub fn pixels(&self) -> usize {
        self.columns.len() * self.rows.len()
    }

    /// The samples of one channel inside the overlap, row by row.
    pub fn samples<'a>(&'a self, image: &'a Image, channel: usize) -> impl Iterator<Item = f32> + 'a {
        self.rows.clone().flat_map(move |y| image.row(channel, y)[self.columns.clone()].iter().copied())
    }

    /// The mean of one channel inside the overlap, or 0 if that is empty.
    pub fn mean(&self, image: &Image, channel: usize) -> f32 {
        (self.samples(image, channel).map(f64::from).sum::<f64>() / self.pixels().max(1) as f64) as f32
    }
}

/// Values at the centres of square cells, and linear interpolation between them.
pub struct Cells<'a> {
    /// A pixel for each cell.
    pub values: &'a Image,
    /// The side of a cell, in pixels.
    pub side: usize,
}

impl Cells<'_> {
    /// The values of one channel along row `y`, from column `x` on.
    pub fn row(&self, channel: usize, x: isize, y: isize, out: &mut [f32]) {
        let shape = self.values.shape();
        let per_pixel = (self.side as f32).recip();
        let between = |pixel: isize, cells: usize| {
            let position = ((pixel as f32 + 0.5) * per_pixel - 0.5).clamp(0.0, (cells - 1) as f32);
            let before = position as usize;
            (before, (before + 1).min(cells - 1), position - before as f32)
        };
        let (above, below, down) = between(y, shape.height);
        let above = self.values.row(channel, above);
        let below = self.values.row(channel, below);
        let at = |column: usize| above[column] + down * (below[column] - above[column]);
        for (pixel, value) in (x..).zip(out) {
            let (left, right, across) = between(pixel, shape.width);
            *value = at(left) + across * (at(right) - at(left));
        }
    }
}

/// The mapping of a shift that differs from place to place, for one level of a pyramid.
pub struct ShiftField<'a> {
    /// The shifts in two channels, in pixels of the whole frame. The cells' side is in pixels of the level.
    pub shifts: Cells<'a>,
    pub level: usize,
}

impl Mapping for ShiftField<'_> {
    fn row(&self, _: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]) {
        let scale = ((1 << self.level) as f32).recip();
        self.shifts.row(0, x, y, xs);
        self.shifts.row(1, x, y, ys);
        for (column, (source_x, source_y)) in (x as i32..).zip(xs.iter_mut().zip(ys)) {
            *source_x = column as f32 + scale * *source_x;
            *source_y = y as f32 + scale * *source_y;
        }
    }
}
