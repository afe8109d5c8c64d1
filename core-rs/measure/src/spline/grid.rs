//! Evaluates a spline for whole frames. The spline itself costs a logarithm for each node at each point, whereas
//! interpolating in a grid costs one cubic for each pixel.

use super::Spline;
use rayon::prelude::*;
use starpipe_frame::{Context, Result};

/// The surfaces of a spline at every `step`th pixel of a frame, and at one more step beyond its edges.
pub struct Grid {
    step: usize,
    /// The number of cells along x. There are three more knots than cells along each axis.
    columns: usize,
    rows: usize,
    surfaces: usize,
    /// The heights, by row, column and surface.
    knots: Vec<f32>,
}

impl Grid {
    /// Evaluates the spline every `step` pixels, which should be a fraction of the distance between its nodes.
    pub fn new(spline: &Spline, (width, height): (usize, usize), step: usize, context: &Context) -> Result<Self> {
        let step = step.max(1);
        let columns = width.div_ceil(step).max(1);
        let rows = height.div_ceil(step).max(1);
        let position = |knot: usize| (knot as f64 - 1.0) * step as f64;
        let row_of_knots = |row: usize| {
            context.check()?;
            let heights = (0..columns + 3).flat_map(|column| spline.at([position(column), position(row)]));
            Ok(heights.map(|height| height as f32).collect())
        };
        let knots: Vec<Vec<f32>> = (0..rows + 3).into_par_iter().map(row_of_knots).collect::<Result<_>>()?;
        Ok(Self { step, columns, rows, surfaces: spline.surfaces(), knots: knots.concat() })
    }

    /// One surface along row `y`, from column `x` on. Beyond the frame the outermost cells are continued, which is
    /// good for a step or so.
    pub fn row(&self, surface: usize, mut x: isize, y: isize, mut out: &mut [f32]) {
        let step = self.step as isize;
        let inverse_step = 1.0 / self.step as f32;
        let cell = |position: isize, cells: usize| position.div_euclid(step).clamp(0, cells as isize - 1) as usize;
        let row = cell(y, self.rows);
        let down = (y - row as isize * step) as f32 * inverse_step;
        let on_row = |column: usize| {
            let knot = |tap: usize| self.knots[((row + tap) * (self.columns + 3) + column) * self.surfaces + surface];
            evaluate(cubic_through(std::array::from_fn(knot)), down)
        };
        let first = cell(x, self.columns);
        let mut knots = [0.0, on_row(first), on_row(first + 1), on_row(first + 2)];
        for column in first..self.columns {
            knots = [knots[1], knots[2], knots[3], on_row(column + 3)];
            let cubic = cubic_through(knots);
            let offset = x - column as isize * step;
            let length = if column + 1 == self.columns { out.len() } else { out.len().min((step - offset) as usize) };
            let (inside, rest) = out.split_at_mut(length);
            for (index, value) in inside.iter_mut().enumerate() {
                *value = evaluate(cubic, (offset as i32 + index as i32) as f32 * inverse_step);
            }
            if rest.is_empty() {
                return;
            }
            x += length as isize;
            out = rest;
        }
    }
}

/// The cubic with these values at -1, 0, 1 and 2, lowest power first.
#[inline(always)]
fn cubic_through([a, b, c, d]: [f32; 4]) -> [f32; 4] {
    let before = a - b;
    let after = c - b;
    let beyond = d - b;
    let second = 0.5 * (before + after);
    let third = (beyond - before - 3.0 * after) / 6.0;
    [b, after - second - third, second, third]
}

#[inline(always)]
fn evaluate([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    a + t * (b + t * (c + t * d))
}
