//! What a matrix leaves between two frames, as a smoothing thin-plate spline.

use super::refine::Partners;
use super::{Match, Pair, Reference, Transform};
use crate::median_of;
use crate::spline::{Lattice, Spline, Stiffness};
use starpipe_kernels::stars::Star;
use std::collections::BTreeMap;

/// With fewer pairs a spline would follow their noise.
pub const MIN_PAIRS: usize = 24;
/// Pairs are averaged in cells, this many along the longer side, which bounds the cost of a fit.
const CELLS: f64 = 20.0;
/// Each round of fitting finds the partners of stars that were too far off for the last.
const ROUNDS: usize = 4;
/// The third order continues a lens's curvature beyond the outermost stars.
const ORDER: usize = 3;
/// In the last round, pairs whose error is this many times the usual one are left out.
const OUTLIER_ERROR: f32 = 5.0;
/// The stiffnesses that are tried, from a plain polynomial to a spline that follows every node.
const SMOOTHINGS: [f64; 7] = [f64::INFINITY, 10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4];

/// What a matrix leaves between two frames.
pub struct Distortion {
    /// The shifts that take the frame from where the matrix has it to where its stars are.
    pub lattice: Lattice,
    /// The number of pairs that show them.
    pub pairs: usize,
}

/// A star's shift from where the matrix expects it.
#[derive(Clone, Copy)]
struct Node {
    place: [f64; 2],
    shift: [f64; 2],
    weight: f64,
}

impl Reference {
    /// Fits what `found` leaves in a frame of this size, if there are [`MIN_PAIRS`].
    pub fn distortion(&self, stars: &[Star], size: (usize, usize), found: &Match) -> Option<Distortion> {
        let back = Transform(found.transform.0.try_inverse()?);
        let mut lattice = Lattice::sample(size, |_| [0.0; 2]);
        let mut count = 0;
        for round in 1..=ROUNDS {
            let partners = self.pair_up(&straightened(stars, &lattice), &found.transform);
            let mut pairs: Vec<Pair> = partners.iter().map(Partners::pair).collect();
            // Until the last round, a large error may be the spline's.
            if round == ROUNDS {
                let excess = |pair: &Pair| found.transform.residual(pair) / pair.sigma;
                let limit = OUTLIER_ERROR * median_of(&mut pairs.iter().map(excess).collect::<Vec<_>>()).max(1.0);
                pairs.retain(|pair| excess(pair) < limit);
            }
            count = pairs.len();
            if count < MIN_PAIRS {
                return None;
            }
            let nodes = pairs.iter().map(|pair| {
                let from = point(pair.from);
                let place = point(back.apply(pair.to));
                let known = lattice.shift(from);
                let shift = [0, 1].map(|axis| from[axis] + known[axis] - place[axis]);
                Node { place, shift, weight: f64::from(pair.sigma).powi(-2) }
            });
            let nodes = averaged(nodes, size.0.max(size.1) as f64 / CELLS);
            let spline = fit(&nodes, best_smoothing(&nodes))?;
            lattice = Lattice::sample(size, |point| spline.at(point).try_into().unwrap_or_default());
        }
        Some(Distortion { lattice, pairs: count })
    }

    /// A reference under which a distorted frame's stars may lie further from their partners.
    pub fn loosened(self) -> Self {
        Self { tolerance: 2.0 * self.tolerance, ..self }
    }
}

/// The stars where they would be without the distortion.
pub fn straightened(stars: &[Star], lattice: &Lattice) -> Vec<Star> {
    let straighten = |star: &Star| {
        let real = point((star.x, star.y));
        let [x, y] = (0..2).fold(real, |ideal, _| {
            let shift = lattice.shift(ideal);
            [real[0] - shift[0], real[1] - shift[1]]
        });
        Star { x: x as f32, y: y as f32, ..*star }
    };
    stars.iter().map(straighten).collect()
}

fn point((x, y): (f32, f32)) -> [f64; 2] {
    [x.into(), y.into()]
}

/// One node for each square of side `cell` that has any: their weighted mean.
fn averaged(nodes: impl Iterator<Item = Node>, cell: f64) -> Vec<Node> {
    let mut cells: BTreeMap<[i32; 2], Node> = BTreeMap::new();
    for node in nodes {
        let mean = cells.entry(node.place.map(|at| (at / cell).floor() as i32)).or_insert(Node { weight: 0.0, ..node });
        mean.weight += node.weight;
        for axis in 0..2 {
            mean.place[axis] += (node.place[axis] - mean.place[axis]) * node.weight / mean.weight;
            mean.shift[axis] += (node.shift[axis] - mean.shift[axis]) * node.weight / mean.weight;
        }
    }
    cells.into_values().collect()
}

fn fit(nodes: &[Node], smoothing: f64) -> Option<Spline> {
    let places: Vec<[f64; 2]> = nodes.iter().map(|node| node.place).collect();
    let weights: Vec<f64> = nodes.iter().map(|node| node.weight).collect();
    let shifts = [0, 1].map(|axis| nodes.iter().map(|node| node.shift[axis]).collect::<Vec<_>>());
    Spline::fit(&places, &shifts, Stiffness { order: ORDER, smoothing, weights: &weights }).ok()
}

/// The one under which half of the nodes best predict the other half.
fn best_smoothing(nodes: &[Node]) -> f64 {
    let [known, hidden] = [0, 1].map(|half| nodes.iter().copied().skip(half).step_by(2).collect::<Vec<_>>());
    let error = |smoothing: f64| {
        let Some(spline) = fit(&known, smoothing) else { return f64::INFINITY };
        let miss = |node: &Node| {
            let shift = spline.at(node.place);
            (node.weight * ((shift[0] - node.shift[0]).powi(2) + (shift[1] - node.shift[1]).powi(2))).ln_1p()
        };
        hidden.iter().map(miss).sum()
    };
    let errors = SMOOTHINGS.map(|smoothing| (smoothing, error(smoothing)));
    errors.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(f64::INFINITY, |(smoothing, _)| smoothing)
}
