//! Bundle adjustment (Triggs et al. 2000): Gauss-Newton steps on the key frames' homographies and the optics.
//! The stars' own places are eliminated, as each is the weighted mean of its sightings.

use super::View;
use super::catalogue::{Catalogue, Entry, Sighting};
use super::equations::{Derivative, NormalEquations, Term, difference, length, project, weighted_mean};
use super::optics::Optics;
use crate::align::Transform;
use crate::align::fit::{HALF_WEIGHT_ERROR, MIN_USUAL_ERROR};
use crate::spline::Point;
use crate::{median_of, quantile_of};
use nalgebra::{DMatrix, DVector, Matrix3};
use rayon::prelude::*;
use starpipe_frame::{Context, Result};
use std::collections::BTreeMap;

/// The problem is nearly linear, so further steps only settle the weights of outliers.
const STEPS: usize = 3;
const HOMOGRAPHY_PARAMETERS: usize = 8;
/// The usual size of a step of a homography, in radii. It holds a frame still that shares few stars with the others.
const EXPECTED_STEP: f64 = 0.02;
/// Each further parameter must lower χ² by this many times what Schwarz's criterion asks.
const PENALTY_FACTOR: f64 = 2.0;
/// A gain is measured by the shift that this share of the sightings stay below, as distortion shows only in the corners.
const SHIFT_QUANTILE: f32 = 0.9;

/// How the key frames see the plane of the sky. The first of them is the reference, which defines that plane.
#[derive(Clone)]
pub struct Solution<'a> {
    pub keys: &'a [&'a View],
    /// For each key frame, from its undistorted pixels to the plane.
    pub transforms: Vec<Transform>,
    /// By instrument.
    pub optics: BTreeMap<usize, Optics>,
}

/// What a richer solution gains over a simpler one.
pub struct Gain {
    /// Whether chance cannot explain it.
    pub is_significant: bool,
    /// How far it moves the sightings against their stars, in pixels. A tenth of them move further.
    pub shift: f32,
}

impl<'a> Solution<'a> {
    /// The transforms that matching found, without distortion.
    pub fn rough(keys: &'a [&'a View]) -> Self {
        Self {
            keys,
            transforms: keys.iter().map(|view| view.rough).collect(),
            optics: keys.iter().map(|view| (view.instrument, Optics::ideal(view.size))).collect(),
        }
    }

    /// The same solution, with room for distortion up to `order`.
    pub fn with_order(&self, order: u8) -> Self {
        let optics = self.optics.iter().map(|(&instrument, optics)| (instrument, optics.with_order(order))).collect();
        Self { optics, ..self.clone() }
    }

    /// The order of the distortion, which all instruments share.
    pub fn order(&self) -> u8 {
        self.optics_of(0).order()
    }

    pub fn optics_of(&self, key: usize) -> &Optics {
        &self.optics[&self.keys[key].instrument]
    }

    /// Where a sighting lies on the plane.
    pub fn on_plane(&self, sighting: &Sighting) -> Point {
        project(&self.transforms[sighting.key].0, self.optics_of(sighting.key).polynomials.straighten(sighting.place))
    }

    /// A star's place on the plane.
    pub fn mean_place(&self, entry: &Entry) -> Point {
        weighted_mean(entry.sightings.iter().map(|sighting| (self.on_plane(sighting), self.weight(sighting))))
    }

    /// Improves the transforms and the optics.
    pub fn fit(&mut self, catalogue: &Catalogue, context: &Context) -> Result<()> {
        for _ in 0..STEPS {
            context.check()?;
            let Some(step) = self.step(catalogue) else { break };
            self.advance(step.as_slice());
        }
        Ok(())
    }

    /// Compares two solutions by the robust χ² that they leave.
    pub fn gain_over(&self, simpler: &Self, catalogue: &Catalogue) -> Gain {
        let own = self.misses(catalogue);
        let others = simpler.misses(catalogue);
        let usual = usual_error(&own);
        // Cauchy's loss, scaled to be χ² for small errors.
        let loss = |miss: &Miss| {
            let cutoff = f64::from(HALF_WEIGHT_ERROR);
            cutoff.powi(2) * (miss.sigmas / (usual * cutoff)).powi(2).ln_1p()
        };
        let fall: f64 = others.iter().zip(&own).map(|(other, own)| loss(other) - loss(own)).sum();
        let added = (self.parameters() - simpler.parameters()) as f64;

        let moved = |(own, other): (&Miss, &Miss)| length(difference(own.offset, other.offset)) as f32;
        let mut shifts: Vec<f32> = own.iter().zip(&others).map(moved).collect();
        Gain {
            is_significant: fall > PENALTY_FACTOR * added * (2.0 * own.len().max(1) as f64).ln(),
            shift: quantile_of(&mut shifts, SHIFT_QUANTILE),
        }
    }

    /// The inverse variance of a sighting's place on the plane.
    fn weight(&self, sighting: &Sighting) -> f64 {
        (sighting.sigma * self.keys[sighting.key].rough.scale()).powi(-2)
    }

    /// Where a key frame's sensor shows a place of the plane.
    fn on_sensor(&self, key: usize, place: Point) -> Point {
        let back = self.transforms[key].0.try_inverse().unwrap_or_default();
        self.optics_of(key).polynomials.distort(project(&back, place))
    }

    /// Errors are measured on the sensor, since shrinking the plane would lessen those on the plane.
    fn misses_of(&self, entry: &Entry) -> Vec<Miss> {
        let place = self.mean_place(entry);
        let miss = |sighting: &Sighting| {
            let offset = difference(sighting.place, self.on_sensor(sighting.key, place));
            Miss { offset, sigmas: length(offset) / sighting.sigma }
        };
        entry.sightings.iter().map(miss).collect()
    }

    fn misses(&self, catalogue: &Catalogue) -> Vec<Miss> {
        let entries: Vec<&Entry> = catalogue.shared().collect();
        entries.par_iter().flat_map_iter(|entry| self.misses_of(entry)).collect()
    }

    /// The homographies of all keys but the first, and then the optics of each instrument.
    fn parameters(&self) -> usize {
        self.first_of_optics(usize::MAX)
    }

    fn first_of_optics(&self, instrument: usize) -> usize {
        let earlier: usize = self.optics.range(..instrument).map(|(_, optics)| optics.parameters()).sum();
        HOMOGRAPHY_PARAMETERS * (self.keys.len() - 1) + earlier
    }

    /// How the parameters move what a key frame shows at `place`.
    fn derivatives(&self, key: usize, place: Point) -> Vec<Derivative> {
        let optics = self.optics_of(key);
        let ideal = optics.polynomials.straighten(place);
        let matrix = &self.transforms[key].0;
        let origin = project(matrix, ideal);
        let along_x = difference(project(matrix, [ideal[0] + 1.0, ideal[1]]), origin);
        let along_y = difference(project(matrix, [ideal[0], ideal[1] + 1.0]), origin);
        let onto_plane = |[x, y]: Point| [0, 1].map(|axis| x * along_x[axis] + y * along_y[axis]);

        let mut derivatives = Vec::new();
        if key > 0 {
            let [x, y] = optics.normalised(ideal);
            let of_entries =
                [[x, 0.0], [y, 0.0], [1.0, 0.0], [0.0, x], [0.0, y], [0.0, 1.0], [-x * x, -x * y], [-x * y, -y * y]];
            derivatives.extend((HOMOGRAPHY_PARAMETERS * (key - 1)..).zip(of_entries.map(onto_plane)));
        }
        let first_of_optics = self.first_of_optics(self.keys[key].instrument);
        derivatives.extend((first_of_optics..).zip(optics.derivatives(place).map(onto_plane)));
        derivatives
    }

    /// One Gauss-Newton step, with Cauchy weights. There is none if the equations have no solution.
    fn step(&self, catalogue: &Catalogue) -> Option<DVector<f64>> {
        let misses = self.misses(catalogue);
        let usual = usual_error(&misses);
        let mut equations = self.priors();
        let mut misses = misses.iter();
        for entry in catalogue.shared() {
            let terms = entry.sightings.iter().zip(&mut misses).map(|(sighting, miss)| Term {
                place: self.on_plane(sighting),
                weight: self.weight(sighting) / (usual.powi(2) + (miss.sigmas / f64::from(HALF_WEIGHT_ERROR)).powi(2)),
                // Derivatives at the measured place would share its noise with the error, and bias the fit.
                derivatives: self.derivatives(sighting.key, difference(sighting.place, miss.offset)),
            });
            equations.add_star(&terms.collect::<Vec<_>>());
        }
        let step = equations.matrix.cholesky()?.solve(&equations.right);
        step.iter().all(|value| value.is_finite()).then_some(step)
    }

    fn priors(&self) -> NormalEquations {
        let of_homographies = (1..self.keys.len())
            .flat_map(|key| [(0.0, EXPECTED_STEP * self.optics_of(key).radius); HOMOGRAPHY_PARAMETERS]);
        let of_optics = self.optics.values().flat_map(Optics::priors);
        let (weights, right): (Vec<f64>, Vec<f64>) =
            of_homographies.chain(of_optics).map(|(value, sigma)| (sigma.powi(-2), -value * sigma.powi(-2))).unzip();
        NormalEquations { matrix: DMatrix::from_diagonal(&weights.into()), right: right.into() }
    }

    fn advance(&mut self, step: &[f64]) {
        let (of_homographies, mut of_optics) = step.split_at(self.first_of_optics(0));
        for (key, entries) in (1..).zip(of_homographies.chunks(HOMOGRAPHY_PARAMETERS)) {
            let optics = self.optics_of(key);
            let radius = optics.radius;
            let [x, y] = optics.polynomials.centre;
            let to_radii = Matrix3::new(1.0, 0.0, -x, 0.0, 1.0, -y, 0.0, 0.0, radius);
            let to_pixels = Matrix3::new(radius, 0.0, x, 0.0, radius, y, 0.0, 0.0, 1.0);
            let change = Matrix3::from_row_iterator(entries.iter().copied().chain([0.0])) / radius;
            let matrix = self.transforms[key].0 * to_pixels * (Matrix3::identity() + change) * to_radii;
            self.transforms[key] = Transform(matrix / matrix[(2, 2)]);
        }
        for optics in self.optics.values_mut() {
            optics.advance(of_optics);
            of_optics = &of_optics[optics.parameters()..];
        }
    }
}

/// How far a sighting is from where the solution expects it, on the sensor.
struct Miss {
    offset: Point,
    /// In units of its expected error.
    sigmas: f64,
}

/// The median miss, in sigmas.
fn usual_error(misses: &[Miss]) -> f64 {
    median_of(&mut misses.iter().map(|miss| miss.sigmas as f32).collect::<Vec<_>>()).max(MIN_USUAL_ERROR).into()
}
