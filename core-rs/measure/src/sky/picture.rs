//! One channel of the true sky, without its stars, in the units of the clearest frame. Empty sky is near 0.

use super::background::Background;
use super::grid::{Grid, Window};
use super::map::Map;
use super::observation::Observation;
use super::transparency::Transparency;

/// No two frames' cells coincide, so their levels differ by about this share of the sky's detail from cell to cell.
const DETAIL_ERROR: f32 = 0.7;
/// They also differ by this share of a nebula's light, as transparency is known no better.
const BRIGHTNESS_ERROR: f32 = 0.01;

/// The sky at every node of the grid.
pub struct Picture {
    pub(super) grid: Grid,
    levels: Vec<f32>,
    /// The variance that the sky's own structure adds to a frame's level.
    roughness: Vec<f32>,
}

/// One channel of a frame in the picture's units: the sky, the frame's background and noise.
pub struct Evidence {
    pub window: Window,
    pub values: Vec<f32>,
    /// Inverse variances, which are 0 where the frame has no data.
    pub weights: Vec<f32>,
}

impl Evidence {
    /// Multiplies each weight by a factor.
    pub fn weighed_by(mut self, factors: &[f32]) -> Self {
        self.weights.iter_mut().zip(factors).for_each(|(weight, factor)| *weight *= factor);
        self
    }
}

impl Picture {
    /// An empty, smooth sky.
    pub fn blank(grid: Grid) -> Self {
        let nodes = grid.whole().nodes();
        Self { grid, levels: vec![0.0; nodes], roughness: vec![0.0; nodes] }
    }

    /// The weighted mean of the frames without their backgrounds. Each fades towards its edge by its feather.
    pub(super) fn average(frames: &[Evidence], backgrounds: &[Background], feathers: &[&[f32]], grid: Grid) -> Self {
        let mut levels = vec![0.0; grid.whole().nodes()];
        let mut totals = vec![0.0; levels.len()];
        for ((frame, background), feather) in frames.iter().zip(backgrounds).zip(feathers) {
            let background = background.over(frame.window);
            for (own, node) in frame.window.in_grid().enumerate() {
                let weight = frame.weights[own] * feather[own];
                levels[node] += weight * (frame.values[own] - background[own]);
                totals[node] += weight;
            }
        }
        levels.iter_mut().zip(&totals).for_each(|(level, total)| *level /= total.max(f32::MIN_POSITIVE));
        let known: Vec<f32> = totals.iter().map(|&total| f32::from(total > 0.0)).collect();
        Self::with_roughness(levels, &known, grid)
    }

    /// Nodes that are not `known` take the level around them.
    fn with_roughness(mut levels: Vec<f32>, known: &[f32], grid: Grid) -> Self {
        let whole = grid.whole();
        let smooth = whole.local_mean(&levels, known, 1);
        for ((level, &smooth), _) in levels.iter_mut().zip(&smooth).zip(known).filter(|(_, known)| **known == 0.0) {
            *level = smooth;
        }
        let details: Vec<f32> = levels.iter().zip(&smooth).map(|(level, smooth)| (level - smooth).powi(2)).collect();
        let around = whole.local_mean(&details, known, 1);
        let roughness = |node: usize| {
            DETAIL_ERROR.powi(2) * details[node].max(around[node]) + (BRIGHTNESS_ERROR * levels[node].max(0.0)).powi(2)
        };
        Self { grid, roughness: (0..levels.len()).map(roughness).collect(), levels }
    }

    /// What a frame says of one channel, once the light that its cloud takes from this picture is put back.
    pub(super) fn evidence(&self, frame: &Observation, channel: usize, transparency: &Transparency) -> Evidence {
        let window = frame.window;
        let mut values = window.cut(&self.levels);
        let mut weights = window.cut(&self.roughness);
        for node in 0..window.nodes() {
            let dimmed = (1.0 - transparency.variation_at(node)) * values[node];
            values[node] = frame.levels[channel][node] / transparency.gain + dimmed;
            let variance = frame.variances[channel][node] / transparency.gain.powi(2);
            weights[node] = if variance > 0.0 { 1.0 / (variance + weights[node]) } else { 0.0 };
        }
        Evidence { window, values, weights }
    }

    /// What is left of a frame without this picture and its own background.
    pub(super) fn residuals(&self, mut frame: Evidence, background: &Background) -> Evidence {
        let expected = frame.window.in_grid().zip(background.over(frame.window));
        for (value, (node, background)) in frame.values.iter_mut().zip(expected) {
            *value -= self.levels[node] + background;
        }
        frame
    }

    /// The picture with empty sky at `pedestal`.
    pub(super) fn as_map(&self, pedestal: f32) -> Map {
        Map::sample(self.grid.whole(), &self.levels, 1).mapped(|level| level + pedestal)
    }
}
