//! The Levenberg-Marquardt method within bounds, on normal equations that a SIMD kernel sums.

use super::FitFailure;
use nalgebra::{SMatrix, SVector};
use starpipe_kernels::Level;
use starpipe_kernels::stars::profile::parameter::{COUNT, SHARPNESS, SHEAR, STRETCH};
use starpipe_kernels::stars::profile::{Equations, Family, Samples, linearise};

pub type Model = [f32; COUNT];

/// A sum of squares in `f32` is this uncertain.
const ROUNDING: f32 = 1e-5;
/// For each sample: what rounding leaves of a perfect fit to a peak of 1.
const LEAST_SQUARES: f32 = 1e-12;

pub struct Problem<'a> {
    pub level: Level,
    pub family: Family,
    pub samples: &'a Samples,
    /// A parameter whose bounds meet is fixed.
    pub bounds: [(f32, f32); COUNT],
    pub tolerance: f32,
    pub most_rounds: usize,
}

pub struct Solution {
    pub model: Model,
    pub squares: f32,
    pub residuals: Vec<f32>,
}

impl Problem<'_> {
    pub fn solve(&self, start: Model) -> Result<Solution, FitFailure> {
        let count = self.samples.values.len();
        let (mut model, mut residuals, mut spare) = (self.bounded(start), vec![0.0; count], vec![0.0; count]);
        let mut equations = linearise(self.level, self.family, &model, self.samples, &mut residuals);
        let mut damping = 1e-3;
        for _ in 0..self.most_rounds {
            let step = self.step(&model, &equations, damping).ok_or(FitFailure::Inaccurate)?;
            let trial = self.bounded(std::array::from_fn(|index| model[index] + step[index]));
            let gain: f32 = step.iter().zip(equations.gradient).map(|(step, gradient)| step * gradient).sum();
            if is_ellipse(&trial) {
                if gain <= self.tolerance * equations.squares + LEAST_SQUARES * count as f32 {
                    return Ok(Solution { model: trial, squares: equations.squares, residuals });
                }
                let next = linearise(self.level, self.family, &trial, self.samples, &mut spare);
                if next.squares <= equations.squares * (1.0 + ROUNDING) {
                    // Noise can make full steps swing about the minimum, gaining far less than they promise.
                    let swings = equations.squares - next.squares < 0.25 * gain;
                    damping = if swings { (damping * 4.0).max(0.05) } else { damping / 5.0 };
                    (model, equations) = (trial, next);
                    std::mem::swap(&mut residuals, &mut spare);
                    continue;
                }
            }
            damping = (damping * 10.0).max(0.05);
        }
        Err(FitFailure::NoConvergence)
    }

    fn bounded(&self, model: Model) -> Model {
        std::array::from_fn(|index| model[index].max(self.bounds[index].0).min(self.bounds[index].1))
    }

    /// A parameter that presses against its bound stays there.
    fn step(&self, model: &Model, equations: &Equations, damping: f32) -> Option<Model> {
        let free: [bool; COUNT] = std::array::from_fn(|index| {
            let (value, (low, high), push) = (model[index], self.bounds[index], equations.gradient[index]);
            low < high && if push > 0.0 { value < high } else { value > low }
        });
        let matrix =
            SMatrix::<f64, COUNT, COUNT>::from_fn(|row, column| match (free[row] && free[column], row == column) {
                (true, true) => f64::from(equations.curvature[row][row] * (1.0 + damping)),
                (true, false) => f64::from(equations.curvature[row][column]),
                (false, diagonal) => f64::from(u8::from(diagonal)),
            });
        let gradient = SVector::from_fn(|row, _| if free[row] { f64::from(equations.gradient[row]) } else { 0.0 });
        let step: SVector<f64, COUNT> = matrix.cholesky()?.solve(&gradient);
        Some(std::array::from_fn(|index| step[index] as f32))
    }
}

fn is_ellipse(model: &Model) -> bool {
    model[SHARPNESS] > 0.0 && model[SHARPNESS].powi(2) > model[STRETCH].powi(2) + model[SHEAR].powi(2)
}
