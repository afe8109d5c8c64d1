use super::{Border, Frame, Interpolation, Origin, Overhead, SharedFrame, read_padded};
use crate::{Error, Result};
use nalgebra::Matrix3;
use starpipe_kernels::warp::{self, Filter, Mapping, Projection, REACH, SMALLEST_SOURCE};
use starpipe_kernels::{Level, Shape, TileMut};
use std::sync::Arc;

/// A tile is halved while it needs more source pixels than this many times its own, plus a small tile's worth.
const WORST_EXCESS: usize = 3;
const SMALL_TILE: usize = 128 * 128;

pub struct Warp {
    source: SharedFrame,
    size: (usize, usize),
    mapping: Box<dyn Mapping>,
    slant: f32,
    filter: Arc<Filter>,
    level: Level,
}

impl From<Interpolation> for warp::Interpolation {
    fn from(interpolation: Interpolation) -> Self {
        match interpolation {
            Interpolation::Nearest => Self::Nearest,
            Interpolation::Linear => Self::Linear,
            Interpolation::Cubic => Self::Cubic,
            Interpolation::Lanczos4 => Self::Lanczos4,
        }
    }
}

impl Warp {
    pub fn new(
        source: SharedFrame,
        matrix: &[f64; 9],
        size: (usize, usize),
        filter: Arc<Filter>,
        level: Level,
    ) -> Result<Self> {
        let inverse =
            Matrix3::from_row_slice(matrix).try_inverse().filter(|inverse| inverse.iter().all(|n| n.is_finite()));
        let inverse = inverse.ok_or_else(|| Error::Invalid("the registration matrix has no inverse".into()))?;
        let (cosine, sine) = (inverse[(0, 0)].abs(), inverse[(1, 0)].abs());
        let slant = (cosine.min(sine) / cosine.hypot(sine)) as f32;
        let mapping = Box::new(Projection(std::array::from_fn(|index| inverse[(index / 3, index % 3)] as f32)));
        Ok(Self { source, size, mapping, slant, filter, level })
    }

    /// The corner and size of the source pixels that a tile draws on, if any. The mapping is smooth and one to one,
    /// so the tile's outline bounds them.
    fn footprint(&self, origin: Origin, shape: Shape) -> Option<((isize, isize), Shape)> {
        let (x, y) = (origin.x as isize - 1, origin.y as isize - 1);
        let (mut xs, mut ys) = (vec![0.0; shape.width + 2], vec![0.0; shape.width + 2]);
        let (mut low, mut high) = ([f32::MAX; 2], [f32::MIN; 2]);
        let mut include = |x: isize, y: isize, length: usize| {
            self.mapping.row(self.level, x, y, &mut xs[..length], &mut ys[..length]);
            for (axis, positions) in [&xs[..length], &ys[..length]].into_iter().enumerate() {
                for &position in positions.iter().step_by(16).chain(positions.last()) {
                    (low[axis], high[axis]) = (low[axis].min(position), high[axis].max(position));
                }
            }
        };
        include(x, y, shape.width + 2);
        include(x, y + shape.height as isize + 1, shape.width + 2);
        for row in (y..y + shape.height as isize).step_by(16) {
            include(x, row, 1);
            include(x + shape.width as isize + 1, row, 1);
        }
        let frame = self.source.shape();
        let span = |axis: usize, length: usize, reach: usize| {
            // Half a pixel of slack covers rounding, and the bend of the outline between its samples.
            let (first, last) =
                ((low[axis] - 0.5).max(-1.0).floor(), (high[axis] + 0.5).min(length as f32 - 0.5).floor());
            (first <= last).then(|| (first as isize - reach as isize, (last - first) as usize + 2 * reach + 2))
        };
        let ((left, width), (top, height)) = (span(0, frame.width, REACH.0)?, span(1, frame.height, REACH.1)?);
        Some(((left, top), Shape { width: width.max(SMALLEST_SOURCE), height: height.max(SMALLEST_SOURCE), ..shape }))
    }
}

impl Frame for Warp {
    fn shape(&self) -> Shape {
        Shape { width: self.size.0, height: self.size.1, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let Some((corner, needed)) = self.footprint(origin, shape) else {
            out.fill(0.0);
            return Ok(());
        };
        let wasteful = needed.width * needed.height > WORST_EXCESS * shape.width * shape.height + SMALL_TILE;
        if wasteful && shape.width > 2 * shape.height {
            let half = shape.width / 2;
            self.fill(origin, &mut out.crop_mut(0, 0, 0, Shape { width: half, ..shape }))?;
            let mut right = out.crop_mut(half, 0, 0, Shape { width: shape.width - half, ..shape });
            return self.fill(Origin { x: origin.x + half, ..origin }, &mut right);
        }
        let pixels = read_padded(&*self.source, corner, origin.channel, needed, Border::Repeat)?;
        let frame = self.source.shape();
        let source = warp::Source { tile: pixels.view(), origin: corner, frame_size: (frame.width, frame.height) };
        warp::warp(self.level, &self.filter, &*self.mapping, &source, (origin.x as isize, origin.y as isize), out);
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().max(Overhead { halo: 0, slant: self.slant }).with_halo(REACH.1 + 1)
    }
}
