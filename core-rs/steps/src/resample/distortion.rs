//! Distortions that a matrix cannot express. Each takes a position in the ideal frame to the position in the real
//! one.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, Result};
use starpipe_kernels::warp::{Mapping, Projection};
use starpipe_kernels::{Level, Shape};
use starpipe_measure::sip::Sip;
use starpipe_measure::spline::Lattice;
use ts_rs::TS;

/// Cells of the grid along the longer side of a result. Within one, shifts are linear to a few thousandths of a
/// pixel.
const GRID_CELLS: usize = 128;
/// Small images get cells of this side, as a finer grid would gain nothing.
const MIN_CELL_PIXELS: usize = 4;
/// Nodes beyond the whole cells along each axis, so that the grid reaches past both edges of the result.
const SPARE_NODES: usize = 4;
/// The range in which a distortion is evaluated, in sides of the frame. Further out, a polynomial would fold the sky
/// back into the frame.
const TRUSTED_RANGE: [f64; 2] = [-0.05, 1.05];

type Point = [f64; 2];

/// A smooth displacement of the pixels, such as the optics cause.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(rename = "Bend")]
pub enum Distortion {
    /// The polynomials of a plate solution.
    Sip(Sip),
    /// Shifts sampled from a spline through matched stars.
    Lattice(Lattice),
}

impl Distortion {
    /// Takes a position in the ideal frame to the real one.
    pub fn apply(&self, point: Point) -> Point {
        match self {
            Self::Sip(sip) => sip.distort(point),
            Self::Lattice(lattice) => {
                let shift = lattice.shift(point);
                [point[0] + shift[0], point[1] + shift[1]]
            }
        }
    }

    /// Fails unless every distortion, which may have come from a file, can be applied.
    pub fn require_whole(distortions: &[Self]) -> Result<()> {
        if distortions.iter().all(Self::is_whole) {
            return Ok(());
        }
        Err(Error::Invalid("the lattice of a distortion is incomplete".into()))
    }

    fn is_whole(&self) -> bool {
        match self {
            Self::Sip(_) => true,
            Self::Lattice(lattice) => lattice.is_whole(),
        }
    }
}

/// A projection followed by distortions. Their shifts are computed once, on a grid over the result, and interpolated.
pub struct DistortedMapping {
    projection: Projection,
    /// The side of a cell, in pixels.
    cell: usize,
    columns: usize,
    /// The shift at each node, row by row. The grid starts one cell before the first pixel.
    shifts: Vec<[f32; 2]>,
}

impl DistortedMapping {
    /// Tabulates the shifts for a result of `size`. Fails if they are too large to be a real distortion.
    pub fn new(
        projection: Projection,
        distortions: &[Distortion],
        source: Shape,
        size: (usize, usize),
        level: Level,
    ) -> Result<Self> {
        Distortion::require_whole(distortions)?;
        let cell = size.0.max(size.1).div_ceil(GRID_CELLS).max(MIN_CELL_PIXELS);
        let columns = size.0 / cell + SPARE_NODES;
        let rows = size.1 / cell + SPARE_NODES;
        let shift = |index: usize| {
            let [x, y] = [index % columns, index / columns].map(|step| (step as isize - 1) * cell as isize);
            let mut xs = [0.0];
            let mut ys = [0.0];
            projection.row(level, x, y, &mut xs, &mut ys);
            let [low, high] = TRUSTED_RANGE;
            let clamp_near_frame =
                |coordinate: f32, side: usize| f64::from(coordinate).clamp(low * side as f64, high * side as f64);
            let ideal = [clamp_near_frame(xs[0], source.width), clamp_near_frame(ys[0], source.height)];
            let real = distortions.iter().fold(ideal, |point, distortion| distortion.apply(point));
            [0, 1].map(|axis| (real[axis] - ideal[axis]) as f32)
        };
        let shifts: Vec<[f32; 2]> = (0..columns * rows).map(shift).collect();
        let max_shift = source.width.max(source.height) as f32 / 4.0;
        if !shifts.as_flattened().iter().all(|shift| shift.abs() < max_shift) {
            return Err(Error::Invalid(
                "the distortion moves pixels by a quarter of the frame, and cannot be right".into(),
            ));
        }
        Ok(Self { projection, cell, columns, shifts })
    }

    /// The node before a position, and the distance from it in pixels.
    fn node(&self, position: isize, nodes: usize) -> (usize, usize) {
        let coordinate = (position + self.cell as isize).max(0) as usize;
        let node = (coordinate / self.cell).min(nodes - 2);
        (node, coordinate - node * self.cell)
    }
}

impl Mapping for DistortedMapping {
    fn row(&self, level: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]) {
        self.projection.row(level, x, y, xs, ys);
        let (row, below) = self.node(y, self.shifts.len() / self.columns);
        let cell = self.cell as f32;
        let mut done = 0;
        while done < xs.len() {
            let (column, start) = self.node(x + done as isize, self.columns);
            let end = (done + self.cell - start % self.cell).min(xs.len());
            for (axis, positions) in [&mut xs[done..end], &mut ys[done..end]].into_iter().enumerate() {
                let [left, right] = [column, column + 1].map(|column| {
                    let [upper, lower] = [row, row + 1].map(|row| self.shifts[row * self.columns + column][axis]);
                    upper + (lower - upper) * (below as f32 / cell)
                });
                let slope = (right - left) / cell;
                for (offset, position) in (start as i32..).zip(positions) {
                    *position += left + slope * offset as f32;
                }
            }
            done = end;
        }
    }
}
