//! The stars of the sky, each with the places where the key frames show it.

use super::solve::Solution;
use crate::align::refine::position_variance;
use crate::align::{MIN_TOLERANCE, TOLERANCE_PER_FWHM, TOLERANCE_PER_SIDE, median_fwhm};
use crate::nearby::{self, Nearby};
use crate::spline::Point;
use starpipe_kernels::stars::Star;

/// A rough link is at best this share of its tolerance off, so that a fit does not take an open loop for outliers.
const ROUGH_ERROR: f64 = 0.25;

/// One star as one key frame shows it.
#[derive(Clone, Copy)]
pub struct Sighting {
    /// The index among the key frames.
    pub key: usize,
    /// On the sensor.
    pub place: Point,
    /// The expected error of that place, in pixels.
    pub sigma: f64,
}

/// One star of the sky.
pub struct Entry {
    /// As the first frame that has it shows it.
    pub star: Star,
    /// At most one for each key frame.
    pub sightings: Vec<Sighting>,
}

/// All stars that any key frame shows.
pub struct Catalogue {
    /// In the order in which they were first seen.
    pub entries: Vec<Entry>,
}

impl Catalogue {
    /// Links the brightest `stars` of each key frame, where the solution puts them within `slack` tolerances.
    pub fn link(solution: &Solution, stars: usize, slack: f32) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        let mut known: Vec<nearby::Point> = Vec::new();
        for (key, view) in solution.keys.iter().enumerate() {
            let stars = &view.stars[..stars.min(view.stars.len())];
            let for_distortion = TOLERANCE_PER_SIDE * view.size.0.max(view.size.1) as f32;
            let usual = MIN_TOLERANCE.max(for_distortion).max(TOLERANCE_PER_FWHM * median_fwhm(stars));
            let tolerance = f64::from(slack * usual);
            let least_error = if slack > 1.0 { ROUGH_ERROR * tolerance } else { 0.0 };
            let sighting = |star: &Star| Sighting {
                key,
                place: [star.x.into(), star.y.into()],
                sigma: f64::from(position_variance(star).sqrt()).max(least_error),
            };
            let on_plane = |star: &Star| {
                let [x, y] = solution.on_plane(&sighting(star));
                nearby::Point::new(x, y)
            };
            let places: Vec<nearby::Point> = stars.iter().map(on_plane).collect();

            let mut is_new = vec![true; stars.len()];
            let radius = tolerance * view.rough.scale();
            for (own, entry) in Nearby::new(known.clone()).pair_up(places.iter().copied(), radius) {
                entries[entry].sightings.push(sighting(&stars[own]));
                is_new[own] = false;
            }
            for own in (0..stars.len()).filter(|&own| is_new[own]) {
                entries.push(Entry { star: stars[own], sightings: vec![sighting(&stars[own])] });
                known.push(places[own]);
            }
        }
        Self { entries }
    }

    /// The stars that two or more frames show. Only those say anything of the transforms.
    pub fn shared(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.sightings.len() > 1)
    }
}
