//! Tells a true match from one of the millions that a search proposes.
//!
//! Of unrelated stars, the number that fall together is a Poisson count, whose tail is at most λᵏ / k!.

use crate::Point;
use crate::triangles::Similarity;
use starpipe_measure::nearby::Nearby;
use std::f64::consts::PI;

/// How often a whole search of the wrong sky may end in a match.
const FALSE_ALARMS: f64 = 1e-8;
/// The share of wrong proposals that get the full test.
const SECOND_LOOKS: f64 = 1e-3;
/// The first look is at this many of the image's stars.
const GLANCED: usize = 32;
/// Either the image or the catalogue may be the shallower, so the brightest are compared at several depths.
const DEPTHS: [usize; 5] = [10, 20, 40, 80, 160];
/// Clusters make coincidences likelier. The density around a star is taken within this many tolerances.
const SURROUNDINGS: f64 = 8.0;
/// Along the side of the map that answers most of the first look's questions.
const CELLS: usize = 512;

/// The part of the image that is searched for, about its centre.
pub struct Window {
    /// Brightest first.
    pub stars: Vec<Point>,
    pub half: Point,
    /// How far distortion and a rough transform may put a star from its partner.
    pub tolerance: f64,
}

/// The catalogue's stars around a place, brightest first, in pixels of about the image's size.
pub struct Witnesses {
    pub stars: Nearby,
    density: f64,
    tolerance: f64,
    /// For each cell of a square grid about the origin, whether a star may be within the tolerance of it.
    occupied: Vec<bool>,
    cells_per_pixel: f64,
}

impl Witnesses {
    /// `stars` fill a circle of radius `reach`.
    pub fn new(stars: Vec<Point>, reach: f64, tolerance: f64) -> Self {
        let (density, cells_per_pixel) = (stars.len() as f64 / (PI * reach * reach), CELLS as f64 / (2.0 * reach));
        let mut occupied = vec![false; CELLS * CELLS];
        let lines = |at: f64| line((at - tolerance) * cells_per_pixel)..=line((at + tolerance) * cells_per_pixel);
        for star in &stars {
            lines(star.im).for_each(|row| occupied[row * CELLS..][lines(star.re)].fill(true));
        }
        Self { stars: Nearby::new(stars), density, tolerance, occupied, cells_per_pixel }
    }

    fn any_near(&self, place: Point) -> bool {
        let cell = place * self.cells_per_pixel;
        self.occupied[line(cell.im) * CELLS + line(cell.re)]
            && self.stars.within(place, self.tolerance).next().is_some()
    }
}

fn line(cells_from_origin: f64) -> usize {
    ((cells_from_origin + CELLS as f64 / 2.0) as u32 as usize).min(CELLS - 1)
}

fn chance(hits: usize, expected: f64) -> f64 {
    // The corners of the triangle agree by construction.
    (1..=hits.saturating_sub(3)).map(|k| expected / k as f64).product()
}

impl Window {
    pub fn area(&self) -> f64 {
        4.0 * self.half.re * self.half.im
    }

    pub fn holds(&self, point: Point) -> bool {
        point.re.abs() <= self.half.re && point.im.abs() <= self.half.im
    }

    /// Pairs of a star and a witness, if the proposal is true. `trials` counts the proposals so far.
    pub fn verify(&self, proposal: Similarity, witnesses: &Witnesses, trials: f64) -> Option<Vec<(usize, usize)>> {
        let glanced = &self.stars[..self.stars.len().min(GLANCED)];
        let seen = |star: &&Point| witnesses.any_near(proposal.apply(**star));
        let expected = (glanced.len() - 3) as f64 * witnesses.density * PI * self.tolerance.powi(2);
        if chance(glanced.iter().filter(seen).count(), expected) > SECOND_LOOKS {
            return None;
        }

        let mut transform = proposal;
        let mut pairs = Vec::new();
        for stars in [glanced, &self.stars] {
            pairs = witnesses.stars.pair_up(stars.iter().map(|&star| transform.apply(star)), self.tolerance);
            if pairs.len() <= 3 {
                return None;
            }
            let mut places: Vec<_> = pairs.iter().map(|&(a, b)| (stars[a], witnesses.stars.points()[b])).collect();
            transform = Similarity::fit(places.iter().copied(), proposal.mirrored);
            // Chance pairs are among the widest.
            let miss = |(from, to): &(Point, Point)| (transform.apply(*from) - to).norm_sqr();
            places.sort_by(|a, b| miss(a).total_cmp(&miss(b)));
            places.truncate((places.len() * 3 / 4).max(4));
            transform = Similarity::fit(places.iter().copied(), proposal.mirrored);
        }
        let in_image = witnesses.stars.points().iter().map(|&star| transform.undo(star));
        let predicted: Vec<Point> = in_image.filter(|&star| self.holds(star)).collect();
        let best = DEPTHS.iter().map(|&depth| self.least_chance(&predicted, depth)).fold(1.0, f64::min);
        (best * trials < FALSE_ALARMS).then_some(pairs)
    }

    fn least_chance(&self, predicted: &[Point], depth: usize) -> f64 {
        let predicted = Nearby::new(predicted[..predicted.len().min(depth)].to_vec());
        let stars = &self.stars[..self.stars.len().min(depth)];
        let (mean, reach) = (predicted.points().len() as f64 / self.area(), SURROUNDINGS * self.tolerance);
        let others = |star: Point| predicted.within(star, reach).count().saturating_sub(1) as f64;
        let density: f64 = stars.iter().map(|&star| mean.max(others(star) / (PI * reach * reach))).sum();
        let at = |radius: f64| {
            chance(predicted.pair_up(stars.iter().copied(), radius).len(), density * PI * radius * radius)
        };
        [1.0, 0.5, 0.25, 0.125].map(|share| at((share * self.tolerance).max(0.5))).into_iter().fold(1.0, f64::min)
    }
}
