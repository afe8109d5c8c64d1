//! The background, patch by patch. Matching its slope as well as its level leaves no step where a frame's edge
//! crosses the stack.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Frame, Result};
use starpipe_measure::median_of;
use starpipe_measure::sample::Sample;

/// Fewer patches than this give a level but no slope.
const MIN_PATCHES_FOR_SLOPE: usize = 9;
/// Rounds of reweighting in the fit of the plane.
const REFITS: usize = 4;
/// A patch whose residual is this many times the median one gets half the weight.
const CAUCHY_SCALE: f32 = 3.0;
/// Keeps the weights finite when the plane fits exactly. It is a fraction of full scale.
const MIN_MEDIAN_RESIDUAL: f32 = 1e-9;
/// Patches in a single row or column say nothing of the slope across it. This ridge term, in pixels squared, then
/// holds that slope at 0.
const SLOPE_DAMPING: f64 = 100.0;

/// The background level in a grid of patches. It is stored in checkpoints.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sky(Vec<SkyPatch>);

#[derive(Clone, Serialize, Deserialize)]
struct SkyPatch {
    centre: (f32, f32),
    /// The median of each channel.
    levels: Vec<f32>,
}

impl Sky {
    /// Takes the median of each patch that has over three quarters of the samples of the fullest one.
    pub fn measure(frame: &dyn Frame, context: &Context) -> Result<Self> {
        let patches = Sample::on_grid(frame, Sample::USUAL_GRID, context)?.patches;
        let max_samples = patches.iter().map(|patch| patch.values[0].len()).max().unwrap_or(0);
        let covered = patches.into_par_iter().filter(|patch| 4 * patch.values[0].len() > 3 * max_samples);
        let sky_patches = covered.map(|mut patch| SkyPatch {
            centre: patch.centre,
            levels: patch.values.iter_mut().map(|values| median_of(values)).collect(),
        });
        Ok(Self(sky_patches.collect()))
    }

    /// The median level of one channel over all patches.
    pub fn level(&self, channel: usize) -> f32 {
        median_of(&mut self.0.iter().map(|patch| patch.levels[channel]).collect::<Vec<_>>())
    }

    /// The offset, and the slopes along x and y, that bring `other` to this sky once it is multiplied by `scale`.
    pub fn difference(&self, other: &Self, channel: usize, scale: f32) -> (f32, (f32, f32)) {
        let difference_at = |own: &SkyPatch| {
            let other = other.0.iter().find(|patch| patch.centre == own.centre)?;
            // The terms of a plane at the patch: 1, x and y.
            let terms = Vector3::new(1.0, own.centre.0.into(), own.centre.1.into());
            Some((terms, f64::from(own.levels[channel] - scale * other.levels[channel])))
        };
        let differences: Vec<(Vector3<f64>, f64)> = self.0.iter().filter_map(difference_at).collect();
        let level = match differences.len() {
            0 => self.level(channel) - scale * other.level(channel),
            _ => median_of(&mut differences.iter().map(|&(_, difference)| difference as f32).collect::<Vec<_>>()),
        };
        let mut plane = Vector3::new(level.into(), 0.0, 0.0);
        if differences.len() >= MIN_PATCHES_FOR_SLOPE {
            for _ in 0..REFITS {
                plane = refit(&differences, plane).unwrap_or(plane);
            }
        }
        (plane[0] as f32, (plane[1] as f32, plane[2] as f32))
    }
}

/// Least squares, with Cauchy weights against the patches that a cloud or a bright star puts far from `plane`.
fn refit(differences: &[(Vector3<f64>, f64)], plane: Vector3<f64>) -> Option<Vector3<f64>> {
    let residuals: Vec<f32> =
        differences.iter().map(|(terms, value)| (terms.dot(&plane) - value).abs() as f32).collect();
    let cutoff = CAUCHY_SCALE * median_of(&mut residuals.clone()).max(MIN_MEDIAN_RESIDUAL);
    let mut normal = Matrix3::zeros();
    let mut right_side = Vector3::zeros();
    for ((terms, value), residual) in differences.iter().zip(residuals) {
        let weight = f64::from(1.0 / (1.0 + (residual / cutoff).powi(2)));
        normal += terms * terms.transpose() * weight;
        right_side += terms * (value * weight);
    }
    normal += Matrix3::from_diagonal(&Vector3::new(0.0, SLOPE_DAMPING, SLOPE_DAMPING));
    Some(normal.cholesky()?.solve(&right_side))
}
