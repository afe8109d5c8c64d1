//! The normal equations of a bundle adjustment, and the arithmetic of places that goes with them.

use crate::spline::Point;
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

/// How a parameter, given by its index, moves a sighting on the plane.
pub type Derivative = (usize, Point);

/// What one sighting of a star adds to the equations.
pub struct Term {
    /// On the plane.
    pub place: Point,
    pub weight: f64,
    /// In the order of their parameters.
    pub derivatives: Vec<Derivative>,
}

/// `matrix` times the best step of the parameters is `right`. It is symmetric, and only its lower triangle is kept.
pub struct NormalEquations {
    pub matrix: DMatrix<f64>,
    pub right: DVector<f64>,
}

impl NormalEquations {
    /// Adds all sightings of one star. What moves them all alike only moves the star, and is taken out again.
    pub fn add_star(&mut self, terms: &[Term]) {
        let mean = weighted_mean(terms.iter().map(|term| (term.place, term.weight)));
        let mut sums = vec![[0.0; 2]; self.right.len()];
        for Term { place, weight, derivatives } in terms {
            self.add_products(derivatives, *weight);
            for &(index, derivative) in derivatives {
                self.right[index] += weight * dot(derivative, difference(mean, *place));
                sums[index] = [0, 1].map(|axis| sums[index][axis] + weight * derivative[axis]);
            }
        }
        let shared: Vec<Derivative> = sums.into_iter().enumerate().filter(|(_, sum)| *sum != [0.0; 2]).collect();
        self.add_products(&shared, -terms.iter().map(|term| term.weight).sum::<f64>().recip());
    }

    fn add_products(&mut self, derivatives: &[Derivative], weight: f64) {
        let size = self.right.len();
        for (position, &(column, first)) in derivatives.iter().enumerate() {
            let entries = &mut self.matrix.as_mut_slice()[column * size..][..size];
            for &(row, second) in &derivatives[position..] {
                entries[row] += weight * dot(first, second);
            }
        }
    }
}

/// Where a homography takes a place.
pub fn project(matrix: &Matrix3<f64>, [x, y]: Point) -> Point {
    let moved = matrix * Vector3::new(x, y, 1.0);
    [moved.x / moved.z, moved.y / moved.z]
}

/// The mean of places, each with its weight.
pub fn weighted_mean(places: impl Iterator<Item = (Point, f64)>) -> Point {
    let sum: Vector3<f64> = places.map(|([x, y], weight)| weight * Vector3::new(x, y, 1.0)).sum();
    [sum.x / sum.z, sum.y / sum.z]
}

/// From `b` to `a`.
pub fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

pub fn length(vector: Point) -> f64 {
    dot(vector, vector).sqrt()
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}
