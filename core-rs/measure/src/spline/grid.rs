//! A spline costs a logarithm for each node at each point. A grid costs a cubic for each pixel.

use super::Spline;
use rayon::prelude::*;
use starpipe_frame::{Context, Result};

/// The surfaces of a spline at every `step`th pixel of a frame, and at one more step beyond its edges.
pub struct Grid {
    step: usize,
    /// Of cells. There are three more knots each way.
    columns: usize,
    rows: usize,
    surfaces: usize,
    /// By row, column and surface.
    knots: Vec<f32>,
}

impl Grid {
    /// `step` should be a fraction of the distance between nodes.
    pub fn new(spline: &Spline, (width, height): (usize, usize), step: usize, context: &Context) -> Result<Self> {
        let step = step.max(1);
        let (columns, rows) = (width.div_ceil(step).max(1), height.div_ceil(step).max(1));
        let place = |knot: usize| (knot as f64 - 1.0) * step as f64;
        let row_of_knots = |row: usize| {
            context.check()?;
            let heights = (0..columns + 3).flat_map(|column| spline.at([place(column), place(row)]));
            Ok(heights.map(|height| height as f32).collect())
        };
        let knots: Vec<Vec<f32>> = (0..rows + 3).into_par_iter().map(row_of_knots).collect::<Result<_>>()?;
        Ok(Self { step, columns, rows, surfaces: spline.surfaces(), knots: knots.concat() })
    }

    /// One surface along row `y`, from column `x` on. Beyond the frame the outermost cells are continued, which is
    /// good for a step or so.
    pub fn row(&self, surface: usize, mut x: isize, y: isize, mut out: &mut [f32]) {
        let (step, pace) = (self.step as isize, 1.0 / self.step as f32);
        let cell = |place: isize, cells: usize| place.div_euclid(step).clamp(0, cells as isize - 1) as usize;
        let row = cell(y, self.rows);
        let down = (y - row as isize * step) as f32 * pace;
        let on_row = |column: usize| {
            let knot = |tap: usize| self.knots[((row + tap) * (self.columns + 3) + column) * self.surfaces + surface];
            evaluate(cubic_through(std::array::from_fn(knot)), down)
        };
        let first = cell(x, self.columns);
        let mut knots = [0.0, on_row(first), on_row(first + 1), on_row(first + 2)];
        for column in first..self.columns {
            knots = [knots[1], knots[2], knots[3], on_row(column + 3)];
            let (cubic, offset) = (cubic_through(knots), x - column as isize * step);
            let length = if column + 1 == self.columns { out.len() } else { out.len().min((step - offset) as usize) };
            let (inside, rest) = out.split_at_mut(length);
            for (index, value) in inside.iter_mut().enumerate() {
                *value = evaluate(cubic, (offset as i32 + index as i32) as f32 * pace);
            }
            if rest.is_empty() {
                return;
            }
            (x, out) = (x + length as isize, rest);
        }
    }
}

/// The cubic with these values at -1, 0, 1 and 2, lowest power first.
#[inline(always)]
fn cubic_through([a, b, c, d]: [f32; 4]) -> [f32; 4] {
    let (before, after, beyond) = (a - b, c - b, d - b);
    let (second, third) = (0.5 * (before + after), (beyond - before - 3.0 * after) / 6.0);
    [b, after - second - third, second, third]
}

#[inline(always)]
fn evaluate([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    a + t * (b + t * (c + t * d))
}
