//! A smooth quantity over a frame, in the form that recipes store.

use super::grid::Window;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, LONGEST_SIDE, Origin, Result};
use starpipe_kernels::{Level, TileMut, pointwise};
use ts_rs::TS;

/// Values at the nodes of a square grid, joined by straight lines. Beyond the outermost nodes they stay level.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[ts(rename = "SkyMap")]
pub struct Map {
    /// The column and row of the first node, in pixels.
    origin: [i32; 2],
    /// The distance between nodes, in pixels.
    spacing: usize,
    columns: usize,
    /// Row by row.
    values: Vec<f32>,
}

impl Map {
    /// The same value everywhere.
    pub fn constant(value: f32) -> Self {
        Self { origin: [0, 0], spacing: 1, columns: 1, values: vec![value] }
    }

    /// Keeps every `step`th node of a window. A last node that lies beyond the window is extrapolated.
    pub(super) fn sample(window: Window, values: &[f32], step: usize) -> Self {
        let thinned = |line: &[f32]| -> Vec<f32> {
            let last = line.len() - 1;
            let slope = line[last] - line[last.saturating_sub(1)];
            let value = |node: usize| line[node.min(last)] + slope * node.saturating_sub(last) as f32;
            (0..=last.div_ceil(step)).map(|index| value(index * step)).collect()
        };
        let rows: Vec<Vec<f32>> = values.chunks(window.columns).map(thinned).collect();
        let column = |x: usize| thinned(&rows.iter().map(|row| row[x]).collect::<Vec<_>>());
        let columns: Vec<Vec<f32>> = (0..rows[0].len()).map(column).collect();
        let values = (0..columns[0].len()).flat_map(|y| columns.iter().map(move |column| column[y])).collect();
        let (x, y) = window.place(0);
        Self { origin: [x as i32, y as i32], spacing: step * window.grid.spacing, columns: columns.len(), values }
    }

    /// The map with a function applied at each node.
    pub(super) fn mapped(mut self, function: impl Fn(f32) -> f32) -> Self {
        self.values.iter_mut().for_each(|value| *value = function(*value));
        self
    }

    /// Fails unless a map that came from outside can be interpolated.
    pub fn require_whole(&self) -> Result<()> {
        let has_rows = !self.values.is_empty() && self.values.len().is_multiple_of(self.columns);
        if has_rows && (1..=LONGEST_SIDE).contains(&self.spacing) {
            return Ok(());
        }
        Err(Error::Invalid("a map of the sky is incomplete".into()))
    }

    /// Whether the map is 0 anywhere.
    pub fn has_zero(&self) -> bool {
        self.values.contains(&0.0)
    }

    /// Writes the values of a tile of one channel.
    pub fn fill(&self, level: Level, origin: Origin, out: &mut TileMut) {
        let mut rows = self.rows(level, origin.x, out.shape().width);
        (0..out.shape().height).for_each(|y| rows.fill(origin.y + y, out.row_mut(0, y)));
    }

    /// Prepares to give one row after another, each of `width` values from column `x` on.
    pub fn rows(&self, level: Level, x: usize, width: usize) -> MapRows<'_> {
        MapRows { map: self, level, x, node_row: None, upper: vec![0.0; width], lower: vec![0.0; width] }
    }

    /// Writes the values of row `y`, from column `x` on. For many rows, [`Map::rows`] is faster.
    pub fn fill_row(&self, x: usize, y: usize, out: &mut [f32]) {
        let (node_row, share) = self.locate_row(y);
        let upper = self.nodes(node_row);
        let lower = self.nodes(node_row + 1);
        self.join(|column| upper[column] + (lower[column] - upper[column]) * share, x, out);
    }

    /// The last row of nodes at or before row `y`, and the share of the way to the next one.
    fn locate_row(&self, y: usize) -> (usize, f32) {
        let last_row = self.values.len() / self.columns - 1;
        let down = (y as isize - self.origin[1] as isize).clamp(0, (last_row * self.spacing) as isize) as usize;
        (down / self.spacing, (down % self.spacing) as f32 / self.spacing as f32)
    }

    /// A row of nodes, or the last one if there are not so many.
    fn nodes(&self, row: usize) -> &[f32] {
        &self.values[(row * self.columns).min(self.values.len() - self.columns)..][..self.columns]
    }

    /// Joins the values that `at` gives for each column of nodes by straight lines, from pixel `x` on.
    fn join(&self, at: impl Fn(usize) -> f32, x: usize, out: &mut [f32]) {
        let first = x as isize - self.origin[0] as isize;
        let (before, mut rest) = out.split_at_mut(((-first).max(0) as usize).min(out.len()));
        before.fill(at(0));
        let mut column = first.max(0) as usize / self.spacing;
        let mut start = first.max(0) as usize % self.spacing;
        while !rest.is_empty() && column + 1 < self.columns {
            let (span, after) = rest.split_at_mut((self.spacing - start).min(rest.len()));
            let left = at(column);
            let slope = (at(column + 1) - left) / self.spacing as f32;
            for (offset, value) in span.iter_mut().enumerate() {
                *value = left + slope * (start + offset) as i32 as f32;
            }
            rest = after;
            column += 1;
            start = 0;
        }
        rest.fill(at(self.columns - 1));
    }
}

/// The rows of a strip of a map. All that lie between two rows of nodes are blends of the same two.
pub struct MapRows<'a> {
    map: &'a Map,
    level: Level,
    x: usize,
    /// The row of nodes that `upper` runs along. `lower` runs along the next.
    node_row: Option<usize>,
    upper: Vec<f32>,
    lower: Vec<f32>,
}

impl MapRows<'_> {
    /// Writes the values of row `y`.
    pub fn fill(&mut self, y: usize, out: &mut [f32]) {
        let (node_row, share) = self.map.locate_row(y);
        if self.node_row.replace(node_row) != Some(node_row) {
            for (row, values) in [(node_row, &mut self.upper), (node_row + 1, &mut self.lower)] {
                let nodes = self.map.nodes(row);
                self.map.join(|column| nodes[column], self.x, values);
            }
        }
        let blend = move |_, upper: f32, lower: f32| upper + (lower - upper) * share;
        pointwise::zip_rows(self.level, out, [&self.upper, &self.lower], blend);
    }
}
