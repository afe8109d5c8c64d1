//! The TAN projection about the image's centre, with distortion as polynomials (SIP: Shupe et al. 2005).

use crate::sphere::{SkyPlace, Tangent};
use crate::{Field, Identified, Point};
use nalgebra::{DMatrix, Matrix2, Vector2};
use serde::Serialize;
use starpipe_measure::median_of;
use ts_rs::TS;

/// Rounds of reweighting the pairs and of moving the tangent point.
const FIT_ROUNDS: usize = 6;
/// A pair whose error is this many times the median one gets half the weight.
const CAUCHY_SCALE: f64 = 2.5;
/// The median error is taken to be at least this many expected sigmas, so that a near-perfect fit rejects no good
/// pairs.
pub const MIN_MEDIAN_ERROR: f32 = 0.5;
/// The inverse polynomials are fitted on a grid with this many steps to each side of the centre.
const INVERSE_GRID_STEPS: i32 = 10;

/// The powers of u and v in each term, by rising degree.
fn powers(order: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..=order).flat_map(|degree| (0..=degree).map(move |q| (degree - q, q)))
}

/// The number of terms in a polynomial of two variables up to this degree.
pub fn term_count(order: usize) -> usize {
    powers(order).count()
}

/// A polynomial map from one plane to another.
struct Polynomial {
    order: usize,
    /// Points are divided by this first, which keeps the equations well conditioned.
    unit: f64,
    coefficients: Vec<Point>,
}

fn terms(order: usize, point: Point) -> impl Iterator<Item = f64> {
    powers(order).map(move |(p, q)| point.re.powi(p as i32) * point.im.powi(q as i32))
}

impl Polynomial {
    /// Fits by least squares. Each sample is a point, where it should be taken, and a weight.
    fn fit(order: usize, unit: f64, samples: &[(Point, Point, f64)]) -> Option<Self> {
        let rows =
            samples.iter().flat_map(|&(from, _, weight)| terms(order, from / unit).map(move |term| term * weight));
        let design = DMatrix::from_row_iterator(samples.len(), term_count(order), rows);
        let targets = samples.iter().flat_map(|&(_, to, weight)| [to.re * weight, to.im * weight]);
        let right_side = design.tr_mul(&DMatrix::from_row_iterator(samples.len(), 2, targets));
        let solved = design.tr_mul(&design).cholesky()?.solve(&right_side);
        let coefficients = solved.row_iter().map(|row| Point::new(row[0], row[1])).collect();
        solved.iter().all(|value| value.is_finite()).then_some(Self { order, unit, coefficients })
    }

    fn at(&self, point: Point) -> Point {
        terms(self.order, point / self.unit).zip(&self.coefficients).map(|(term, coefficient)| coefficient * term).sum()
    }

    /// SIP's table of one axis: `[p][q]` multiplies uᵖ·vᵠ. Terms outside `lowest..=self.order` are 0.
    fn table(&self, lowest: usize, order: usize, axis: impl Fn(Point) -> f64) -> Vec<Vec<f64>> {
        let mut table: Vec<Vec<f64>> = (0..=order).map(|p| vec![0.0; order + 1 - p]).collect();
        for ((p, q), &coefficient) in powers(self.order).zip(&self.coefficients).filter(|((p, q), _)| p + q >= lowest) {
            table[p][q] = axis(coefficient) / self.unit.powi((p + q) as i32);
        }
        table
    }
}

/// A fitted map from the image's pixels to the sky.
pub struct Plate {
    /// The plane that touches the sky at the image's centre.
    pub tangent: Tangent,
    centre: Point,
    /// Takes pixels, counted from `centre`, to the tangent plane.
    polynomial: Polynomial,
}

/// A solution as FITS world coordinates, except that the reference pixel counts from 0.
#[derive(Serialize, TS)]
pub struct PlateWcs {
    pixel: (f64, f64),
    sky: SkyPlace,
    cd: [f64; 4],
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    sip: Option<PlateSip>,
}

/// SIP's coefficients: `a` and `b` remove the distortion, and `ap` and `bp` add it.
#[derive(Serialize, TS)]
pub struct PlateSip {
    a: Vec<Vec<f64>>,
    b: Vec<Vec<f64>>,
    ap: Vec<Vec<f64>>,
    bp: Vec<Vec<f64>>,
}

impl Plate {
    /// Fits repeatedly, each time with less weight on the pairs that fit worst and with the tangent point moved to
    /// the image's centre. Gives `None` if the pairs do not determine a solution.
    pub fn fit(field: &Field, pairs: &[Identified], order: usize) -> Option<Self> {
        let mut tangent = Tangent::at(pairs.first()?.direction);
        let mut plate: Option<Self> = None;
        for _ in 0..FIT_ROUNDS {
            let errors = plate.as_ref().map_or_else(|| vec![0.0; pairs.len()], |plate| plate.errors(pairs));
            let cutoff = CAUCHY_SCALE * f64::from(median_of(&mut errors.clone()).max(MIN_MEDIAN_ERROR));
            let sample = |(pair, &error): (&Identified, &f32)| {
                let weight = 1.0 / (pair.star.sigma * (1.0 + (f64::from(error) / cutoff).powi(2)));
                (pair.star.place() - field.centre(), tangent.project(&pair.direction), weight)
            };
            let samples: Vec<_> = pairs.iter().zip(&errors).map(sample).collect();
            let polynomial = Polynomial::fit(order, field.half_diagonal(), &samples)?;
            let next = Tangent::at(tangent.deproject(polynomial.coefficients[0]));
            plate = Some(Self { tangent: std::mem::replace(&mut tangent, next), centre: field.centre(), polynomial });
        }
        plate.filter(|plate| plate.scale() > 0.0)
    }

    /// Where a pixel is on the tangent plane.
    pub fn apply(&self, pixel: Point) -> Point {
        self.polynomial.at(pixel - self.centre)
    }

    fn linear(&self) -> Matrix2<f64> {
        let u = self.polynomial.coefficients[1];
        let v = self.polynomial.coefficients[2];
        Matrix2::new(u.re, v.re, u.im, v.im) / self.polynomial.unit
    }

    /// The image scale, in degrees a pixel.
    pub fn scale(&self) -> f64 {
        self.linear().determinant().abs().sqrt()
    }

    /// The distance between a star and its catalogue position, in pixels.
    pub fn residual(&self, pair: &Identified) -> f64 {
        (self.apply(pair.star.place()) - self.tangent.project(&pair.direction)).norm() / self.scale()
    }

    /// Each pair's residual, in units of its expected error.
    pub fn errors(&self, pairs: &[Identified]) -> Vec<f32> {
        pairs.iter().map(|pair| (self.residual(pair) / pair.star.sigma) as f32).collect()
    }

    /// The solution as world coordinates with polynomials of `order`, which is at least the order that was fitted.
    pub fn wcs(&self, field: &Field, order: usize) -> Option<PlateWcs> {
        let cd = self.linear();
        let inverse = self.linear().try_inverse()?;
        let in_pixels = |point: Point| {
            let pixels = inverse * Vector2::new(point.re, point.im);
            Point::new(pixels.x, pixels.y)
        };
        let grid = (-INVERSE_GRID_STEPS..=INVERSE_GRID_STEPS)
            .flat_map(|y| (-INVERSE_GRID_STEPS..=INVERSE_GRID_STEPS).map(move |x| (f64::from(x), f64::from(y))));
        let inverse_samples = grid.map(|(x, y)| {
            let pixel = Point::new(x * field.width, y * field.height) / f64::from(2 * INVERSE_GRID_STEPS);
            let ideal = in_pixels(self.polynomial.at(pixel) - self.polynomial.coefficients[0]);
            (ideal, pixel - ideal, 1.0)
        });
        let inverse_polynomial = Polynomial::fit(order, self.polynomial.unit, &inverse_samples.collect::<Vec<_>>())?;
        let sip = (order > 1).then(|| PlateSip {
            a: self.polynomial.table(2, order, |term| in_pixels(term).re),
            b: self.polynomial.table(2, order, |term| in_pixels(term).im),
            ap: inverse_polynomial.table(0, order, |term| term.re),
            bp: inverse_polynomial.table(0, order, |term| term.im),
        });
        Some(PlateWcs {
            pixel: (self.centre.re, self.centre.im),
            sky: SkyPlace::of(&self.tangent.deproject(self.polynomial.coefficients[0])),
            cd: [cd.m11, cd.m12, cd.m21, cd.m22],
            sip,
        })
    }
}
