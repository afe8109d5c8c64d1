//! The distortion that a plate solution describes.

use crate::spline::Point;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// Distortions are small, so this many rounds of fixed-point iteration invert one.
const INVERSION_ROUNDS: usize = 5;

/// The polynomials of a plate solution (Shupe et al. 2005), which take the real frame to the ideal one.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[ts(rename = "SipBend")]
pub struct Sip {
    /// The reference pixel, from which the polynomials count x and y.
    pub centre: Point,
    /// The powers of x and y, and what their product adds to x and to y.
    pub terms: Vec<(u8, u8, f64, f64)>,
}

impl Sip {
    /// Takes a position in the real frame to the ideal one.
    pub fn straighten(&self, [x, y]: Point) -> Point {
        let u = x - self.centre[0];
        let v = y - self.centre[1];
        self.terms.iter().fold([x, y], |[x, y], &(p, q, a, b)| {
            let product = u.powi(p.into()) * v.powi(q.into());
            [x + a * product, y + b * product]
        })
    }

    /// Takes a position in the ideal frame to the real one. It iterates, as not every solution has its inverse
    /// polynomials.
    pub fn distort(&self, ideal: Point) -> Point {
        (0..INVERSION_ROUNDS).fold(ideal, |real, _| {
            let undistorted = self.straighten(real);
            [real[0] + ideal[0] - undistorted[0], real[1] + ideal[1] - undistorted[1]]
        })
    }
}
