//! Distortions that a matrix cannot express. Each takes a place in the ideal frame to the place in the real one.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, Result};
use starpipe_kernels::warp::{Mapping, Projection};
use starpipe_kernels::{Level, Shape};
use starpipe_measure::sip::Sip;
use starpipe_measure::spline::Lattice;
use ts_rs::TS;

/// Cells along the longer side of a result. Within one, shifts are linear to a few thousandths of a pixel.
const CELLS: usize = 128;

type Point = [f64; 2];

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Bend {
    Sip(Sip),
    Lattice(Lattice),
}

impl Bend {
    fn apply(&self, point: Point) -> Point {
        match self {
            Self::Sip(sip) => sip.bend(point),
            Self::Lattice(lattice) => {
                let shift = lattice.shift(point);
                [point[0] + shift[0], point[1] + shift[1]]
            }
        }
    }

    fn is_whole(&self) -> bool {
        match self {
            Self::Sip(_) => true,
            Self::Lattice(lattice) => lattice.is_whole(),
        }
    }
}

/// A projection followed by bends, which are worked out once, on a grid over the result.
pub struct Bent {
    projection: Projection,
    cell: usize,
    columns: usize,
    /// The grid starts one cell before the first pixel.
    shifts: Vec<[f32; 2]>,
}

impl Bent {
    pub fn new(
        projection: Projection,
        bends: &[Bend],
        source: Shape,
        size: (usize, usize),
        level: Level,
    ) -> Result<Self> {
        if !bends.iter().all(Bend::is_whole) {
            return Err(Error::Invalid("the lattice of a distortion is incomplete".into()));
        }
        let cell = size.0.max(size.1).div_ceil(CELLS).max(4);
        let (columns, rows) = (size.0 / cell + 4, size.1 / cell + 4);
        let shift = |index: usize| {
            let [x, y] = [index % columns, index / columns].map(|step| (step as isize - 1) * cell as isize);
            let (mut xs, mut ys) = ([0.0], [0.0]);
            projection.row(level, x, y, &mut xs, &mut ys);
            // Far outside the frame, a polynomial would fold the sky back into it.
            let near = |place: f32, side: usize| f64::from(place).clamp(-0.05 * side as f64, 1.05 * side as f64);
            let ideal = [near(xs[0], source.width), near(ys[0], source.height)];
            let real = bends.iter().fold(ideal, |point, bend| bend.apply(point));
            [0, 1].map(|axis| (real[axis] - ideal[axis]) as f32)
        };
        let shifts: Vec<[f32; 2]> = (0..columns * rows).map(shift).collect();
        let largest = source.width.max(source.height) as f32 / 4.0;
        if !shifts.as_flattened().iter().all(|shift| shift.abs() < largest) {
            return Err(Error::Invalid(
                "the distortion moves pixels by a quarter of the frame, and cannot be right".into(),
            ));
        }
        Ok(Self { projection, cell, columns, shifts })
    }

    /// The node before a position, and the distance from it in pixels.
    fn node(&self, position: isize, nodes: usize) -> (usize, usize) {
        let place = (position + self.cell as isize).max(0) as usize;
        let node = (place / self.cell).min(nodes - 2);
        (node, place - node * self.cell)
    }
}

impl Mapping for Bent {
    fn row(&self, level: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]) {
        self.projection.row(level, x, y, xs, ys);
        let (row, below) = self.node(y, self.shifts.len() / self.columns);
        let (cell, mut done) = (self.cell as f32, 0);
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
