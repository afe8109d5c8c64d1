//! The Levenberg-Marquardt method within bounds, on normal equations that a SIMD kernel sums.

use super::FitFailure;
use nalgebra::{SMatrix, SVector};
use starpipe_kernels::Level;
use starpipe_kernels::stars::profile::parameter::{COUNT, SHARPNESS, SHEAR, STRETCH};
use starpipe_kernels::stars::profile::{Equations, Family, Samples, linearise};

/// The parameters of a profile, in the kernel's order.
pub type Model = [f32; COUNT];

/// The relative uncertainty of a sum of squares in `f32`.
const SUM_ROUNDING: f32 = 1e-5;
/// The squared residual that rounding leaves in each sample of a perfect fit to a peak of 1.
const RESIDUAL_FLOOR: f32 = 1e-12;
/// The first step is nearly that of Gauss-Newton.
const INITIAL_DAMPING: f32 = 1e-3;
/// After a poor step the damping rises to at least this, as less would hardly change the next step.
const MIN_RAISED_DAMPING: f32 = 0.05;
/// A step that achieves less than this fraction of its predicted gain has overshot.
const MIN_GAIN_RATIO: f32 = 0.25;
/// The damping is multiplied by this after a step that overshoots.
const DAMPING_AFTER_OVERSHOOT: f32 = 4.0;
/// It is multiplied by this after a step that is refused.
const DAMPING_AFTER_FAILURE: f32 = 10.0;
/// It is divided by this after a good step.
const DAMPING_RELIEF: f32 = 5.0;

/// A bounded least-squares fit of one profile.
pub struct Problem<'a> {
    /// The SIMD level to sum with.
    pub level: Level,
    /// The kind of profile.
    pub family: Family,
    /// The pixels to fit.
    pub samples: &'a Samples,
    /// The range of each parameter. One whose bounds meet is fixed.
    pub bounds: [(f32, f32); COUNT],
    /// The fit ends when a step would lower the squared residuals by less than this fraction.
    pub tolerance: f32,
    /// The most iterations before the fit is given up.
    pub max_iterations: usize,
}

/// A fit that has converged.
pub struct Solution {
    /// The fitted parameters.
    pub model: Model,
    /// The sum of the squared residuals.
    pub squares: f32,
    /// The residual of each sample.
    pub residuals: Vec<f32>,
}

impl Problem<'_> {
    /// Iterates from `start` until the fit converges.
    pub fn solve(&self, start: Model) -> Result<Solution, FitFailure> {
        let count = self.samples.values.len();
        let mut model = self.bounded(start);
        let mut residuals = vec![0.0; count];
        let mut trial_residuals = vec![0.0; count];
        let mut equations = linearise(self.level, self.family, &model, self.samples, &mut residuals);
        let mut damping = INITIAL_DAMPING;
        for _ in 0..self.max_iterations {
            let step = self.step(&model, &equations, damping).ok_or(FitFailure::Inaccurate)?;
            let trial = self.bounded(std::array::from_fn(|index| model[index] + step[index]));
            let predicted_gain: f32 = step.iter().zip(equations.gradient).map(|(step, gradient)| step * gradient).sum();
            if is_ellipse(&trial) {
                if predicted_gain <= self.tolerance * equations.squares + RESIDUAL_FLOOR * count as f32 {
                    return Ok(Solution { model: trial, squares: equations.squares, residuals });
                }
                let next = linearise(self.level, self.family, &trial, self.samples, &mut trial_residuals);
                if next.squares <= equations.squares * (1.0 + SUM_ROUNDING) {
                    // Noise can make full steps swing about the minimum, gaining far less than they promise.
                    let overshoots = equations.squares - next.squares < MIN_GAIN_RATIO * predicted_gain;
                    damping = if overshoots {
                        (damping * DAMPING_AFTER_OVERSHOOT).max(MIN_RAISED_DAMPING)
                    } else {
                        damping / DAMPING_RELIEF
                    };
                    model = trial;
                    equations = next;
                    std::mem::swap(&mut residuals, &mut trial_residuals);
                    continue;
                }
            }
            damping = (damping * DAMPING_AFTER_FAILURE).max(MIN_RAISED_DAMPING);
        }
        Err(FitFailure::NoConvergence)
    }

    fn bounded(&self, model: Model) -> Model {
        std::array::from_fn(|index| model[index].max(self.bounds[index].0).min(self.bounds[index].1))
    }

    /// Solves the damped normal equations. A parameter that presses against its bound stays there.
    fn step(&self, model: &Model, equations: &Equations, damping: f32) -> Option<Model> {
        let free: [bool; COUNT] = std::array::from_fn(|index| {
            let value = model[index];
            let (low, high) = self.bounds[index];
            let gradient_here = equations.gradient[index];
            low < high && if gradient_here > 0.0 { value < high } else { value > low }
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
