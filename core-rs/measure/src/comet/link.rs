//! Links the spots of several frames into a straight line in space and time. Any two spots propose a line.

use super::{Motion, distance};
use crate::trails::Point;
use starpipe_frame::{Context, Result};

/// An object must be seen in this share of the frames, and in at least this many. Three spots may line up by chance.
const MIN_SHARE_SEEN: f32 = 0.5;
const MIN_SIGHTINGS: usize = 4;
/// An object must be seen at this many places, each more than the tolerance from the last. The residues of two stars
/// could pass for one object in frames that were taken at two times.
const MIN_PLACES: usize = 4;
/// Random spots may give this many links as good as the object's. Real spots cluster, so the limit is low.
const MAX_CHANCE_LINKS: f32 = 1e-3;
/// If this many objects move alike, they are flaws of a sensor that drifts against the stars.
const SENSOR_FLAWS: usize = 3;

/// A peak in one frame.
#[derive(Clone, Copy)]
pub struct Spot {
    pub place: Point,
    /// In sigmas.
    pub significance: f32,
}

/// The spots of one frame.
pub struct Sightings {
    pub hours: f32,
    pub spots: Vec<Spot>,
}

/// An object that was seen in many frames.
#[derive(Clone, Copy)]
pub struct Link {
    pub motion: Motion,
    /// The sum of its spots' significances.
    pub significance: f32,
}

/// The most significant object in frames that come in the order of their times, and have `area` cells.
pub fn link(frames: &[Sightings], tolerance: f32, area: f32, context: &Context) -> Result<Option<Link>> {
    let needed = ((MIN_SHARE_SEEN * frames.len() as f32).ceil() as usize).max(MIN_SIGHTINGS);
    let mut best: Option<Link> = None;
    for (index, first) in frames.iter().enumerate() {
        // An object's first and last sightings have all the others between them.
        for last in frames.iter().skip(index + needed - 1).filter(|last| last.hours > first.hours) {
            context.check()?;
            for (start, end) in first.spots.iter().flat_map(|start| last.spots.iter().map(move |end| (start, end))) {
                let rate = [0, 1].map(|axis| (end.place[axis] - start.place[axis]) / (last.hours - first.hours));
                let along = |spot: &Spot| spots_along(frames, through(spot, first.hours, rate), tolerance);
                let seen = along(start);
                let significance = seen.iter().map(|(_, spot)| spot.significance).sum();
                let is_better = seen.len() >= needed && best.is_none_or(|best| significance > best.significance);
                if is_better
                    && chance_links(frames, &seen, tolerance, area) <= MAX_CHANCE_LINKS
                    && count_places(&seen, tolerance) >= MIN_PLACES
                    && first.spots.iter().filter(|spot| along(spot).len() >= needed).count() < SENSOR_FLAWS
                {
                    best = Some(Link { motion: fit(&seen), significance });
                }
            }
        }
    }
    Ok(best)
}

fn through(spot: &Spot, hours: f32, rate: Point) -> Motion {
    Motion { place: [0, 1].map(|axis| spot.place[axis] - rate[axis] * hours), rate, sightings: 0 }
}

/// The time and the spot of each frame that has one where the object should be.
fn spots_along(frames: &[Sightings], motion: Motion, tolerance: f32) -> Vec<(f32, Spot)> {
    let seen = |frame: &Sightings| {
        let expected = motion.at(frame.hours);
        frame.spots.iter().find(|spot| distance(spot.place, expected) <= tolerance).map(|spot| (frame.hours, *spot))
    };
    frames.iter().filter_map(seen).collect()
}

/// How many such links are expected among spots that are as significant, but lie anywhere.
fn chance_links(frames: &[Sightings], seen: &[(f32, Spot)], tolerance: f32, area: f32) -> f32 {
    let faintest = seen.iter().map(|(_, spot)| spot.significance).fold(f32::MAX, f32::min);
    let as_significant = frames.iter().flat_map(|frame| &frame.spots).filter(|spot| spot.significance >= faintest);
    let spots_per_frame = as_significant.count() as f32 / frames.len() as f32;
    let choices_of_frames: f32 =
        (0..seen.len()).map(|index| (frames.len() - index) as f32 / (index + 1) as f32).product();
    // Any two spots make a line, and each further one must happen to lie on it.
    let hit = spots_per_frame * std::f32::consts::PI * tolerance * tolerance / area;
    choices_of_frames * spots_per_frame * spots_per_frame * hit.powi(seen.len() as i32 - 2)
}

fn count_places(seen: &[(f32, Spot)], tolerance: f32) -> usize {
    let mut places: Vec<Point> = seen.iter().map(|(_, spot)| spot.place).collect();
    places.dedup_by(|next, kept| distance(*next, *kept) <= tolerance);
    places.len()
}

/// The straight line of least squares.
fn fit(seen: &[(f32, Spot)]) -> Motion {
    let mean = |value: &dyn Fn(f32, Point) -> f32| {
        seen.iter().map(|(hours, spot)| value(*hours, spot.place)).sum::<f32>() / seen.len() as f32
    };
    let middle = mean(&|hours, _| hours);
    let centre = [0, 1].map(|axis| mean(&|_, place| place[axis]));
    let variance = mean(&|hours, _| (hours - middle).powi(2));
    let rate = [0, 1].map(|axis| mean(&|hours, place| (hours - middle) * (place[axis] - centre[axis])) / variance);
    Motion { place: [0, 1].map(|axis| centre[axis] - rate[axis] * middle), rate, sightings: seen.len() }
}
