//! The edge of a frame's data: the convex hull of the pixels that hold any. It spans the gaps that drizzle leaves.

use starpipe_frame::{Context, Frame, Result};
use starpipe_measure::scan_rows;

type Point = (i64, i64);

/// A convex polygon around a frame's data.
pub struct Outline {
    /// For each side, `[a, b, c]` such that `a x + b y + c` is the distance from it in pixels, positive inside.
    pub sides: Vec<[f64; 3]>,
}

impl Outline {
    /// Reads the whole frame, and takes the hull of the first and last pixel with data in each row.
    pub fn trace(frame: &dyn Frame, context: &Context) -> Result<Self> {
        let parts = scan_rows(frame, context, Vec::<Point>::new, |ends, _, y, row| {
            let found = [row.iter().position(|&value| value != 0.0), row.iter().rposition(|&value| value != 0.0)];
            ends.extend(found.into_iter().flatten().map(|x| (x as i64, y as i64)));
        })?;
        let mut points = parts.concat();
        points.sort_unstable();
        points.dedup();
        let chains = [half_hull(points.iter()), half_hull(points.iter().rev())];
        let side = |ends: &[Point]| {
            let x = ends[0].0 as f64;
            let y = ends[0].1 as f64;
            let next_x = ends[1].0 as f64;
            let next_y = ends[1].1 as f64;
            let length = (next_x - x).hypot(next_y - y);
            let a = (y - next_y) / length;
            let b = (next_x - x) / length;
            // The data ends half a pixel beyond the centres of its last pixels.
            [a, b, 0.5 - a * x - b * y]
        };
        Ok(Self { sides: chains.iter().flat_map(|chain| chain.windows(2)).map(side).collect() })
    }

    /// Whether a pixel's centre lies inside.
    pub fn contains(&self, x: usize, y: usize) -> bool {
        !self.sides.is_empty() && self.sides.iter().all(|[a, b, c]| a * x as f64 + b * y as f64 + c >= 0.0)
    }
}

/// One half of the convex hull of sorted points: the corners where it turns left (Andrew's monotone chain, 1979).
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
