//! The trails of satellites and aircraft in one frame.
//!
//! [`find`] works on a [binned](crate::binned) plane, and on that plane halved and halved again for wide trails:
//!
//! 1. `starless` takes out the stars, and `ridges` keeps what is brighter than both its sides.
//! 2. `radon` sums that along all short straight lines. Those that stand out are seeds.
//! 3. `track` follows a seed to the trail's ends, along a parabola.
//! 4. `profile` measures the trail's width, and refuses edges and blobs.
//!
//! One frame cannot tell a trail from a filament or a bad column. [`probe`] measures the same line in other frames.

pub mod probe;
mod profile;
mod radon;
mod ridges;
mod starless;
mod track;

use crate::binned::{Binned, bin_for};
use crate::stars::plane::Plane;
use profile::Profile;
use radon::Seed;
use rayon::prelude::*;
use ridges::Ridges;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Frame, Result, ledger};
use track::Track;
use ts_rs::TS;

/// The number of plane sizes that are searched. The last finds trails of up to about 20 cells of the first.
const SCALES: usize = 3;
/// The significance, in sigmas, of a whole trail. Among the millions of lines in a frame, noise and texture reach about 7.
const MIN_SIGNIFICANCE: f32 = 8.0;
/// A trail is at least this many times as long as its FWHM. Galaxies and wisps of cloud are stouter.
const MIN_ELONGATION: f32 = 12.0;
/// A line that is lower, in sigmas of a pixel's noise, leaves nothing to see in a stack.
const MIN_HEIGHT_SIGMAS: f32 = 0.2;
/// At most this many seeds are followed, which bounds the time that a frame full of lines takes.
const MAX_TRACKS: usize = 64;
/// A curved trail is given as this many straight pieces.
const CURVE_PIECES: usize = 12;
/// The search holds up to this many planes of the binned plane's size.
const PLANES_HELD: usize = 8;

const IDENTITY: [f64; 9] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];

/// A column and a row.
pub type Point = [f32; 2];

/// A line of light in a frame. Lengths are in the frame's pixels.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Trail {
    /// Its middle line, from one end to the other. A straight trail has two points.
    pub points: Vec<Point>,
    /// Further than this from the middle line, its light is negligible.
    pub half_width: f32,
    /// Its width at half its height, as binning leaves it.
    pub fwhm: f32,
    /// Its typical height, in sigmas of a pixel's noise.
    pub height: f32,
}

/// A line in one frame. Other frames tell whether it is a trail.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
pub struct FoundLine {
    pub trail: Trail,
    /// What [`probe::contrast`] gives for it in its own frame.
    pub contrast: f32,
}

impl Trail {
    fn length(&self) -> f32 {
        self.points.windows(2).map(|piece| (piece[1][0] - piece[0][0]).hypot(piece[1][1] - piece[0][1])).sum()
    }

    fn is_near(&self, point: Point, margin: f32) -> bool {
        let reach = (self.half_width + margin).powi(2);
        self.points.windows(2).any(|piece| squared_distance(point, piece[0], piece[1]) <= reach)
    }
}

/// The square of the distance from a point to the straight piece between `start` and `end`.
#[inline]
pub fn squared_distance(point: Point, start: Point, end: Point) -> f32 {
    let piece = [end[0] - start[0], end[1] - start[1]];
    let offset = [point[0] - start[0], point[1] - start[1]];
    let squared_length = (piece[0] * piece[0] + piece[1] * piece[1]).max(f32::MIN_POSITIVE);
    let share = ((offset[0] * piece[0] + offset[1] * piece[1]) / squared_length).clamp(0.0, 1.0);
    (offset[0] - share * piece[0]).powi(2) + (offset[1] - share * piece[1]).powi(2)
}

/// One size of the plane, turned so that the lines to be found are within 45 degrees of its columns.
struct View<'a> {
    /// The binned plane at its full size, turned in the same way.
    finest: &'a Plane,
    is_transposed: bool,
    /// The side of a cell of `finest`, in pixels.
    bin: f32,
    /// The side of a cell of `ridges`, in cells of `finest`.
    scale: f32,
    ridges: Ridges,
}

impl View<'_> {
    /// The place in the frame of a place in `finest`.
    fn to_pixels(&self, x: f32, y: f32) -> Point {
        let place = if self.is_transposed { [y, x] } else { [x, y] };
        place.map(|cell| (cell + 0.5) * self.bin - 0.5)
    }

    /// Whether a seed stands out even without the cells that lie on known lines.
    fn is_new(&self, seed: &Seed, known: &[Trail]) -> bool {
        let track = Track::of(seed);
        let enlarged = |cell: f32| (cell + 0.5) * self.scale - 0.5;
        let is_free = |&y: &usize| {
            let point = self.to_pixels(enlarged(track.x_at(y as f32)), enlarged(y as f32));
            !known.iter().any(|trail| trail.is_near(point, self.scale * self.bin))
        };
        let sum: f32 = track.rows().filter(is_free).map(|y| self.ridges.at(track.x_at(y as f32), y)).sum();
        sum >= radon::MIN_SEED_SIGMAS / 2.0 * seed.noise * (seed.length as f32).sqrt() && sum >= seed.sum() / 2.0
    }

    /// The line that a seed is part of, and whether it is a trail.
    fn follow(&self, seed: &Seed) -> (Trail, bool) {
        let track = Track::follow(seed, &self.ridges);
        let significance = track.sum(&self.ridges) / (seed.noise * (track.rows().len() as f32).sqrt());
        let margin = track.end_margin(&self.ridges) * self.scale;
        let track = track.enlarged(self.scale);
        let profile = (significance >= MIN_SIGNIFICANCE).then(|| Profile::across(&track, self.finest, self.scale));
        let Some(profile) = profile.flatten() else {
            let width = self.scale * self.bin;
            return (Trail { points: self.points(&track, 0.0), half_width: width, fwhm: width, height: 0.0 }, false);
        };
        let mut trail = Trail {
            points: self.points(&track, 0.0),
            half_width: profile.half_width(self.bin) * self.bin,
            fwhm: profile.fwhm * self.bin,
            height: profile.height / (profile.noise * self.bin),
        };
        let is_slender = trail.length() >= MIN_ELONGATION * trail.fwhm;
        trail.points = self.points(&track.shifted(profile.centre), margin);
        let is_trail = is_slender && trail.height >= MIN_HEIGHT_SIGMAS;
        (trail, is_trail)
    }

    /// The middle line of a track in `finest`, lengthened by `margin` rows at either end.
    fn points(&self, track: &Track, margin: f32) -> Vec<Point> {
        let pieces = if track.is_straight() { 1 } else { CURVE_PIECES };
        let first = (track.rows().start as f32 - margin).max(-self.scale);
        let last = (track.rows().end as f32 + margin).min(self.finest.height as f32 + self.scale);
        let row = |index: usize| first + (last - first) * index as f32 / pieces as f32;
        (0..=pieces).map(row).map(|y| self.to_pixels(track.x_at(y), y)).collect()
    }
}

/// The lines in a frame that look like trails, the most significant first. A raw colour frame needs no demosaicing.
pub fn find(frame: &dyn Frame, context: &Context) -> Result<Vec<FoundLine>> {
    let mut lines = Vec::new();
    for trail in search(&Binned::of(frame, bin_for(frame.shape()), context)?, context)? {
        let contrast = probe::contrast(frame, &trail, &IDENTITY)?.filter(|&contrast| contrast > 0.0);
        lines.extend(contrast.map(|contrast| FoundLine { trail, contrast }));
    }
    Ok(lines)
}

fn search(binned: &Binned, context: &Context) -> Result<Vec<Trail>> {
    if binned.plane.width.min(binned.plane.height) < radon::SHORTEST_SEED {
        return Ok(Vec::new());
    }
    let _planes = ledger::reserve(PLANES_HELD * size_of_val(&binned.plane.pixels[..]))?;
    let upright = starless::starless(&binned.plane);
    let transposed = ridges::transposed(&upright);
    let mut views = Vec::new();
    for (finest, is_transposed) in [(&upright, false), (&transposed, true)] {
        let mut reduced: Option<Plane> = None;
        for halvings in 0..SCALES {
            let plane = reduced.as_ref().unwrap_or(finest);
            if plane.width.min(plane.height) < radon::SHORTEST_SEED {
                break;
            }
            let scale = (1 << halvings) as f32;
            views.push(View { finest, is_transposed, bin: binned.bin as f32, scale, ridges: Ridges::of(plane) });
            reduced = Some(ridges::halved_without_stars(plane));
        }
    }
    let seeds_of = |view: &View| context.check().map(|()| radon::seeds(&view.ridges.plane));
    let by_view: Vec<Vec<Seed>> = views.par_iter().map(seeds_of).collect::<Result<_>>()?;
    let mut seeds = Vec::new();
    for (view, own) in views.iter().zip(by_view) {
        seeds.extend(own.into_iter().map(|seed| (view, seed)));
    }
    seeds.sort_by(|(_, a), (_, b)| b.significance.total_cmp(&a.significance));

    let mut followed: Vec<Trail> = Vec::new();
    let mut trails = Vec::new();
    for (view, seed) in &seeds {
        if followed.len() < MAX_TRACKS && view.is_new(seed, &followed) {
            let (line, is_trail) = view.follow(seed);
            trails.extend(is_trail.then(|| line.clone()));
            followed.push(line);
            context.check()?;
        }
    }
    Ok(trails)
}
