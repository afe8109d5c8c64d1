//! Fits each frame to the catalogue, and states its way onto the grid as a matrix and a lattice.

use super::catalogue::Catalogue;
use super::equations::{difference, project};
use super::keys::unlikeness;
use super::optics::Optics;
use super::solve::Solution;
use super::{AdjustedPlace, View};
use crate::align::{Model, Pair, Reference, Transform};
use crate::spline::{Lattice, Point};
use starpipe_kernels::stars::Star;

/// The matrix is fitted to this many points along each side of a frame.
const POINTS_PER_SIDE: usize = 7;
/// If a first guess pairs less than this share of the stars that it could, the frame is searched for afresh.
const SURE_SHARE: f32 = 0.4;

/// The outcome of an adjustment, which any frame can be placed by.
pub struct Placer<'a> {
    solution: &'a Solution<'a>,
    /// The catalogue's stars on the plane, brightest first.
    stars: Vec<Star>,
    /// Takes the grid to the plane.
    grid: Optics,
}

impl<'a> Placer<'a> {
    /// The grid is the reference's own, which leaves that frame and its plate solution as they are. Its distortion
    /// is not known far outside it, though, so a mosaic's grid `is_undistorted`.
    pub fn new(solution: &'a Solution, catalogue: &Catalogue, is_undistorted: bool) -> Self {
        let stars = catalogue.entries.iter().map(|entry| moved(&entry.star, solution.mean_place(entry)));
        let mut stars: Vec<Star> = stars.collect();
        stars.sort_by(|a, b| b.flux.total_cmp(&a.flux));
        let grid = if is_undistorted { Optics::ideal(solution.keys[0].size) } else { solution.optics_of(0).clone() };
        Self { solution, stars, grid }
    }

    /// A frame whose stars cannot be found in the catalogue keeps its matrix.
    pub fn place(&self, view: &View) -> AdjustedPlace {
        let is_reference = std::ptr::eq(view, self.solution.keys[0]);
        let ideal = Optics::ideal(view.size);
        let optics = self.solution.optics.get(&view.instrument).unwrap_or(&ideal);
        if is_reference && self.grid.order() == optics.order() {
            return AdjustedPlace { matrix: Transform::identity().by_rows(), lattice: None };
        }
        let to_plane = if is_reference { Some(Transform::identity()) } else { self.to_plane(view, optics) };
        // A tilt of the reference would tilt the whole mosaic of those who align to its matrix.
        let model = if is_reference { Model::Similarity } else { Model::Homography };
        (to_plane.and_then(|to_plane| self.onto_grid(view.size, optics, &to_plane, model)))
            .unwrap_or_else(|| AdjustedPlace { matrix: view.rough.by_rows(), lattice: None })
    }

    /// From the frame's undistorted pixels to the plane.
    fn to_plane(&self, view: &View, optics: &Optics) -> Option<Transform> {
        let guess = self.first_guess(view, optics)?;
        let back = Transform(guess.0.try_inverse()?);
        let (width, height) = view.size;
        let is_inside = |star: &Star| (0.0..width as f32).contains(&star.x) && (0.0..height as f32).contains(&star.y);
        let expected: Vec<Star> = self.stars.iter().map(|star| back.move_star(star)).filter(is_inside).collect();
        let straighten = |star: &Star| moved(star, optics.polynomials.straighten([star.x.into(), star.y.into()]));
        let own: Vec<Star> = view.stars.iter().map(straighten).collect();

        let sure = (SURE_SHARE * own.len().min(expected.len()) as f32) as usize;
        let reference = Reference::new(expected, view.size);
        let near = reference.refine(&own, Transform::identity());
        let is_sure = near.as_ref().is_some_and(|pairing| pairing.partners.len() >= sure);
        let afresh = if is_sure { None } else { reference.search(&own) };
        let best = afresh.into_iter().chain(near).max_by_key(|pairing| pairing.partners.len())?;
        Some(best.transform.then(&guess))
    }

    /// Matching put the frame well against the key frame most like it, so it follows that one.
    fn first_guess(&self, view: &View, optics: &Optics) -> Option<Transform> {
        let keys = self.solution.keys;
        let key = (0..keys.len()).min_by(|&a, &b| unlikeness(view, keys[a]).total_cmp(&unlikeness(view, keys[b])))?;
        let to_key = keys[key].rough.0.try_inverse()? * view.rough.0;
        let pair = |place: Point| {
            let in_key = self.solution.optics_of(key).polynomials.straighten(project(&to_key, place));
            exact_pair(optics.polynomials.straighten(place), project(&self.solution.transforms[key].0, in_key))
        };
        Transform::fit(&points_over(view.size).map(pair).collect::<Vec<_>>(), Model::Homography)
    }

    /// The matrix takes as much of the way as it can, which keeps the lattice's shifts small.
    fn onto_grid(
        &self,
        size: (usize, usize),
        optics: &Optics,
        to_plane: &Transform,
        model: Model,
    ) -> Option<AdjustedPlace> {
        if self.solution.order() == 0 {
            return Some(AdjustedPlace { matrix: to_plane.by_rows(), lattice: None });
        }
        let from_plane = to_plane.0.try_inverse()?;
        let on_sensor =
            |place: Point| optics.polynomials.distort(project(&from_plane, self.grid.polynomials.straighten(place)));
        let on_grid = points_over(size).map(|place| project(&to_plane.0, place));
        let pairs: Vec<Pair> = on_grid.map(|place| exact_pair(on_sensor(place), place)).collect();
        let matrix = Transform::fit(&pairs, model)?;
        let lattice = Lattice::sample(size, |place| difference(on_sensor(project(&matrix.0, place)), place));
        Some(AdjustedPlace { matrix: matrix.by_rows(), lattice: Some(lattice) })
    }
}

fn moved(star: &Star, [x, y]: Point) -> Star {
    Star { x: x as f32, y: y as f32, ..*star }
}

fn exact_pair(from: Point, to: Point) -> Pair {
    Pair { from: (from[0] as f32, from[1] as f32), to: (to[0] as f32, to[1] as f32), sigma: 1.0 }
}

/// Points spread evenly over a frame, from edge to edge.
fn points_over((width, height): (usize, usize)) -> impl Iterator<Item = Point> {
    let along = |step: usize, side: usize| (step * side) as f64 / (POINTS_PER_SIDE - 1) as f64;
    (0..POINTS_PER_SIDE.pow(2))
        .map(move |index| [along(index % POINTS_PER_SIDE, width), along(index / POINTS_PER_SIDE, height)])
}
