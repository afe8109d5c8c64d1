//! The distortion of one instrument, as polynomials in the sensor's coordinates.

use crate::sip::Sip;
use crate::spline::Point;

/// Shifts, scales and shears are the frames' own, so the polynomials begin with this power.
const LOWEST_POWER: u8 = 2;
/// The usual size of a term of odd degree, in radii of the sensor. A lens that is round about its axis has only those.
const USUAL_ODD_TERM: f64 = 0.02;
/// Terms of even degree come from an axis that is off the sensor's centre, and are small. The panels of a mosaic
/// hardly show them, so with more freedom they would bend the whole canvas.
const USUAL_EVEN_TERM: f64 = 0.0005;

/// Takes the sensor's pixels to those of an ideal camera.
#[derive(Clone)]
pub struct Optics {
    /// About the sensor's centre.
    pub polynomials: Sip,
    /// Half of the sensor's diagonal, in pixels. Coordinates are divided by it, which keeps a fit well conditioned.
    pub radius: f64,
}

impl Optics {
    /// Optics without distortion.
    pub fn ideal((width, height): (usize, usize)) -> Self {
        let centre = [width, height].map(|side| (side as f64 - 1.0) / 2.0);
        Self { polynomials: Sip { centre, terms: Vec::new() }, radius: (width as f64).hypot(height as f64) / 2.0 }
    }

    /// The same distortion, with room for all terms up to `order`.
    pub fn with_order(&self, order: u8) -> Self {
        let mut optics = self.clone();
        let powers = (LOWEST_POWER..=order).flat_map(|degree| (0..=degree).map(move |p| (p, degree - p, 0.0, 0.0)));
        optics.polynomials.terms.extend(powers.skip(self.polynomials.terms.len()));
        optics
    }

    /// The highest power, or 0 without distortion.
    pub fn order(&self) -> u8 {
        self.polynomials.terms.last().map_or(0, |&(p, q, _, _)| p + q)
    }

    /// How many numbers a fit must find: two for each term.
    pub fn parameters(&self) -> usize {
        2 * self.polynomials.terms.len()
    }

    /// A place, counted from the centre in radii.
    pub fn normalised(&self, place: Point) -> Point {
        [0, 1].map(|axis| (place[axis] - self.polynomials.centre[axis]) / self.radius)
    }

    /// How each parameter moves a place on the sensor. A parameter is its term's shift at one radius, in pixels.
    pub fn derivatives(&self, place: Point) -> impl Iterator<Item = Point> {
        let [x, y] = self.normalised(place);
        self.polynomials.terms.iter().flat_map(move |&(p, q, _, _)| {
            let product = x.powi(p.into()) * y.powi(q.into());
            [[product, 0.0], [0.0, product]]
        })
    }

    /// Each parameter and its usual size, in the order of [`Self::derivatives`]. One that the stars leave open stays
    /// near 0.
    pub fn priors(&self) -> impl Iterator<Item = (f64, f64)> {
        self.polynomials.terms.iter().flat_map(|&(p, q, a, b)| {
            let usual = if (p + q) % 2 == 0 { USUAL_EVEN_TERM } else { USUAL_ODD_TERM };
            [a, b].map(|factor| (factor * self.radius.powi((p + q).into()), usual * self.radius))
        })
    }

    /// Adds to each parameter.
    pub fn advance(&mut self, steps: &[f64]) {
        for ((p, q, a, b), [along_x, along_y]) in self.polynomials.terms.iter_mut().zip(steps.as_chunks().0) {
            let unit = self.radius.powi((*p + *q).into());
            *a += along_x / unit;
            *b += along_y / unit;
        }
    }
}
