//! Finds the transforms between frames, from lists of their stars.
//!
//! A [`Reference`] holds one frame's stars, and gives a [`Match`] or a [`Mismatch`] for another's:
//!
//! 1. `propose` guesses a transform from a few stars, and keeps it if more stars agree than chance could explain.
//! 2. `refine` fits it to all stars.
//! 3. `fixed` makes sure that it follows the sky, and not lamps or other spots that are fixed to the sensor.
//!
//! [`sequence`] chooses a reference among many frames and matches them all. [`local`] fits what a matrix leaves.
//! [`joint`] adjusts many frames together, with the distortion of their optics.
//! Only [`find_fields`] and the searches of [`align_thoroughly`] read any pixels.

mod fit;
mod fixed;
pub mod joint;
pub mod local;
mod propose;
mod refine;
mod register;
pub mod sequence;
mod triangles;

use crate::median_of;
use crate::nearby::{Nearby, Point};
pub use fit::{Model, Pair, Transform};
pub use fixed::FixedSpots;
pub use register::{align_thoroughly, find_fields, stars_kept};
use serde::Serialize;
use starpipe_kernels::stars::Star;
use triangles::Triangle;
use ts_rs::TS;

/// Three stars make a proposal, and at least one must confirm it.
pub const MIN_STARS: usize = 4;
/// Proposals are checked on this many of the brightest stars.
const CHECKED_STARS: usize = 300;
/// A star may always land this far from its partner under a rough transform, in pixels.
const MIN_TOLERANCE: f32 = 2.0;
/// It may also land this share of the frame's longer side away, for distortion,
const TOLERANCE_PER_SIDE: f32 = 0.001;
/// or this share of its FWHM,
const TOLERANCE_PER_FWHM: f32 = 1.0 / 3.0;
/// or this many times the error of the usual star's place, which is more for the faintest stars.
const TOLERANCE_PER_ERROR: f32 = 4.5;

/// A frame's stars, prepared for others to be matched against.
pub struct Reference {
    /// Brightest first.
    stars: Vec<Star>,
    /// The places of all stars, and of the first [`CHECKED_STARS`].
    places: Nearby,
    bright_places: Nearby,
    /// In the order of their first ratio.
    triangles: Vec<Triangle>,
    size: (usize, usize),
    /// How far a star may land from its partner under a rough transform, in pixels.
    tolerance: f32,
}

/// How a frame lies on the reference.
pub struct Match {
    /// From the frame to the reference.
    pub transform: Transform,
    /// Brightest first.
    pub pairs: Vec<Pair>,
    /// How bright the reference's stars are against the frame's.
    pub flux_ratio: f32,
    /// The best transform of any model. It differs from `transform` where the model that was asked for is too simple.
    pub best_transform: Transform,
    /// What stayed in place while the sky moved.
    pub fixed: FixedSpots,
}

/// Why a frame's stars give no transform.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Mismatch {
    /// There are fewer than [`MIN_STARS`].
    TooFewStars,
    /// They share no pattern with the reference's.
    NoPattern,
    /// Only spots that are fixed to the sensor are in both frames.
    OnlyFixedSpots,
}

impl Match {
    /// The median distance, in pixels, that the transform leaves between paired stars.
    pub fn error(&self) -> f32 {
        median_of(&mut self.pairs.iter().map(|pair| self.transform.residual(pair)).collect::<Vec<_>>())
    }

    /// How far the model puts stars from where the best one would, in pixels. A tenth of the pairs are further off.
    pub fn model_error(&self) -> f32 {
        let gap = |pair: &Pair| self.transform.residual(&Pair { to: self.best_transform.apply(pair.from), ..*pair });
        let mut gaps: Vec<f32> = self.pairs.iter().map(gap).collect();
        gaps.sort_by(f32::total_cmp);
        gaps.get(gaps.len() * 9 / 10).copied().unwrap_or(0.0)
    }
}

impl Reference {
    /// `stars` come brightest first, from a frame whose width and height are `size`.
    pub fn new(stars: Vec<Star>, size: (usize, usize)) -> Self {
        let mut triangles = triangles::of(&stars);
        triangles.sort_by(|a, b| a.ratios[0].total_cmp(&b.ratios[0]));
        let for_distortion = TOLERANCE_PER_SIDE * size.0.max(size.1) as f32;
        let usual_error = median_of(&mut stars.iter().map(position_error).collect::<Vec<_>>());
        let for_noise = (TOLERANCE_PER_FWHM * median_fwhm(&stars)).max(TOLERANCE_PER_ERROR * usual_error);
        Self {
            places: places_of(&stars),
            bright_places: places_of(&stars[..stars.len().min(CHECKED_STARS)]),
            triangles,
            stars,
            size,
            tolerance: MIN_TOLERANCE.max(for_distortion).max(for_noise),
        }
    }

    /// Brightest first.
    pub fn stars(&self) -> &[Star] {
        &self.stars
    }

    /// Matches another frame's stars, which come brightest first. The frame may be turned, scaled and mirrored.
    pub fn find(&self, stars: &[Star], model: Model) -> Result<Match, Mismatch> {
        if stars.len() < MIN_STARS {
            return Err(Mismatch::TooFewStars);
        }
        let (pairing, fixed) = self.pair_sky(stars)?;
        pairing.into_match(model, fixed).ok_or(Mismatch::NoPattern)
    }

    /// The index of the nearest of `places` within the tolerance.
    fn nearest(&self, places: &Nearby, place: (f32, f32)) -> Option<usize> {
        places.nearest(point(place), self.tolerance.into())
    }
}

fn place_of(star: &Star) -> (f32, f32) {
    (star.x, star.y)
}

fn point((x, y): (f32, f32)) -> Point {
    Point::new(x.into(), y.into())
}

fn places_of(stars: &[Star]) -> Nearby {
    Nearby::new(stars.iter().map(|star| point(place_of(star))).collect())
}

fn distance(a: (f32, f32), b: (f32, f32)) -> f32 {
    ((a.0 - b.0).powi(2) + (a.1 - b.1).powi(2)).sqrt()
}

/// How far the noise moves a star, in pixels.
fn position_error(star: &Star) -> f32 {
    0.5 * star.fwhm() / star.significance
}

fn median_fwhm(stars: &[Star]) -> f32 {
    median_of(&mut stars.iter().map(Star::fwhm).collect::<Vec<_>>())
}

/// The area, in square pixels, of an evenly filled rectangle whose stars are as spread out as these.
fn covered_area(stars: &[Star]) -> f32 {
    // Half of an even spread lies within a quarter of its length from the middle.
    let length = |position: fn(&Star) -> f32| {
        let middle = median_of(&mut stars.iter().map(position).collect::<Vec<_>>());
        4.0 * median_of(&mut stars.iter().map(|star| (position(star) - middle).abs()).collect::<Vec<_>>())
    };
    (length(|star| star.x) * length(|star| star.y)).max(1.0)
}
