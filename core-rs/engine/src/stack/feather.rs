//! Weights that fade a frame out towards the edge of its data, so that a mosaic has no seams.
//!
//! The edge is the convex hull of the pixels with data. Its few lines take the place of a mask for each frame.

use crate::frame::{Frame, Origin};
use crate::measure::scan_rows;
use crate::{Context, Result};
use starpipe_kernels::TileMut;

/// A pixel that only one frame covers must keep its value.
const LEAST_WEIGHT: f32 = 1e-6;

type Point = (i64, i64);

pub struct Feather {
    /// For each side, `[a, b, c]` such that `a x + b y + c` is the distance from it in widths of the fade.
    sides: Vec<[f64; 3]>,
}

impl Feather {
    pub fn trace(frame: &dyn Frame, width: f32, context: &Context) -> Result<Self> {
        let parts = scan_rows(frame, context, Vec::<Point>::new, |ends, _, y, row| {
            let found = [row.iter().position(|&value| value != 0.0), row.iter().rposition(|&value| value != 0.0)];
            ends.extend(found.into_iter().flatten().map(|x| (x as i64, y as i64)));
        })?;
        let mut points = parts.concat();
        points.sort_unstable();
        points.dedup();
        let chains = [half_hull(points.iter()), half_hull(points.iter().rev())];
        let side = |ends: &[Point]| {
            let [(x, y), (next_x, next_y)] = [ends[0], ends[1]].map(|(x, y)| (x as f64, y as f64));
            let length = (next_x - x).hypot(next_y - y);
            let (a, b) = ((y - next_y) / length, (next_x - x) / length);
            // The data ends half a pixel beyond the centres of its last pixels.
            [a, b, 0.5 - a * x - b * y].map(|term| term / f64::from(width))
        };
        Ok(Self { sides: chains.iter().flat_map(|chain| chain.windows(2)).map(side).collect() })
    }

    /// Sets a tile of one channel.
    pub fn fill(&self, origin: Origin, out: &mut TileMut) {
        for y in 0..out.shape().height {
            let row = out.row_mut(0, y);
            row.fill(1.0);
            for &[a, b, c] in &self.sides {
                let (slope, level) = (a as f32, (b * (origin.y + y) as f64 + c) as f32);
                let distance = |x: usize| slope * (origin.x + x) as i32 as f32 + level;
                if distance(0).min(distance(row.len() - 1)) < 1.0 {
                    row.iter_mut().enumerate().for_each(|(x, nearest)| *nearest = nearest.min(distance(x)));
                }
            }
            for weight in row {
                let rise = weight.max(0.0);
                *weight = (rise * rise * (3.0 - 2.0 * rise)).max(LEAST_WEIGHT);
            }
        }
    }
}

/// The corners of sorted points that turn left (Andrew 1979).
fn half_hull<'a>(points: impl Iterator<Item = &'a Point>) -> Vec<Point> {
    let mut hull: Vec<Point> = Vec::new();
    for &(x, y) in points {
        while matches!(hull[..], [.., a, b] if (b.0 - a.0) * (y - a.1) <= (b.1 - a.1) * (x - a.0)) {
            hull.pop();
        }
        hull.push((x, y));
    }
    hull
}
