//! Guesses at a transform, and the test that tells a true one from chance.

use super::refine::{Pairing, Partners};
use super::{CHECKED_STARS, MIN_STARS, Model, Pair, Reference, Transform, covered_area, distance, place_of, triangles};
use starpipe_kernels::stars::Star;
use std::f64::consts::PI;
use std::ops::Range;

/// How many wrong matches each search may be expected to give for a pair of unrelated frames.
const FALSE_ALARMS: f64 = 1e-5;
/// The same for plain shifts. Most frames are only shifted, so a shift needs less proof.
const FALSE_SHIFTS: f64 = 1e-3;
/// The ratios of image scales that are believed.
const SCALES: Range<f64> = 0.2..5.0;
/// A proposal is dropped if this many stars have not given [`MIN_STARS`] hits. Nearly all end here.
const EARLY_STARS: usize = 30;
/// Proposals from one or two stars are made among this many of the brightest.
const PROPOSING_STARS: usize = 16;
/// Stars that are this many pixels wide are placed too roughly for triangles, when they are faint.
const WIDE_STAR: f32 = 5.0;
/// Triangles of such stars can lead to a bent transform that pairs only some. With this many pairs they have not.
const SURE_PAIRS: usize = 30;
/// Two stars give a direction if they are this many tolerances apart.
const SHORTEST_BASELINE: f32 = 10.0;

/// How a search's proposals came about, which says how much agreement chance would give them.
struct Odds {
    /// The number of proposals.
    trials: f64,
    /// The stars that made each one, and so agree with it anyway.
    given: usize,
    /// The area that the reference's stars are spread over, in square pixels.
    area: f64,
    /// How many wrong matches may be expected from the search.
    false_alarms: f64,
}

impl Reference {
    /// The first pairing that chance cannot explain. Each search runs only if those before it have failed.
    pub(super) fn search(&self, stars: &[Star]) -> Option<Pairing> {
        if stars.len().min(self.stars.len()) < MIN_STARS {
            return None;
        }
        let found =
            self.by_triangles(stars, Transform::identity()).or_else(|| self.by_triangles(stars, Transform::mirror()));
        let is_sure = found.as_ref().is_some_and(|pairing| pairing.partners.len() >= SURE_PAIRS);
        if is_sure || super::median_fwhm(&self.stars) < WIDE_STAR {
            return found;
        }
        found.into_iter().chain(self.at_same_scale(stars)).max_by_key(|pairing| pairing.partners.len())
    }

    /// Similar triangles give any rotation, scale and shift of the stars, as `view` shows them.
    fn by_triangles(&self, stars: &[Star], view: Transform) -> Option<Pairing> {
        let seen: Vec<Star> = stars.iter().map(|star| view.move_star(star)).collect();
        let candidates = triangles::of(&seen);
        let odds = Odds {
            trials: (candidates.len() * self.triangles.len()) as f64 * triangles::CHANCE_OF_LIKENESS,
            given: 3,
            area: self.frame_area(),
            false_alarms: FALSE_ALARMS,
        };
        candidates.iter().find_map(|triangle| {
            triangle.alike(&self.triangles).find_map(|other| {
                let corners: [Pair; 3] = std::array::from_fn(|corner| {
                    let own = seen[usize::from(triangle.corners[corner])];
                    Partners { own, reference: self.stars[usize::from(other.corners[corner])] }.pair()
                });
                let proposal = view.then(&Transform::fit(&corners, Model::Similarity)?);
                self.is_confirmed(stars, &proposal, &odds).then(|| self.refine(stars, proposal))?
            })
        })
    }

    /// For a few faint, wide stars. At a known scale one star gives a shift, and two give a rotation. Fewer proposals
    /// then need less confirmation, and rough places will do.
    fn at_same_scale(&self, stars: &[Star]) -> Option<Pairing> {
        let bright = &stars[..stars.len().min(PROPOSING_STARS)];
        let own_bright = &self.stars[..self.stars.len().min(PROPOSING_STARS)];
        let guesses: Vec<Partners> = bright
            .iter()
            .flat_map(|&own| own_bright.iter().map(move |&reference| Partners { own, reference }))
            .collect();

        let shifts = guesses.iter().filter_map(|guess| Transform::fit(&[guess.pair()], Model::Shift));
        self.best_of(stars, &shifts.collect::<Vec<_>>(), 1).or_else(|| {
            let turns = [Transform::identity(), Transform::mirror()].map(|view| self.turns(&guesses, view));
            self.best_of(stars, &turns.concat(), 2)
        })
    }

    /// The transforms from every two guesses whose stars are equally far apart in both frames.
    fn turns(&self, guesses: &[Partners], view: Transform) -> Vec<Transform> {
        let pairs: Vec<Pair> =
            guesses.iter().map(|guess| Partners { own: view.move_star(&guess.own), ..*guess }.pair()).collect();
        let mut turns = Vec::new();
        for (index, first) in pairs.iter().enumerate() {
            for second in &pairs[..index] {
                let length = distance(first.from, second.from);
                let gives_direction = length > SHORTEST_BASELINE * self.tolerance;
                if gives_direction && (length - distance(first.to, second.to)).abs() < self.tolerance {
                    turns.extend(Transform::fit(&[*first, *second], Model::Similarity).map(|turn| view.then(&turn)));
                }
            }
        }
        turns
    }

    /// Refines the proposal with the most hits, if it is confirmed. Each was made from `given` stars.
    fn best_of(&self, stars: &[Star], proposals: &[Transform], given: usize) -> Option<Pairing> {
        // The stars of a cluster meet by chance more often than those of an even field.
        let area = self.frame_area().min(covered_area(&self.stars).into());
        let false_alarms = if given == 1 { FALSE_SHIFTS } else { FALSE_ALARMS };
        let odds = Odds { trials: proposals.len() as f64, given, area, false_alarms };
        let best = proposals.iter().max_by_key(|proposal| self.count_hits(stars, proposal).hits)?;
        // A shift from one rough star is off by that star's error, which the fit to all its hits takes out.
        let pairing = self.refine(stars, *best)?;
        self.is_confirmed(stars, &pairing.transform, &odds).then_some(pairing)
    }

    fn is_confirmed(&self, stars: &[Star], proposal: &Transform, odds: &Odds) -> bool {
        if !SCALES.contains(&proposal.scale()) {
            return false;
        }
        let Tally { tried, hits } = self.count_hits(stars, proposal);
        let density = self.bright_places.points().len() as f64 / odds.area;
        let expected = tried.saturating_sub(odds.given) as f64 * density * PI * f64::from(self.tolerance).powi(2);
        // The Poisson tail is at most λᵏ / k!.
        let chance: f64 = (1..=hits.saturating_sub(odds.given)).map(|k| expected / k as f64).product();
        hits >= MIN_STARS && chance * odds.trials < odds.false_alarms
    }

    fn count_hits(&self, stars: &[Star], proposal: &Transform) -> Tally {
        let mut tried = 0;
        let mut hit = Vec::new();
        for star in stars.iter().take(CHECKED_STARS) {
            let (x, y) = proposal.apply(place_of(star));
            if (0.0..self.size.0 as f32).contains(&x) && (0.0..self.size.1 as f32).contains(&y) {
                tried += 1;
                hit.extend(self.nearest(&self.bright_places, (x, y)).filter(|index| !hit.contains(index)));
                if tried == EARLY_STARS && hit.len() < MIN_STARS {
                    break;
                }
            }
        }
        Tally { tried, hits: hit.len() }
    }

    fn frame_area(&self) -> f64 {
        self.size.0 as f64 * self.size.1 as f64
    }
}

/// How many stars a proposal puts inside the reference, and how many of its stars they meet.
struct Tally {
    tried: usize,
    hits: usize,
}
