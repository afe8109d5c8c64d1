//! Thin-plate splines (Duchon 1977; Wahba 1990, chapter 2): the smoothest surfaces through, or near, scattered nodes.
//!
//! A [`Spline`] holds any number of surfaces over the same nodes. A [`Grid`] evaluates one of them for whole rows.

mod grid;
mod lattice;

pub use grid::Grid;
pub use lattice::Lattice;
use nalgebra::DMatrix;
use starpipe_frame::{Error, Result};

/// An x and a y.
pub type Point = [f64; 2];

/// Below this share of the largest, a pivot is rounding error.
const MIN_PIVOT_RATIO: f64 = 1e-13;
/// Keeps the scale finite if all nodes coincide.
const MIN_SQUARED_RADIUS: f64 = 1e-200;

/// How strongly a spline resists bending.
#[derive(Clone, Copy, Debug)]
pub struct Stiffness<'a> {
    /// The order of the derivatives that are kept small, from 2 to 5. Polynomials of a lower degree are met exactly.
    pub order: usize,
    /// With 0 a surface passes through every value. More brings it closer to the best polynomial, and infinity gives
    /// that. It is for nodes that have been scaled into a circle of radius 1, so it does not depend on their unit.
    pub smoothing: f64,
    /// None, or one above 0 for each node, by which the smoothing is divided there.
    pub weights: &'a [f64],
}

impl Default for Stiffness<'_> {
    fn default() -> Self {
        Self { order: 2, smoothing: 0.0, weights: &[] }
    }
}

/// Fitted surfaces over one set of nodes.
#[derive(Clone, Debug)]
pub struct Spline {
    order: usize,
    centre: Point,
    scale: f64,
    /// The nodes, scaled into the unit circle. A pure polynomial has none.
    nodes: Vec<Point>,
    /// The coefficients of the radial functions: a column for each surface, and a row for each node.
    radial: DMatrix<f64>,
    /// The coefficients of the monomials: a column for each surface, and a row for each monomial.
    polynomial: DMatrix<f64>,
}

impl Spline {
    /// Fits a surface to each list of `values`, which has one value for each node. All share one factorisation.
    pub fn fit(nodes: &[Point], values: &[impl AsRef<[f64]>], stiffness: Stiffness) -> Result<Self> {
        check(nodes, values, stiffness)?;
        let Stiffness { order, smoothing, weights } = stiffness;
        let count = nodes.len();
        let centre = [0, 1].map(|axis| nodes.iter().map(|node| node[axis]).sum::<f64>() / count as f64);
        let scale =
            1.0 / nodes.iter().map(|&node| squared_distance(node, centre)).fold(MIN_SQUARED_RADIUS, f64::max).sqrt();
        let nodes: Vec<Point> = nodes.iter().map(|&node| scaled(node, centre, scale)).collect();

        let weight = |node: usize| weights.get(node).copied().unwrap_or(1.0);
        let mut targets = DMatrix::from_fn(count, values.len(), |node, surface| values[surface].as_ref()[node]);
        let terms = nodes.iter().flat_map(|&node| monomials(node, order));
        let mut terms = DMatrix::from_row_iterator(count, min_nodes(order), terms);
        if smoothing.is_infinite() {
            for node in 0..count {
                terms.row_mut(node).scale_mut(weight(node).sqrt());
                targets.row_mut(node).scale_mut(weight(node).sqrt());
            }
            let polynomial = PolynomialBasis::new(terms)?.least_squares(targets);
            return Ok(Self {
                order,
                centre,
                scale,
                nodes: vec![],
                radial: DMatrix::zeros(0, values.len()),
                polynomial,
            });
        }

        let mut energy = DMatrix::zeros(count, count);
        for column in 0..count {
            energy[(column, column)] = smoothing / weight(column);
            for row in column + 1..count {
                energy[(row, column)] = radial_basis(squared_distance(nodes[row], nodes[column]), order);
            }
        }
        energy.fill_upper_triangle_with_lower_triangle();
        let terms = PolynomialBasis::new(terms)?;
        let radial = terms.solve_orthogonal(energy.clone(), targets.clone())?;
        let polynomial = terms.least_squares(targets - energy * &radial);
        Ok(Self { order, centre, scale, nodes, radial, polynomial })
    }

    /// The number of surfaces.
    pub fn surfaces(&self) -> usize {
        self.polynomial.ncols()
    }

    /// The height of each surface at a point.
    pub fn at(&self, point: Point) -> Vec<f64> {
        let point = scaled(point, self.centre, self.scale);
        let bases: Vec<f64> =
            self.nodes.iter().map(|&node| radial_basis(squared_distance(node, point), self.order)).collect();
        let terms: Vec<f64> = monomials(point, self.order).collect();
        let sum = |factors: &DMatrix<f64>, surface: usize, values: &[f64]| -> f64 {
            factors.as_slice()[surface * values.len()..].iter().zip(values).map(|(factor, value)| factor * value).sum()
        };
        (0..self.surfaces())
            .map(|surface| sum(&self.radial, surface, &bases) + sum(&self.polynomial, surface, &terms))
            .collect()
    }
}

/// The nodes that a spline of this order needs: as many as its polynomial has terms.
pub fn min_nodes(order: usize) -> usize {
    order * (order + 1) / 2
}

fn check(
    nodes: &[Point],
    values: &[impl AsRef<[f64]>],
    Stiffness { order, smoothing, weights }: Stiffness,
) -> Result<()> {
    let finite = |numbers: &[f64]| numbers.iter().all(|number| number.is_finite());
    let weighted = weights.len() == nodes.len() && finite(weights) && weights.iter().all(|&weight| weight > 0.0);
    let requirement = if !(2..=5).contains(&order) || smoothing.is_nan() || smoothing < 0.0 {
        "an order from 2 to 5, and a smoothing of 0 or more".into()
    } else if nodes.len() < min_nodes(order) {
        format!("{} points, and there are {}", min_nodes(order), nodes.len())
    } else if !finite(nodes.as_flattened())
        || !values.iter().all(|list| list.as_ref().len() == nodes.len() && finite(list.as_ref()))
    {
        "a finite place and value for each point".into()
    } else if !weights.is_empty() && !weighted {
        "a weight above 0 for each point".into()
    } else {
        return Ok(());
    };
    Err(Error::Invalid(format!("the surface needs {requirement}")))
}

/// The QR factorisation of the monomials at the nodes. The last columns of Q span what no polynomial can fit.
struct PolynomialBasis {
    factors: nalgebra::QR<f64, nalgebra::Dyn, nalgebra::Dyn>,
    r: DMatrix<f64>,
}

impl PolynomialBasis {
    fn new(terms: DMatrix<f64>) -> Result<Self> {
        let factors = terms.qr();
        let r = factors.r();
        if !has_full_rank(&r) {
            return Err(Error::Invalid("the points lie on too few lines to fix a surface".into()));
        }
        Ok(Self { factors, r })
    }

    fn least_squares(&self, mut targets: DMatrix<f64>) -> DMatrix<f64> {
        self.factors.q_tr_mul(&mut targets);
        self.r.solve_upper_triangular_unchecked(&targets.rows(0, self.r.nrows()))
    }

    /// Solves for radial coefficients that are orthogonal to every polynomial. Among those, `energy` is positive
    /// definite.
    fn solve_orthogonal(&self, mut energy: DMatrix<f64>, mut targets: DMatrix<f64>) -> Result<DMatrix<f64>> {
        let count = energy.nrows();
        let fixed = self.r.nrows();
        if count == fixed {
            return Ok(targets * 0.0);
        }
        self.factors.q_tr_mul(&mut energy);
        energy.transpose_mut();
        self.factors.q_tr_mul(&mut energy);
        self.factors.q_tr_mul(&mut targets);
        let cholesky = energy.view_range(fixed.., fixed..).into_owned().cholesky();
        let cholesky = cholesky.filter(|cholesky| has_full_rank(cholesky.l_dirty()));
        let cholesky = cholesky.ok_or_else(|| Error::Invalid("points are too close together for a surface".into()))?;
        let mut q_transposed = DMatrix::identity(count, count);
        self.factors.q_tr_mul(&mut q_transposed);
        Ok(q_transposed.rows_range(fixed..).tr_mul(&cholesky.solve(&targets.rows_range(fixed..))))
    }
}

fn has_full_rank(triangle: &DMatrix<f64>) -> bool {
    let pivots = triangle.map_diagonal(|entry| entry * entry);
    pivots.min() > MIN_PIVOT_RATIO * pivots.max()
}

/// ±r^(2 order - 2) ln r, with the sign that makes it conditionally positive definite.
fn radial_basis(squared: f64, order: usize) -> f64 {
    let power = (2..order).fold(squared, |power, _| -power * squared);
    if squared > 0.0 { 0.5 * power * squared.ln() } else { 0.0 }
}

fn monomials([x, y]: Point, order: usize) -> impl Iterator<Item = f64> {
    (0..order as i32).flat_map(move |degree| (0..=degree).map(move |power| x.powi(degree - power) * y.powi(power)))
}

fn scaled(point: Point, centre: Point, scale: f64) -> Point {
    [0, 1].map(|axis| (point[axis] - centre[axis]) * scale)
}

fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)
}
