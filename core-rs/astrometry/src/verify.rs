//! Tells a true match from one of the millions that a search proposes.
//!
//! Of unrelated stars, the number that fall together is a Poisson count, whose tail is at most λᵏ / k!.

use crate::Point;
use crate::triangles::Similarity;
use starpipe_measure::nearby::Nearby;
use std::f64::consts::PI;

/// The probability that a whole search of the wrong sky ends in a match.
const FALSE_ALARM_RATE: f64 = 1e-8;
/// The fraction of wrong proposals that pass the quick test, and get the full one.
const QUICK_TEST_PASS_RATE: f64 = 1e-3;
/// The quick test uses this many of the image's brightest stars.
const QUICK_TEST_STARS: usize = 32;
/// Either the image or the catalogue may be the shallower, so the brightest are compared at several depths.
const DEPTHS: [usize; 5] = [10, 20, 40, 80, 160];
/// Clusters make coincidences likelier. The density around a star is taken within this many tolerances.
const DENSITY_RADIUS_TOLERANCES: f64 = 8.0;
/// Cells along each side of the grid that lets the quick test skip most look-ups.
const OCCUPANCY_CELLS: usize = 512;
/// The stars of the proposing triangle agree by construction, so they are no evidence.
const TRIANGLE_CORNERS: usize = 3;
/// The transform is refitted to the best three quarters of the pairs, but to at least this many.
const MIN_REFIT_PAIRS: usize = 4;
/// Tight pairs are stronger evidence, so pairs are counted within each of these fractions of the tolerance.
const TOLERANCE_FRACTIONS: [f64; 4] = [1.0, 0.5, 0.25, 0.125];
/// Pairs are never required to be closer than this many pixels.
const MIN_PAIR_RADIUS: f64 = 0.5;

/// The part of the image that is searched for, about its centre.
pub struct Window {
    /// The stars in the window, brightest first.
    pub stars: Vec<Point>,
    /// Half the window's width and height, in pixels.
    pub half: Point,
    /// How far distortion and a rough transform may put a star from its partner.
    pub tolerance: f64,
}

/// The catalogue's stars around one position, projected to about the image's scale.
pub struct CatalogueField {
    /// The stars, brightest first.
    pub stars: Nearby,
    density: f64,
    tolerance: f64,
    /// For each cell of a square grid about the origin, whether a star may be within the tolerance of it.
    occupied: Vec<bool>,
    cells_per_pixel: f64,
}

impl CatalogueField {
    /// `stars` fill a circle of radius `reach`.
    pub fn new(stars: Vec<Point>, reach: f64, tolerance: f64) -> Self {
        let density = stars.len() as f64 / (PI * reach * reach);
        let cells_per_pixel = OCCUPANCY_CELLS as f64 / (2.0 * reach);
        let mut occupied = vec![false; OCCUPANCY_CELLS * OCCUPANCY_CELLS];
        let cells_near =
            |at: f64| cell_index((at - tolerance) * cells_per_pixel)..=cell_index((at + tolerance) * cells_per_pixel);
        for star in &stars {
            cells_near(star.im).for_each(|row| occupied[row * OCCUPANCY_CELLS..][cells_near(star.re)].fill(true));
        }
        Self { stars: Nearby::new(stars), density, tolerance, occupied, cells_per_pixel }
    }

    fn any_near(&self, position: Point) -> bool {
        let cell = position * self.cells_per_pixel;
        self.occupied[cell_index(cell.im) * OCCUPANCY_CELLS + cell_index(cell.re)]
            && self.stars.within(position, self.tolerance).next().is_some()
    }
}

fn cell_index(cells_from_origin: f64) -> usize {
    ((cells_from_origin + OCCUPANCY_CELLS as f64 / 2.0) as u32 as usize).min(OCCUPANCY_CELLS - 1)
}

/// A bound on the probability of this many coincidences, where `expected` are due to chance.
fn chance(hits: usize, expected: f64) -> f64 {
    (1..=hits.saturating_sub(TRIANGLE_CORNERS)).map(|k| expected / k as f64).product()
}

impl Window {
    /// The area, in square pixels.
    pub fn area(&self) -> f64 {
        4.0 * self.half.re * self.half.im
    }

    /// Whether a point lies in the window.
    pub fn contains(&self, point: Point) -> bool {
        point.re.abs() <= self.half.re && point.im.abs() <= self.half.im
    }

    /// If the proposal is true, gives the pairs of an image star and a catalogue star, as indices. `trials` is the
    /// number of proposals so far.
    pub fn verify(&self, proposal: Similarity, catalogue: &CatalogueField, trials: f64) -> Option<Vec<(usize, usize)>> {
        let brightest = &self.stars[..self.stars.len().min(QUICK_TEST_STARS)];
        let has_partner = |star: &&Point| catalogue.any_near(proposal.apply(**star));
        let expected = (brightest.len() - TRIANGLE_CORNERS) as f64 * catalogue.density * PI * self.tolerance.powi(2);
        if chance(brightest.iter().filter(has_partner).count(), expected) > QUICK_TEST_PASS_RATE {
            return None;
        }

        let mut transform = proposal;
        let mut pairs = Vec::new();
        for stars in [brightest, &self.stars] {
            pairs = catalogue.stars.pair_up(stars.iter().map(|&star| transform.apply(star)), self.tolerance);
            if pairs.len() <= TRIANGLE_CORNERS {
                return None;
            }
            let mut positions: Vec<_> = pairs.iter().map(|&(a, b)| (stars[a], catalogue.stars.points()[b])).collect();
            transform = Similarity::fit(positions.iter().copied(), proposal.mirrored);
            // Pairs that are due to chance are among the furthest apart.
            let squared_error = |(from, to): &(Point, Point)| (transform.apply(*from) - to).norm_sqr();
            positions.sort_by(|a, b| squared_error(a).total_cmp(&squared_error(b)));
            positions.truncate((positions.len() * 3 / 4).max(MIN_REFIT_PAIRS));
            transform = Similarity::fit(positions.iter().copied(), proposal.mirrored);
        }
        let in_image = catalogue.stars.points().iter().map(|&star| transform.undo(star));
        let predicted: Vec<Point> = in_image.filter(|&star| self.contains(star)).collect();
        let best = DEPTHS.iter().map(|&depth| self.min_chance(&predicted, depth)).fold(1.0, f64::min);
        (best * trials < FALSE_ALARM_RATE).then_some(pairs)
    }

    /// The lowest probability, over several radii, that the `depth` brightest stars pair as well as they do by
    /// chance.
    fn min_chance(&self, predicted: &[Point], depth: usize) -> f64 {
        let predicted = Nearby::new(predicted[..predicted.len().min(depth)].to_vec());
        let stars = &self.stars[..self.stars.len().min(depth)];
        let mean = predicted.points().len() as f64 / self.area();
        let reach = DENSITY_RADIUS_TOLERANCES * self.tolerance;
        let others = |star: Point| predicted.within(star, reach).count().saturating_sub(1) as f64;
        let density: f64 = stars.iter().map(|&star| mean.max(others(star) / (PI * reach * reach))).sum();
        let at = |radius: f64| {
            chance(predicted.pair_up(stars.iter().copied(), radius).len(), density * PI * radius * radius)
        };
        TOLERANCE_FRACTIONS
            .map(|fraction| at((fraction * self.tolerance).max(MIN_PAIR_RADIUS)))
            .into_iter()
            .fold(1.0, f64::min)
    }
}
