//! Plane transforms, fitted to pairs of points by weighted least squares.

use crate::measure::median_of;
use nalgebra::{Matrix3, SMatrix, SVector};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Model {
    Shift,
    Similarity,
    Affine,
    Homography,
}

impl Model {
    /// This model, or a simpler one if so few pairs would leave it fitting their noise.
    pub fn within(self, pairs: usize) -> Self {
        self.min(match pairs {
            ..8 => Self::Similarity,
            8..12 => Self::Affine,
            _ => Self::Homography,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub from: (f32, f32),
    pub to: (f32, f32),
    /// The expected error of the difference between the two.
    pub sigma: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Transform(pub Matrix3<f64>);

impl Transform {
    pub fn identity() -> Self {
        Self(Matrix3::identity())
    }

    pub fn by_rows(&self) -> [f64; 9] {
        std::array::from_fn(|index| self.0[(index / 3, index % 3)] / self.0[(2, 2)])
    }

    pub fn apply(&self, (x, y): (f32, f32)) -> (f32, f32) {
        let (m, x, y) = (&self.0, f64::from(x), f64::from(y));
        let row = |index: usize| m[(index, 0)] * x + m[(index, 1)] * y + m[(index, 2)];
        ((row(0) / row(2)) as f32, (row(1) / row(2)) as f32)
    }

    pub fn scale(&self) -> f64 {
        (self.0[(0, 0)] * self.0[(1, 1)] - self.0[(0, 1)] * self.0[(1, 0)]).abs().sqrt()
    }

    pub fn residual(&self, pair: &Pair) -> f32 {
        let (x, y) = self.apply(pair.from);
        ((x - pair.to.0).powi(2) + (y - pair.to.1).powi(2)).sqrt()
    }

    /// Fits again and again, with less weight on the pairs that fit worst (Cauchy weights).
    pub fn fit_robustly(pairs: &[Pair], model: Model) -> Option<Self> {
        let mut transform = Self::fit(pairs, model)?;
        for _ in 0..3 {
            let errors: Vec<f32> = pairs.iter().map(|pair| transform.residual(pair) / pair.sigma).collect();
            let cutoff = 2.5 * median_of(&mut errors.clone()).max(0.5);
            let discounted = |(pair, error): (&Pair, f32)| Pair {
                sigma: pair.sigma * (1.0 + (error / cutoff).powi(2)).sqrt(),
                ..*pair
            };
            transform = Self::fit(&pairs.iter().zip(errors).map(discounted).collect::<Vec<_>>(), model)?;
        }
        Some(transform)
    }

    pub fn fit(pairs: &[Pair], model: Model) -> Option<Self> {
        // Centred points of about unit size keep the normal equations well conditioned (Hartley 1997).
        const UNIT: f64 = 1000.0;
        let weight = |pair: &Pair| f64::from(pair.sigma).powi(-2);
        let total: f64 = pairs.iter().map(weight).sum();
        let mean =
            |of: fn(&Pair) -> f32| pairs.iter().map(|pair| weight(pair) * f64::from(of(pair))).sum::<f64>() / total;
        let centre = [mean(|p| p.from.0), mean(|p| p.from.1), mean(|p| p.to.0), mean(|p| p.to.1)];
        let points = pairs.iter().map(|pair| {
            let raw = [pair.from.0, pair.from.1, pair.to.0, pair.to.1];
            (std::array::from_fn(|index| (f64::from(raw[index]) - centre[index]) / UNIT), weight(pair))
        });
        let centred = match model {
            Model::Shift => Matrix3::identity(),
            Model::Similarity => {
                let p = solve(points, |[x, y, _, _]| [[x, -y], [y, x]])?;
                Matrix3::new(p[0], -p[1], 0.0, p[1], p[0], 0.0, 0.0, 0.0, 1.0)
            }
            Model::Affine => {
                let p = solve(points, |[x, y, _, _]| [[x, y, 0.0, 0.0], [0.0, 0.0, x, y]])?;
                Matrix3::new(p[0], p[1], 0.0, p[2], p[3], 0.0, 0.0, 0.0, 1.0)
            }
            Model::Homography => {
                let p = solve(points, |[x, y, u, v]| {
                    [[x, y, 1.0, 0.0, 0.0, 0.0, -u * x, -u * y], [0.0, 0.0, 0.0, x, y, 1.0, -v * x, -v * y]]
                })?;
                Matrix3::new(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], 1.0)
            }
        };
        let before = Matrix3::new(1.0, 0.0, -centre[0], 0.0, 1.0, -centre[1], 0.0, 0.0, UNIT);
        let after = Matrix3::new(UNIT, 0.0, centre[2], 0.0, UNIT, centre[3], 0.0, 0.0, 1.0);
        let matrix = after * centred * before;
        Some(Self(matrix / matrix[(2, 2)])).filter(|transform| transform.0.iter().all(|n| n.is_finite()))
    }
}

/// Least squares for parameters `p` with `equations(point) · p = (u, v)`, where a point is `[x, y, u, v]`.
fn solve<const N: usize>(
    points: impl Iterator<Item = ([f64; 4], f64)>,
    equations: impl Fn([f64; 4]) -> [[f64; N]; 2],
) -> Option<SVector<f64, N>> {
    let (mut normal, mut right) = (SMatrix::<f64, N, N>::zeros(), SVector::<f64, N>::zeros());
    for (point, weight) in points {
        for (equation, target) in equations(point).into_iter().zip([point[2], point[3]]) {
            let equation = SVector::from(equation);
            normal += equation * (equation.transpose() * weight);
            right += equation * (weight * target);
        }
    }
    Some(normal.cholesky()?.solve(&right))
}
