//! The background, patch by patch. Matching its slope as well as its level leaves no step where a frame's edge
//! crosses the stack.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Frame, Result};
use starpipe_measure::median_of;
use starpipe_measure::sample::Sample;

/// Fewer patches than this give a level but no slope.
const FEWEST_FOR_SLOPE: usize = 9;

#[derive(Clone, Serialize, Deserialize)]
pub struct Sky(Vec<Place>);

#[derive(Clone, Serialize, Deserialize)]
struct Place {
    centre: (f32, f32),
    /// The median of each channel.
    levels: Vec<f32>,
}

impl Sky {
    pub fn measure(frame: &dyn Frame, context: &Context) -> Result<Self> {
        let patches = Sample::on_grid(frame, Sample::USUAL_GRID, context)?.patches;
        let fullest = patches.iter().map(|patch| patch.values[0].len()).max().unwrap_or(0);
        let covered = patches.into_par_iter().filter(|patch| 4 * patch.values[0].len() > 3 * fullest);
        let places = covered.map(|mut patch| Place {
            centre: patch.centre,
            levels: patch.values.iter_mut().map(|values| median_of(values)).collect(),
        });
        Ok(Self(places.collect()))
    }

    pub fn level(&self, channel: usize) -> f32 {
        median_of(&mut self.0.iter().map(|place| place.levels[channel]).collect::<Vec<_>>())
    }

    /// The offset and slope that bring `other`, times `scale`, to this sky.
    pub fn difference(&self, other: &Self, channel: usize, scale: f32) -> (f32, (f32, f32)) {
        let differences: Vec<(Vector3<f64>, f64)> = (self.0.iter())
            .filter_map(|own| Some((own, other.0.iter().find(|place| place.centre == own.centre)?)))
            .map(|(own, other)| {
                let place = Vector3::new(1.0, own.centre.0.into(), own.centre.1.into());
                (place, f64::from(own.levels[channel] - scale * other.levels[channel]))
            })
            .collect();
        let level = match differences.len() {
            0 => self.level(channel) - scale * other.level(channel),
            _ => median_of(&mut differences.iter().map(|&(_, difference)| difference as f32).collect::<Vec<_>>()),
        };
        let mut plane = Vector3::new(level.into(), 0.0, 0.0);
        for _ in (0..4).filter(|_| differences.len() >= FEWEST_FOR_SLOPE) {
            plane = refit(&differences, plane).unwrap_or(plane);
        }
        (plane[0] as f32, (plane[1] as f32, plane[2] as f32))
    }
}

/// Least squares, with Cauchy weights against the patches that a cloud or a bright star puts far from `plane`.
fn refit(differences: &[(Vector3<f64>, f64)], plane: Vector3<f64>) -> Option<Vector3<f64>> {
    let errors: Vec<f32> = differences.iter().map(|(place, value)| (place.dot(&plane) - value).abs() as f32).collect();
    let cutoff = 3.0 * median_of(&mut errors.clone()).max(1e-9);
    let (mut normal, mut right) = (Matrix3::zeros(), Vector3::zeros());
    for ((place, value), error) in differences.iter().zip(errors) {
        let weight = f64::from(1.0 / (1.0 + (error / cutoff).powi(2)));
        normal += place * place.transpose() * weight;
        right += place * (value * weight);
    }
    // Patches in one row or column say nothing of the slope across it; this holds it at 0.
    normal += Matrix3::from_diagonal(&Vector3::new(0.0, 100.0, 100.0));
    Some(normal.cholesky()?.solve(&right))
}
