//! The distortion that a plate solution describes.

use crate::spline::Point;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// The polynomials of a plate solution (Shupe et al. 2005), which take the real frame to the ideal one.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[ts(rename = "SipBend")]
pub struct Sip {
    pub centre: Point,
    /// The powers of x and y, and what their product adds to x and to y.
    pub terms: Vec<(u8, u8, f64, f64)>,
}

impl Sip {
    pub fn straighten(&self, [x, y]: Point) -> Point {
        let (u, v) = (x - self.centre[0], y - self.centre[1]);
        self.terms.iter().fold([x, y], |[x, y], &(p, q, a, b)| {
            let product = u.powi(p.into()) * v.powi(q.into());
            [x + a * product, y + b * product]
        })
    }

    /// Distortions are small, so a few rounds of correction undo one. Not every solution has its inverse polynomials.
    pub fn bend(&self, ideal: Point) -> Point {
        (0..5).fold(ideal, |real, _| {
            let landed = self.straighten(real);
            [real[0] + ideal[0] - landed[0], real[1] + ideal[1] - landed[1]]
        })
    }
}
