//! What a frame shows beyond the sky and its own quadric.
//!
//! What is smooth, as cloud is, can be subtracted. What has edges too sharp for the cells, as a branch has, cannot, and
//! the frame is not trusted there.

use super::grid::Window;
use super::observation::Observation;
use super::picture::Evidence;
use super::transparency::Transparency;

/// A node is on an edge if it differs from those around it by this many errors of its level,
const EDGE_ERRORS: f32 = 6.0;
/// and by this many sigmas of one pixel. Less is removed well enough by subtracting.
const EDGE_PIXEL_SIGMAS: f32 = 0.8;
/// An obstruction reaches from its edge as far as the sky is off by this many sigmas of one pixel.
const BODY_PIXEL_SIGMAS: f32 = 3.0;
/// A smaller body is a reflection or the like, which is left to rejection.
const MIN_BODY_NODES: usize = 6;
/// The halo of a star differs between telescopes and with the seeing, by up to this share of the star's light.
const MAX_HALO_SHARE: f32 = 0.3;
/// The cells around a bright star are too uncertain to belong to a body, so its halo may begin this many nodes away.
const HALO_GAP_NODES: usize = 3;
/// Nodes this near to an obstruction lie in its half shadow.
const MARGIN_NODES: usize = 2;
/// A flexible part is left out unless it somewhere exceeds this many errors of a level.
const MIN_FLEXIBLE_ERRORS: f32 = 1.0;
/// The scale of the grid over which the energy of a departure is averaged.
const ENERGY_SCALE: usize = 2;
/// A departure whose energy is everywhere below this hardly changes the frame's say.
const NEGLIGIBLE_ENERGY: f32 = 1.0;

/// How one frame departs from the picture.
pub struct Departure {
    /// At each node, 0 if the frame is obstructed, and otherwise 1.
    pub clear: Vec<f32>,
    /// Around each node, the mean square of the flexible part, in errors of a level.
    pub energy: Vec<f32>,
    /// Whether its levels show an obstruction.
    pub has_edges: bool,
}

impl Departure {
    /// That of a frame of which only the stars are known.
    pub fn of_stars(window: Window, transparency: &Transparency) -> Self {
        let clear = clear_of(window, &transparency.is_starless);
        Self { clear, energy: vec![0.0; window.nodes()], has_edges: false }
    }

    /// Finds the obstructions in a frame's residuals, and measures what is left.
    pub fn find(residuals: &Evidence, observation: &Observation, transparency: &Transparency) -> Self {
        let window = residuals.window;
        let mut is_obstructed = obstructions(residuals, observation, transparency.gain);
        let has_edges = is_obstructed.contains(&true);
        is_obstructed.iter_mut().zip(&transparency.is_starless).for_each(|(flag, is_starless)| *flag |= is_starless);
        let clear = clear_of(window, &is_obstructed);
        let energy_of = |part: Vec<f32>| {
            let squares: Vec<f32> =
                part.iter().zip(&residuals.weights).map(|(part, weight)| part * part * weight).collect();
            window.local_mean(&squares, &observation.presence_within(&clear), ENERGY_SCALE)
        };
        let energy = flexible_part(residuals, &clear).map_or_else(|| vec![0.0; window.nodes()], energy_of);
        Self { clear, energy, has_edges }
    }

    /// Whether the frame is as good as clear and smooth.
    pub fn is_negligible(&self) -> bool {
        !self.has_edges && self.energy.iter().all(|&energy| energy < NEGLIGIBLE_ENERGY)
    }
}

/// What is significant in the residuals at the `clear` nodes, if anything is.
pub fn flexible_part(residuals: &Evidence, clear: &[f32]) -> Option<Vec<f32>> {
    let weights: Vec<f32> = residuals.weights.iter().zip(clear).map(|(weight, clear)| weight * clear).collect();
    let part = residuals.window.denoised(&residuals.values, &weights, 0);
    let matters = part.iter().zip(&weights).any(|(part, weight)| part * part * weight > MIN_FLEXIBLE_ERRORS.powi(2));
    matters.then_some(part)
}

/// The nodes on sharp edges, and those far from the sky's level that are joined to them.
fn obstructions(residuals: &Evidence, observation: &Observation, gain: f32) -> Vec<bool> {
    let Evidence { window, values, weights } = residuals;
    let pixel_noise = |node: usize| observation.noise[node] / gain;
    let exceeds = |difference: f32, node: usize, pixel_sigmas: f32| {
        difference.abs() > pixel_sigmas * pixel_noise(node) && difference.powi(2) * weights[node] > EDGE_ERRORS.powi(2)
    };
    // Opposite neighbours cancel a slope, also at the frame's border.
    let is_edge = |node: usize| {
        let column = node % window.columns;
        let across = (column > 0 && column + 1 < window.columns).then(|| [node - 1, node + 1]);
        let down = node.checked_sub(window.columns).map(|above| [above, node + window.columns]);
        [across, down].into_iter().flatten().any(|pair| {
            pair.iter().all(|&side| weights.get(side).is_some_and(|&weight| weight > 0.0))
                && exceeds(values[node] - (values[pair[0]] + values[pair[1]]) / 2.0, node, EDGE_PIXEL_SIGMAS)
        })
    };
    let is_edge: Vec<bool> = (0..window.nodes()).map(is_edge).collect();
    let belongs = |node: usize| is_edge[node] || exceeds(values[node], node, BODY_PIXEL_SIGMAS);
    let mut is_seen = vec![false; window.nodes()];
    let mut is_obstructed = vec![false; window.nodes()];
    for start in (0..window.nodes()).filter(|&node| is_edge[node]) {
        let body = flood(*window, start, belongs, &mut is_seen);
        if body.len() >= MIN_BODY_NODES && !is_halo(&body, values, observation, gain) {
            body.into_iter().for_each(|node| is_obstructed[node] = true);
        }
    }
    is_obstructed
}

/// Whether the frame shows a star in or beside a body that is bright enough to explain the `residuals` there.
fn is_halo(body: &[usize], residuals: &[f32], observation: &Observation, gain: f32) -> bool {
    let window = observation.window;
    let pixels_per_node = window.grid.spacing.pow(2) as f32 / observation.pixel_area;
    let light = gain * pixels_per_node * body.iter().map(|&node| residuals[node].abs()).sum::<f32>();
    let bright_enough = observation.stars.iter().filter(|star| MAX_HALO_SHARE * star.flux > light);
    bright_enough
        .filter_map(|star| window.node_at((star.x, star.y)))
        .any(|node| window.near(node, HALO_GAP_NODES).any(|near| body.contains(&near)))
}

/// The nodes not yet seen that belong to one body with `start`.
fn flood(window: Window, start: usize, belongs: impl Fn(usize) -> bool, is_seen: &mut [bool]) -> Vec<usize> {
    let mut body = Vec::new();
    let mut front = vec![start];
    while let Some(node) = front.pop() {
        if belongs(node) && !std::mem::replace(&mut is_seen[node], true) {
            body.push(node);
            front.extend(window.near(node, 1));
        }
    }
    body
}

fn clear_of(window: Window, is_obstructed: &[bool]) -> Vec<f32> {
    let mut clear = vec![1.0; window.nodes()];
    for node in (0..window.nodes()).filter(|&node| is_obstructed[node]) {
        window.near(node, MARGIN_NODES).for_each(|near| clear[near] = 0.0);
    }
    clear
}
