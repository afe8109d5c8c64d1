//! A smooth field of shifts, in the form that recipes store.

use super::Point;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// The cells of a lattice along the longer side of its frame.
const SPANS: f64 = 24.0;
/// Shifts are rounded to thousandths of a pixel, which keeps stored lattices short.
const STEPS_PER_PIXEL: f64 = 1000.0;

/// Shifts at the nodes of a square lattice, row by row. The second node of the second row is the first pixel.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
pub struct Lattice {
    spacing: f64,
    columns: usize,
    shifts: Vec<[f32; 2]>,
}

impl Lattice {
    /// Samples a smooth field of shifts over a frame.
    pub fn sample((width, height): (usize, usize), shift: impl Fn(Point) -> Point) -> Self {
        let spacing = width.max(height) as f64 / SPANS;
        let [columns, rows] = [width, height].map(|side| (side as f64 / spacing).ceil() as usize + 3);
        let node = |index: usize| [index % columns, index / columns].map(|step| (step as f64 - 1.0) * spacing);

        let rounded = |value: f64| ((value * STEPS_PER_PIXEL).round() / STEPS_PER_PIXEL) as f32;
        Self { spacing, columns, shifts: (0..columns * rows).map(|index| shift(node(index)).map(rounded)).collect() }
    }

    /// The shift at a position, by Catmull-Rom interpolation.
    pub fn shift(&self, [x, y]: Point) -> Point {
        let weights = |position: f64, nodes: usize| {
            let in_spans = (position / self.spacing).clamp(0.0, (nodes - 3) as f64);
            let first = (in_spans as usize).min(nodes - 4);
            let t = in_spans - first as f64;
            let s = 1.0 - (in_spans - first as f64);
            (first, [-t * s * s / 2.0, 1.0 + t * t * (1.5 * t - 2.5), 1.0 + s * s * (1.5 * s - 2.5), -s * t * t / 2.0])
        };
        let (left, across) = weights(x, self.columns);
        let (top, down) = weights(y, self.shifts.len() / self.columns);
        let mut sum = [0.0; 2];
        for (row, down) in down.into_iter().enumerate() {
            for (shift, across) in self.shifts[(top + row) * self.columns + left..].iter().zip(across) {
                sum = [0, 1].map(|axis| sum[axis] + down * across * f64::from(shift[axis]));
            }
        }
        sum
    }

    /// Whether a lattice that was read from a file can be interpolated.
    pub fn is_whole(&self) -> bool {
        let Self { spacing, columns, shifts } = self;
        *spacing > 0.0 && *columns >= 4 && shifts.len() / columns >= 4
    }
}
