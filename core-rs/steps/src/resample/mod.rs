//! Moving a frame onto another grid.
//!
//! A [`Placement`] says where each pixel of the result lies in the source, through a matrix and any [`Distortion`]s.
//! [`Warp`] interpolates the source at those positions, and [`Drizzle`] gathers the [`Drops`] that fall there.

mod distortion;
mod drizzle;
mod drops;
mod trails;
mod warp;

pub use distortion::Distortion;
pub use drizzle::Drizzle;
pub use drops::{DropShape, Drops};
use nalgebra::{Matrix3, Vector3};
use starpipe_frame::{Error, Origin, Result};
use starpipe_kernels::warp::{Mapping, Projection, SMALLEST_SOURCE};
use starpipe_kernels::{Level, Shape, TileMut};
pub use trails::mask_trails;
pub use warp::{STEPS_PER_PIXEL, Warp, round_position};

/// A tile is halved while it needs more source pixels than this many times its own, plus a small tile's worth.
const MAX_FOOTPRINT_RATIO: usize = 3;
const SMALL_TILE_PIXELS: usize = 128 * 128;

/// Beyond this many pixels from the origin, positions in `f32` are no longer good to a pixel.
const MAX_COORDINATE: f64 = 2e6;
/// The most that a perspective may shrink one corner against another.
const MAX_PERSPECTIVE_RATIO: f64 = 16.0;
/// A tile's outline is mapped into the source at every this many pixels.
const OUTLINE_STEP: usize = 16;

/// The first pixel and the size of a rectangle that may reach beyond its frame.
type Footprint = ((isize, isize), Shape);

/// Where each pixel of a result lies in its source frame.
pub struct Placement {
    source: Shape,
    /// The width and height of the result.
    size: (usize, usize),
    /// Takes the result to the undistorted source.
    inverse: Matrix3<f64>,
    mapping: Box<dyn Mapping>,
    level: Level,
}

impl Placement {
    /// `matrix`, by rows, takes the source to a result of `size` once `distortions` are taken out of the source.
    pub fn new(
        source: Shape,
        matrix: &[f64; 9],
        distortions: &[Distortion],
        size: (usize, usize),
        level: Level,
    ) -> Result<Self> {
        let inverse =
            Matrix3::from_row_slice(matrix).try_inverse().filter(|inverse| inverse.iter().all(|n| n.is_finite()));
        let inverse = inverse.ok_or_else(|| Error::Invalid("the registration matrix has no inverse".into()))?;
        if !is_well_behaved(&inverse, size) {
            return Err(Error::Invalid(
                "the registration matrix folds the frame or flings it away, and cannot be right".into(),
            ));
        }
        let projection = Projection(std::array::from_fn(|index| inverse[(index / 3, index % 3)] as f32));
        let mapping: Box<dyn Mapping> = match distortions {
            [] => Box::new(projection),
            _ => Box::new(distortion::DistortedMapping::new(projection, distortions, source, size, level)?),
        };
        Ok(Self { source, size, inverse, mapping, level })
    }

    /// The extra source rows that each column of a tile needs because of rotation. See `Overhead::slant`.
    fn slant(&self) -> f32 {
        let cosine = self.inverse[(0, 0)].abs();
        let sine = self.inverse[(1, 0)].abs();
        (cosine.min(sine) / cosine.hypot(sine)) as f32
    }

    /// How far one column and one row of the result move in the source, measured at the result's centre.
    fn steps(&self) -> [[f64; 2]; 2] {
        let at = |x: f64, y: f64| {
            let position = self.inverse * Vector3::new(self.size.0 as f64 / 2.0 + x, self.size.1 as f64 / 2.0 + y, 1.0);
            position.xy() / position.z
        };
        [(at(1.0, 0.0) - at(0.0, 0.0)).into(), (at(0.0, 1.0) - at(0.0, 0.0)).into()]
    }

    /// Calls `draw` to fill a tile from the source pixels within `reach` of it. A rotated tile that would read far
    /// more than it needs is split first. A tile outside the source gets no data.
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
        let wasteful =
            needed.width * needed.height > MAX_FOOTPRINT_RATIO * shape.width * shape.height + SMALL_TILE_PIXELS;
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
        let x = origin.x as isize - 1;
        let y = origin.y as isize - 1;
        let mut xs = vec![0.0; shape.width + 2];
        let mut ys = vec![0.0; shape.width + 2];
        let mut low = [f32::MAX; 2];
        let mut high = [f32::MIN; 2];
        let mut include = |x: isize, y: isize, length: usize| {
            self.mapping.row(self.level, x, y, &mut xs[..length], &mut ys[..length]);
            for (axis, positions) in [&xs[..length], &ys[..length]].into_iter().enumerate() {
                for &position in positions.iter().step_by(OUTLINE_STEP).chain(positions.last()) {
                    low[axis] = low[axis].min(position);
                    high[axis] = high[axis].max(position);
                }
            }
        };
        include(x, y, shape.width + 2);
        include(x, y + shape.height as isize + 1, shape.width + 2);
        for row in (y..y + shape.height as isize).step_by(OUTLINE_STEP) {
            include(x, row, 1);
            include(x + shape.width as isize + 1, row, 1);
        }
        let frame = self.source;
        let span = |axis: usize, length: usize, reach: usize| {
            // Half a pixel of slack covers rounding, and the bend of the outline between its samples.
            let first = (low[axis] - 0.5).max(-1.0).floor();
            let last = (high[axis] + 0.5).min(length as f32 - 0.5).floor();
            (first <= last).then(|| (first as isize - reach as isize, (last - first) as usize + 2 * reach + 2))
        };
        let (left, width) = span(0, frame.width, reach.0)?;
        let (top, height) = span(1, frame.height, reach.1)?;
        Some(((left, top), Shape { width: width.max(SMALLEST_SOURCE), height: height.max(SMALLEST_SOURCE), ..shape }))
    }
}

/// Whether the horizon of the perspective stays well clear of the result, so that a tile's outline bounds its source.
fn is_well_behaved(inverse: &Matrix3<f64>, (width, height): (usize, usize)) -> bool {
    let corners = [(0, 0), (width + 1, 0), (0, height + 1), (width + 1, height + 1)]
        .map(|(x, y)| inverse * Vector3::new(x as f64 - 1.0, y as f64 - 1.0, 1.0));
    corners.iter().all(|corner| {
        corner.xy().amax() < MAX_COORDINATE * corner.z.abs()
            && corners.iter().all(|other| corner.z / other.z > 1.0 / MAX_PERSPECTIVE_RATIO)
    })
}
