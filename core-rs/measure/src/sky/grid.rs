//! Nodes over the stack, a cell of a survey apart, and the smoothing of values at them.

/// A grid has at most this many nodes along a side, however large a mosaic is.
const MAX_NODES_PER_SIDE: usize = 768;
/// The B3 spline of the à trous wavelet transform (Starck and Murtagh 2006).
const TAPS: [f32; 5] = [1.0 / 16.0, 4.0 / 16.0, 6.0 / 16.0, 4.0 / 16.0, 1.0 / 16.0];
/// The share of the variance of white noise that is left at each scale. Scale 0 is not smoothed, and each further one
/// is twice as wide as the last.
const VARIANCE_LEFT: [f32; 6] = [1.0, 0.075, 0.0153, 0.0036, 0.0009, 0.00022];
/// Detail is real where its mean square is above this many times that of noise.
const MIN_DETAIL_POWER: f32 = 3.0;

/// Nodes at every `spacing` pixels of the stack, from its first pixel to beyond its last.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    /// In pixels.
    pub spacing: usize,
    /// The number of nodes across.
    pub columns: usize,
    /// The number of nodes down.
    pub rows: usize,
}

impl Grid {
    /// A grid over a stack of this width and height, whose frames' cells are `cell_side` of its pixels wide.
    pub fn new((width, height): (usize, usize), cell_side: f32) -> Self {
        let spacing = (cell_side.round() as usize).max(width.max(height).div_ceil(MAX_NODES_PER_SIDE)).max(1);
        Self { spacing, columns: width.div_ceil(spacing) + 1, rows: height.div_ceil(spacing) + 1 }
    }

    /// The window that has every node.
    pub(super) fn whole(self) -> Window {
        Window { grid: self, left: 0, top: 0, columns: self.columns, rows: self.rows }
    }

    /// The smallest window around these places, as far as the grid goes. It has at least one node.
    pub(super) fn around(self, places: &[(f32, f32)]) -> Window {
        let span = |coordinate: fn(&(f32, f32)) -> f32, nodes: usize| {
            let positions = places.iter().map(|place| coordinate(place) / self.spacing as f32);
            let first = (positions.clone().fold(f32::MAX, f32::min) as usize).min(nodes - 1);
            let last = (positions.fold(0.0, f32::max).ceil() as usize).clamp(first, nodes - 1);
            (first, last - first + 1)
        };
        let (left, columns) = span(|place| place.0, self.columns);
        let (top, rows) = span(|place| place.1, self.rows);
        Window { grid: self, left, top, columns, rows }
    }
}

/// The rectangle of a grid's nodes that one frame lies in. Values in a window are listed row by row.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub grid: Grid,
    pub left: usize,
    pub top: usize,
    pub columns: usize,
    pub rows: usize,
}

impl Window {
    /// The number of nodes.
    pub fn nodes(self) -> usize {
        self.columns * self.rows
    }

    /// The index in the whole grid of each node.
    pub fn in_grid(self) -> impl Iterator<Item = usize> {
        let starts = (self.top..self.top + self.rows).map(move |row| row * self.grid.columns + self.left);
        starts.flat_map(move |start| start..start + self.columns)
    }

    /// The window's part of values over the whole grid.
    pub fn cut(self, whole: &[f32]) -> Vec<f32> {
        self.in_grid().map(|node| whole[node]).collect()
    }

    /// The pixel of the stack at a node.
    pub fn place(self, node: usize) -> (f32, f32) {
        let pixel = |step: usize| (step * self.grid.spacing) as f32;
        (pixel(self.left + node % self.columns), pixel(self.top + node / self.columns))
    }

    /// The node nearest to a place on the stack, if that is in the window.
    pub fn node_at(self, (x, y): (f32, f32)) -> Option<usize> {
        let step = |position: f32, first: usize, count: usize| {
            let step = (position / self.grid.spacing as f32).round() - first as f32;
            (0.0..count as f32).contains(&step).then_some(step as usize)
        };
        Some(step(y, self.top, self.rows)? * self.columns + step(x, self.left, self.columns)?)
    }

    /// The nodes that are at most `reach` steps from a node along both axes, itself among them.
    pub fn near(self, node: usize, reach: usize) -> impl Iterator<Item = usize> {
        let span = move |step: usize, count: usize| step.saturating_sub(reach)..(step + reach + 1).min(count);
        let columns = span(node % self.columns, self.columns);
        span(node / self.columns, self.rows).flat_map(move |row| columns.clone().map(move |x| row * self.columns + x))
    }

    /// Takes values that are smoothed to `scale` on to the next scale. Nodes outside the window count as 0.
    pub fn smoothed(self, values: &[f32], scale: usize) -> Vec<f32> {
        let mut down = vec![0.0; values.len()];
        add_taps(&mut down, values, self.columns << scale);
        let mut both = vec![0.0; values.len()];
        for (sums, row) in both.chunks_mut(self.columns).zip(down.chunks(self.columns)) {
            add_taps(sums, row, 1 << scale);
        }
        both
    }

    /// The weighted mean around each node at one scale. Where that reaches no weight, a coarser scale stands in.
    pub fn local_mean(self, values: &[f32], weights: &[f32], scale: usize) -> Vec<f32> {
        let mut means = vec![weighted_mean(values, weights); values.len()];
        for Smoothed { sums, weights } in self.scales(values, weights)[scale..].iter().rev() {
            for ((mean, sum), &weight) in means.iter_mut().zip(sums).zip(weights) {
                *mean = if weight > 0.0 { sum / weight } else { *mean };
            }
        }
        means
    }

    /// The part of noisy values that is significantly not 0, down to the scale `finest`. Weights are inverse variances.
    ///
    /// From coarse to fine, each scale adds its detail through a Wiener filter, whose signal is measured locally.
    pub fn denoised(self, values: &[f32], weights: &[f32], finest: usize) -> Vec<f32> {
        let scales = self.scales(values, weights);
        let mut estimate = vec![0.0; values.len()];
        for scale in (finest..scales.len() - 1).rev() {
            let Smoothed { sums, weights } = &scales[scale];
            let detail =
                |node: usize| if weights[node] > 0.0 { sums[node] / weights[node] - estimate[node] } else { 0.0 };
            let details: Vec<f32> = (0..values.len()).map(detail).collect();
            let squares = details.iter().zip(weights).map(|(detail, weight)| detail * detail * weight);
            let powers = self.smoothed(&squares.collect::<Vec<_>>(), scale);
            for (node, estimate) in estimate.iter_mut().enumerate() {
                let signal = (powers[node] / VARIANCE_LEFT[scale] - MIN_DETAIL_POWER) * weights[node];
                if signal > 0.0 {
                    *estimate += details[node] * signal / (signal + scales[scale + 1].weights[node]);
                }
            }
        }
        estimate
    }

    /// Weighted values at every scale.
    fn scales(self, values: &[f32], weights: &[f32]) -> Vec<Smoothed> {
        let sums = values.iter().zip(weights).map(|(value, weight)| value * weight).collect();
        let mut scales = vec![Smoothed { sums, weights: weights.to_vec() }];
        for scale in 0..VARIANCE_LEFT.len() - 1 {
            let Smoothed { sums, weights } = &scales[scale];
            scales.push(Smoothed { sums: self.smoothed(sums, scale), weights: self.smoothed(weights, scale) });
        }
        scales
    }
}

/// Values times weights, and the weights, smoothed alike.
struct Smoothed {
    sums: Vec<f32>,
    weights: Vec<f32>,
}

/// Adds the convolution of `values` with the taps, which are `step` apart.
fn add_taps(sums: &mut [f32], values: &[f32], step: usize) {
    for (index, tap) in TAPS.into_iter().enumerate() {
        let shift = (index.abs_diff(TAPS.len() / 2) * step).min(values.len());
        let (sums, values) =
            if index < TAPS.len() / 2 { (&mut sums[shift..], values) } else { (&mut sums[..], &values[shift..]) };
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += tap * value);
    }
}

/// The weighted mean, or 0 if nothing has weight.
pub fn weighted_mean(values: &[f32], weights: &[f32]) -> f32 {
    let total: f64 = weights.iter().map(|&weight| f64::from(weight)).sum();
    let sum: f64 = values.iter().zip(weights).map(|(&value, &weight)| f64::from(value) * f64::from(weight)).sum();
    if total > 0.0 { (sum / total) as f32 } else { 0.0 }
}
