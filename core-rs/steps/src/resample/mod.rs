//! Moving a frame onto another grid: by interpolation, or by drizzle.

mod bend;
mod drizzle;
mod drops;
mod warp;

pub use bend::Bend;
pub use drizzle::Drizzle;
pub use drops::{DropShape, Drops};
use nalgebra::{Matrix3, Vector3};
use starpipe_frame::{Error, Origin, Result};
use starpipe_kernels::warp::{Mapping, Projection, SMALLEST_SOURCE};
use starpipe_kernels::{Level, Shape, TileMut};
pub use warp::{STEPS_PER_PIXEL, Warp, round_place};

/// A tile is halved while it needs more source pixels than this many times its own, plus a small tile's worth.
const WORST_EXCESS: usize = 3;
const SMALL_TILE: usize = 128 * 128;

/// Beyond this, positions in `f32` are not good to a pixel.
const FURTHEST: f64 = 2e6;
/// The most that a perspective may shrink one corner against another.
const MOST_PERSPECTIVE: f64 = 16.0;

/// The first pixel and the size of a rectangle that may reach beyond its frame.
type Footprint = ((isize, isize), Shape);

/// Where each pixel of a result lies in its source frame.
pub struct Placement {
    source: Shape,
    size: (usize, usize),
    inverse: Matrix3<f64>,
    mapping: Box<dyn Mapping>,
    level: Level,
}

impl Placement {
    /// `matrix`, by rows, takes the source to the result once `bends` are taken out of it.
    pub fn new(source: Shape, matrix: &[f64; 9], bends: &[Bend], size: (usize, usize), level: Level) -> Result<Self> {
        let inverse =
            Matrix3::from_row_slice(matrix).try_inverse().filter(|inverse| inverse.iter().all(|n| n.is_finite()));
        let inverse = inverse.ok_or_else(|| Error::Invalid("the registration matrix has no inverse".into()))?;
        if !is_tame(&inverse, size) {
            return Err(Error::Invalid(
                "the registration matrix folds the frame or flings it away, and cannot be right".into(),
            ));
        }
        let projection = Projection(std::array::from_fn(|index| inverse[(index / 3, index % 3)] as f32));
        let mapping: Box<dyn Mapping> = match bends {
            [] => Box::new(projection),
            _ => Box::new(bend::Bent::new(projection, bends, source, size, level)?),
        };
        Ok(Self { source, size, inverse, mapping, level })
    }

    fn slant(&self) -> f32 {
        let (cosine, sine) = (self.inverse[(0, 0)].abs(), self.inverse[(1, 0)].abs());
        (cosine.min(sine) / cosine.hypot(sine)) as f32
    }

    /// The steps in the source that a column and a row of the result take, in its middle.
    fn steps(&self) -> [[f64; 2]; 2] {
        let at = |x: f64, y: f64| {
            let place = self.inverse * Vector3::new(self.size.0 as f64 / 2.0 + x, self.size.1 as f64 / 2.0 + y, 1.0);
            place.xy() / place.z
        };
        [(at(1.0, 0.0) - at(0.0, 0.0)).into(), (at(0.0, 1.0) - at(0.0, 0.0)).into()]
    }

    /// Has `draw` fill a tile, or its parts, from the source pixels within `reach` of it. The rest has no data.
    fn fill(
        &self,
        origin: Origin,
        out: &mut TileMut,
        reach: (usize, usize),
        draw: &dyn Fn(Origin, &mut TileMut, Footprint) -> Result<()>,
    ) -> Result<()> {
        let shape = out.shape();
        let Some((corner, needed)) = self.footprint(origin, shape, reach) else {
            out.fill(0.0);
            return Ok(());
        };
        let wasteful = needed.width * needed.height > WORST_EXCESS * shape.width * shape.height + SMALL_TILE;
        if !(wasteful && shape.width > 2 * shape.height) {
            return draw(origin, out, (corner, needed));
        }
        let half = shape.width / 2;
        self.fill(origin, &mut out.crop_mut(0, 0, 0, Shape { width: half, ..shape }), reach, draw)?;
        let mut right = out.crop_mut(half, 0, 0, Shape { width: shape.width - half, ..shape });
        self.fill(Origin { x: origin.x + half, ..origin }, &mut right, reach, draw)
    }

    /// The corner and size of the source pixels that a tile draws on, if any. The mapping is smooth and one to one,
    /// so the tile's outline bounds them.
    fn footprint(&self, origin: Origin, shape: Shape, reach: (usize, usize)) -> Option<Footprint> {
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
        let frame = self.source;
        let span = |axis: usize, length: usize, reach: usize| {
            // Half a pixel of slack covers rounding, and the bend of the outline between its samples.
            let (first, last) =
                ((low[axis] - 0.5).max(-1.0).floor(), (high[axis] + 0.5).min(length as f32 - 0.5).floor());
            (first <= last).then(|| (first as isize - reach as isize, (last - first) as usize + 2 * reach + 2))
        };
        let ((left, width), (top, height)) = (span(0, frame.width, reach.0)?, span(1, frame.height, reach.1)?);
        Some(((left, top), Shape { width: width.max(SMALLEST_SOURCE), height: height.max(SMALLEST_SOURCE), ..shape }))
    }
}

/// Whether the horizon of the perspective stays well clear of the result, so that a tile's outline bounds its source.
fn is_tame(inverse: &Matrix3<f64>, (width, height): (usize, usize)) -> bool {
    let corners = [(0, 0), (width + 1, 0), (0, height + 1), (width + 1, height + 1)]
        .map(|(x, y)| inverse * Vector3::new(x as f64 - 1.0, y as f64 - 1.0, 1.0));
    corners.iter().all(|corner| {
        corner.xy().amax() < FURTHEST * corner.z.abs()
            && corners.iter().all(|other| corner.z / other.z > 1.0 / MOST_PERSPECTIVE)
    })
}
