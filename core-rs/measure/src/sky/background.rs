//! The smooth part of each frame's background, which is a quadric.
//!
//! The quadrics of all frames and the sky are one least-squares problem. The sky is eliminated from it, as it is the
//! weighted mean of the frames without their quadrics, and conjugate gradients solve the rest. Fitting frames and sky in
//! turn would take thousands of rounds to cross a mosaic's narrow overlaps.
//!
//! A quadric that is added to the sky and taken from every frame changes nothing, so no frame can tell it from
//! nebulosity. The solution is the one that changes the frames least: the stack keeps their mean gradient and curvature.

use super::grid::{Grid, Window};
use super::picture::Evidence;
use nalgebra::{Matrix6, Vector6};
use rayon::prelude::*;
use starpipe_frame::{Context, Result};

/// Holds terms near 0 that an overlap is too narrow to tell, as a share of the frame's whole weight.
const DAMPING: f64 = 1e-7;
/// The solution is good enough when fitting each frame by itself would lower chi squared by less than this.
const TOLERANCE: f64 = 1e-4;
const MAX_ITERATIONS: usize = 300;

/// The coefficients of 1, x, x², y, xy and y², where x and y run from -1 to 1 over the frame's window.
type Terms = Vector6<f64>;

/// What each term counts for in the common quadric. Dithered frames keep their mean curvature. Levels and slopes matter
/// in a mosaic, where they keep the vignetting of its panels from adding up to one deep bowl.
const TERM_WEIGHTS: Terms = Terms::new(0.5, 0.5, 1.0, 0.5, 1.0, 1.0);

/// A quadric over one frame's window.
#[derive(Clone, Debug, Default)]
pub struct Background(Terms);

impl Background {
    /// The quadric that fits one frame's values best.
    pub fn fit(frame: &Evidence) -> Self {
        let values: Vec<f64> = frame.values.iter().map(|&value| value.into()).collect();
        Self(own_equations(frame).1 * project(&values, frame))
    }

    /// Its value at each node.
    pub fn over(&self, window: Window) -> Vec<f32> {
        evaluate(&self.0, window).into_iter().map(|value| value as f32).collect()
    }
}

fn coordinates(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |step| (2 * step + 1) as f64 / count as f64 - 1.0)
}

fn evaluate(terms: &Terms, window: Window) -> Vec<f64> {
    let across: Vec<f64> = coordinates(window.columns).collect();
    let mut values = Vec::with_capacity(window.nodes());
    for y in coordinates(window.rows) {
        let level = terms[0] + y * (terms[3] + y * terms[5]);
        let slope = terms[1] + y * terms[4];
        let curvature = terms[2];
        values.extend(across.iter().map(|x| level + x * (slope + x * curvature)));
    }
    values
}

/// The weighted sum of `values` times each term.
fn project(values: &[f64], frame: &Evidence) -> Terms {
    let columns = frame.window.columns;
    let across: Vec<f64> = coordinates(columns).collect();
    let mut sums = Terms::zeros();
    for ((values, weights), y) in
        values.chunks(columns).zip(frame.weights.chunks(columns)).zip(coordinates(frame.window.rows))
    {
        let mut row = [0.0; 3];
        for ((value, &weight), x) in values.iter().zip(weights).zip(&across) {
            let weighted = value * f64::from(weight);
            row = [row[0] + weighted, row[1] + weighted * x, row[2] + weighted * x * x];
        }
        sums += Terms::new(row[0], row[1], row[2], y * row[0], y * row[1], y * y * row[0]);
    }
    sums
}

/// A frame's damping, and the inverse of its normal equations against a known sky.
fn own_equations(frame: &Evidence) -> (f64, Matrix6<f64>) {
    let column = |term: usize| project(&evaluate(&Terms::ith(term, 1.0), frame.window), frame);
    let normal = Matrix6::from_columns(&std::array::from_fn::<_, 6, _>(column));
    let damping = DAMPING * normal[(0, 0)];
    let factors = (normal + Matrix6::identity() * damping).cholesky();
    (damping, factors.map_or_else(Matrix6::zeros, |factors| factors.inverse()))
}

/// The normal equations of all frames' terms.
struct Equations<'a> {
    frames: &'a [Evidence],
    /// The weight of all frames at each node of the grid.
    totals: Vec<f64>,
    /// For each frame, its [`own_equations`].
    blocks: Vec<(f64, Matrix6<f64>)>,
}

impl<'a> Equations<'a> {
    fn new(frames: &'a [Evidence], grid: Grid) -> Self {
        let mut totals = vec![f64::MIN_POSITIVE; grid.whole().nodes()];
        for frame in frames {
            frame.window.in_grid().zip(&frame.weights).for_each(|(node, &weight)| totals[node] += f64::from(weight));
        }
        Self { frames, totals, blocks: frames.par_iter().map(own_equations).collect() }
    }

    /// For each frame, the projection of how its `values` differ from the mean of all frames'.
    fn differences(&self, values: impl Fn(usize) -> Vec<f64> + Sync) -> Vec<Terms> {
        let mut means = vec![0.0; self.totals.len()];
        for (index, frame) in self.frames.iter().enumerate() {
            let values = values(index);
            let add = |(own, node): (usize, usize)| means[node] += values[own] * f64::from(frame.weights[own]);
            frame.window.in_grid().enumerate().for_each(add);
        }
        means.iter_mut().zip(&self.totals).for_each(|(mean, total)| *mean /= total);
        let difference = |(index, frame): (usize, &Evidence)| {
            let mut values = values(index);
            frame.window.in_grid().enumerate().for_each(|(own, node)| values[own] -= means[node]);
            project(&values, frame)
        };
        self.frames.par_iter().enumerate().map(difference).collect()
    }

    fn times(&self, terms: &[Terms]) -> Vec<Terms> {
        let products = self.differences(|index| evaluate(&terms[index], self.frames[index].window));
        products
            .iter()
            .zip(terms)
            .zip(&self.blocks)
            .map(|((product, terms), (damping, _))| product + terms * *damping)
            .collect()
    }

    /// The step that each frame would take if the sky stayed as it is.
    fn separate_steps(&self, residuals: &[Terms]) -> Vec<Terms> {
        residuals.iter().zip(&self.blocks).map(|(residual, (_, inverse))| inverse * residual).collect()
    }
}

fn dot(a: &[Terms], b: &[Terms]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.dot(b)).sum()
}

/// The quadric of each frame that makes them agree best.
pub fn solve_together(frames: &[Evidence], grid: Grid, context: &Context) -> Result<Vec<Background>> {
    let equations = Equations::new(frames, grid);
    let mut solution = vec![Terms::zeros(); frames.len()];
    let mut residuals = equations.differences(|index| frames[index].values.iter().map(|&value| value.into()).collect());
    let mut direction = equations.separate_steps(&residuals);
    let mut gain = dot(&residuals, &direction);
    for _ in 0..MAX_ITERATIONS {
        context.check()?;
        let product = equations.times(&direction);
        let length = gain / dot(&direction, &product);
        if gain < TOLERANCE || !length.is_finite() {
            break;
        }
        solution.iter_mut().zip(&direction).for_each(|(terms, step)| *terms += step * length);
        residuals.iter_mut().zip(&product).for_each(|(residual, change)| *residual -= change * length);
        let steps = equations.separate_steps(&residuals);
        let last_gain = std::mem::replace(&mut gain, dot(&residuals, &steps));
        direction
            .iter_mut()
            .zip(steps)
            .for_each(|(direction, step)| *direction = step + *direction * (gain / last_gain));
    }
    let common = common_quadric(frames, &solution);
    Ok(solution.iter().zip(frames).map(|(terms, frame)| Background(terms - to_window(frame.window) * common)).collect())
}

/// The quadric over the whole grid whose terms are nearest to those of the frames' own.
///
/// A fit to their values would not do: where a frame ends, the mean of unlike gradients has a step, which the fit would
/// follow with a bowl.
fn common_quadric(frames: &[Evidence], solution: &[Terms]) -> Terms {
    let mut normal = Matrix6::zeros();
    let mut products = Terms::zeros();
    for (frame, terms) in frames.iter().zip(solution) {
        let weight: f64 = frame.weights.iter().copied().map(f64::from).sum();
        let conversion = to_window(frame.window);
        let weighted = conversion.transpose() * Matrix6::from_diagonal(&TERM_WEIGHTS) * weight;
        normal += weighted * conversion;
        products += weighted * terms;
    }
    normal.cholesky().map_or_else(Terms::zeros, |factors| factors.solve(&products))
}

/// Takes the terms of a quadric over the whole grid to those of the same quadric over a window.
fn to_window(window: Window) -> Matrix6<f64> {
    // The window's middle and half of its side, in the coordinates of the whole grid.
    let span = |first: usize, count: usize, whole: usize| {
        ((2 * first + count) as f64 / whole as f64 - 1.0, count as f64 / whole as f64)
    };
    let (x, across) = span(window.left, window.columns, window.grid.columns);
    let (y, down) = span(window.top, window.rows, window.grid.rows);
    Matrix6::from_columns(&[
        Terms::new(1.0, 0.0, 0.0, 0.0, 0.0, 0.0),
        Terms::new(x, across, 0.0, 0.0, 0.0, 0.0),
        Terms::new(x * x, 2.0 * x * across, across * across, 0.0, 0.0, 0.0),
        Terms::new(y, 0.0, 0.0, down, 0.0, 0.0),
        Terms::new(x * y, across * y, 0.0, x * down, across * down, 0.0),
        Terms::new(y * y, 0.0, 0.0, 2.0 * y * down, 0.0, down * down),
    ])
}
