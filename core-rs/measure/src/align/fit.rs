//! Plane transforms, fitted to pairs of points by weighted least squares.

use crate::median_of;
use nalgebra::{Matrix3, SMatrix, SVector};
use serde::{Deserialize, Serialize};
use starpipe_kernels::stars::Star;
use ts_rs::TS;

/// How often a robust fit is repeated with new weights.
const REWEIGHTINGS: usize = 3;
/// A pair whose error is this many times the usual one gets half its weight.
pub(super) const HALF_WEIGHT_ERROR: f32 = 2.5;
/// The usual error counts as at least this many sigmas, so that a lucky fit does not disown good pairs.
pub(super) const MIN_USUAL_ERROR: f32 = 0.5;

/// The kinds of transform, from the simplest to the richest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Model {
    Shift,
    /// A shift, a rotation and one scale.
    Similarity,
    /// Also a shear, and a scale for each axis.
    Affine,
    /// Also the tilt of the image plane.
    Homography,
}

impl Model {
    /// From the simplest to the richest.
    pub const ALL: [Self; 4] = [Self::Shift, Self::Similarity, Self::Affine, Self::Homography];

    /// How many numbers a fit must find.
    pub fn parameters(self) -> usize {
        match self {
            Self::Shift => 2,
            Self::Similarity => 4,
            Self::Affine => 6,
            Self::Homography => 8,
        }
    }

    /// This model, or a simpler one if so few pairs would leave it fitting their noise.
    pub fn within(self, pairs: usize) -> Self {
        self.min(match pairs {
            ..8 => Self::Similarity,
            8..12 => Self::Affine,
            _ => Self::Homography,
        })
    }
}

/// A star's place in a frame and in the reference.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// The column and row in the frame.
    pub from: (f32, f32),
    /// The column and row in the reference.
    pub to: (f32, f32),
    /// The expected error of the difference between the two, in pixels.
    pub sigma: f32,
}

/// A homography between the pixels of two frames.
#[derive(Clone, Copy, Debug)]
pub struct Transform(pub Matrix3<f64>);

impl Transform {
    /// Moves nothing.
    pub fn identity() -> Self {
        Self(Matrix3::identity())
    }

    /// Swaps left and right. Any other mirror is this one and a rotation.
    pub fn mirror() -> Self {
        Self(Matrix3::new(-1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0))
    }

    /// The inverse of [`Self::by_rows`].
    pub fn from_rows(entries: &[f64; 9]) -> Self {
        Self(Matrix3::from_row_slice(entries))
    }

    /// This transform, followed by `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self(next.0 * self.0)
    }

    /// The matrix, scaled to end in 1.
    pub fn by_rows(&self) -> [f64; 9] {
        std::array::from_fn(|index| self.0[(index / 3, index % 3)] / self.0[(2, 2)])
    }

    /// Where a place goes.
    pub fn apply(&self, (x, y): (f32, f32)) -> (f32, f32) {
        let m = &self.0;
        let row = |index: usize| m[(index, 0)] * f64::from(x) + m[(index, 1)] * f64::from(y) + m[(index, 2)];
        ((row(0) / row(2)) as f32, (row(1) / row(2)) as f32)
    }

    /// The same star at its new place.
    pub fn move_star(&self, star: &Star) -> Star {
        let (x, y) = self.apply((star.x, star.y));
        Star { x, y, ..*star }
    }

    /// The factor by which lengths grow.
    pub fn scale(&self) -> f64 {
        self.signed_area().abs().sqrt()
    }

    /// Whether clockwise becomes anticlockwise.
    pub fn is_mirrored(&self) -> bool {
        self.signed_area() < 0.0
    }

    /// What becomes of the area of the pixel at the origin.
    fn signed_area(&self) -> f64 {
        self.0[(0, 0)] * self.0[(1, 1)] - self.0[(0, 1)] * self.0[(1, 0)]
    }

    /// The distance, in pixels, that is left between a pair's places.
    pub fn residual(&self, pair: &Pair) -> f32 {
        super::distance(self.apply(pair.from), pair.to)
    }

    /// Fits again and again, with less weight on the pairs that fit worst (Cauchy weights).
    pub fn fit_robustly(pairs: &[Pair], model: Model) -> Option<Self> {
        let mut transform = Self::fit(pairs, model)?;
        for _ in 0..REWEIGHTINGS {
            let errors: Vec<f32> = pairs.iter().map(|pair| transform.residual(pair) / pair.sigma).collect();
            let cutoff = HALF_WEIGHT_ERROR * median_of(&mut errors.clone()).max(MIN_USUAL_ERROR);
            let discounted = |(pair, error): (&Pair, f32)| Pair {
                sigma: pair.sigma * (1.0 + (error / cutoff).powi(2)).sqrt(),
                ..*pair
            };
            transform = Self::fit(&pairs.iter().zip(errors).map(discounted).collect::<Vec<_>>(), model)?;
        }
        Some(transform)
    }

    /// Weighted least squares. There is no result if the pairs do not determine the model.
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
    let mut normal = SMatrix::<f64, N, N>::zeros();
    let mut right = SVector::<f64, N>::zeros();
    for (point, weight) in points {
        for (equation, target) in equations(point).into_iter().zip([point[2], point[3]]) {
            let equation = SVector::from(equation);
            normal += equation * (equation.transpose() * weight);
            right += equation * (weight * target);
        }
    }
    Some(normal.cholesky()?.solve(&right))
}
