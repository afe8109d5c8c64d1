//! Finds what moves. Each frame less the median of all frames leaves spots, and `link` finds those that lie on a line.

use super::link::{Link, Sightings, Spot, link};
use super::{Motion, distance};
use crate::binned::{Binned, bin_for};
use crate::median_of;
use crate::stars::plane::Plane;
use rayon::prelude::*;
use starpipe_frame::{Context, Result, SharedFrame, ledger};

/// The sigmas of the smoothing, in cells: for an asteroid or a comet's nucleus, and for a coma without one.
const SPOT_SIZES: [f32; 2] = [1.0, 3.0];
/// A spot is measured against its surroundings, smoothed this many times as much.
const SURROUNDINGS: f32 = 3.0;
/// A spot stands this many sigmas above its surroundings.
const MIN_SPOT_SIGMAS: f32 = 4.0;
/// Changes of the seeing leave about this share of a star in a frame, which counts as noise there.
const STAR_RESIDUE: f32 = 0.08;
/// A spot curves at most this many times as much across as along. A bad column has many peaks, which line up.
const MAX_CURVATURE_RATIO: f32 = 4.0;
/// Each frame gives its best spots, up to this many.
const MAX_SPOTS: usize = 40;
/// A spot lies within this many times the smoothing of its object's line.
const TOLERANCE: f32 = 1.5;
/// The sky is the median in squares of this many cells a side.
const SKY_SQUARE: usize = 64;
/// A frame's transparency is measured on the cells that are this many sigmas above the sky.
const STAR_SIGMAS: f32 = 10.0;
/// Planes that are held beside the frames' own.
const WORKING_PLANES: usize = 8;

/// The most conspicuous object that moves in a straight line. The frames have one shape, and were taken at `hours`.
pub fn find(frames: &[SharedFrame], hours: &[f32], context: &Context) -> Result<Option<Motion>> {
    let Some(shape) = frames.first().map(|frame| frame.shape()) else { return Ok(None) };
    let bin = bin_for(shape) / 2;
    if shape.width.min(shape.height) / bin < 2 {
        return Ok(None);
    }
    let _planes = ledger::reserve(WORKING_PLANES * shape.width * shape.height / (bin * bin) * size_of::<f32>())?;
    context.expect(2 * frames.len());
    let mut binned = Vec::new();
    for frame in frames {
        let mut each = Binned::of(&**frame, bin, context)?;
        subtract_sky(&mut each.plane);
        binned.push(each);
        context.advance(1)?;
    }
    let stars = median_plane(&binned);
    let star_bands = SPOT_SIZES.map(|size| band(&stars, size));
    let mut sightings = SPOT_SIZES.map(|_| Vec::new());
    for (each, &hours) in binned.iter().zip(hours) {
        let change = without_stars(&each.plane, &stars);
        for (index, size) in SPOT_SIZES.into_iter().enumerate() {
            sightings[index].push(Sightings { hours, spots: spots(&change, &star_bands[index], size) });
        }
        context.advance(1)?;
    }
    let area = stars.pixels.len() as f32;
    let [fine, coarse] = [0, 1].map(|index| link(&sightings[index], TOLERANCE * SPOT_SIZES[index], area, context));
    Ok(better_of(fine?, coarse?).map(|link| link.motion).map(|motion| Motion {
        place: motion.place.map(|cell| (cell + 0.5) * bin as f32 - 0.5),
        rate: motion.rate.map(|cells| cells * bin as f32),
        ..motion
    }))
}

/// The more significant of two objects. If they are one, its nucleus gives a better place than its coma does.
fn better_of(fine: Option<Link>, coarse: Option<Link>) -> Option<Link> {
    let (Some(fine), Some(coarse)) = (fine, coarse) else { return fine.or(coarse) };
    let is_same = distance(fine.motion.place, coarse.motion.place) < SURROUNDINGS * SPOT_SIZES[1];
    Some(if is_same || fine.significance > coarse.significance { fine } else { coarse })
}

/// Cells without data stay 0.
fn subtract_sky(plane: &mut Plane) {
    let level = super::model::sky_level(plane);
    let sky = plane.like(|x, y| if plane.at(x, y) == 0.0 { level } else { plane.at(x, y) }).sky(SKY_SQUARE);
    *plane = plane.like(|x, y| if plane.at(x, y) == 0.0 { 0.0 } else { plane.at(x, y) - sky.at(x, y) });
}

fn median_plane(frames: &[Binned]) -> Plane {
    let mut median = frames[0].plane.like(|_, _| 0.0);
    median.pixels.par_iter_mut().enumerate().for_each_init(Vec::new, |values, (index, out)| {
        values.clear();
        values.extend(frames.iter().map(|frame| frame.plane.pixels[index]).filter(|&value| value != 0.0));
        *out = median_of(values);
    });
    median
}

/// The plane less the stars, dimmed to its own transparency.
fn without_stars(plane: &Plane, stars: &Plane) -> Plane {
    let bright = STAR_SIGMAS * plane.noise(plane);
    let on_stars = plane.pixels.iter().zip(&stars.pixels).filter(|(own, star)| **own != 0.0 && **star > bright);
    let transparency = median_of(&mut on_stars.map(|(own, star)| own / star).collect::<Vec<_>>());
    plane.like(|x, y| if plane.at(x, y) == 0.0 { 0.0 } else { plane.at(x, y) - transparency * stars.at(x, y) })
}

/// What is of about this size: a difference of Gaussians.
fn band(plane: &Plane, size: f32) -> Plane {
    plane.blurred(size).minus(&plane.blurred(SURROUNDINGS * size))
}

/// The best peaks of one size in `change`. `stars` is the same band of the stars.
fn spots(change: &Plane, stars: &Plane, size: f32) -> Vec<Spot> {
    let heights = band(change, size);
    let noise = heights.noise(change);
    let mut spots = Vec::new();
    for (x, y) in (1..heights.height - 1).flat_map(|y| (1..heights.width - 1).map(move |x| (x, y))) {
        let height = heights.at(x, y);
        let around = (y - 1..=y + 1).flat_map(|y| (x - 1..=x + 1).map(move |x| (x, y)));
        let is_peak = height >= MIN_SPOT_SIGMAS * noise && around.clone().all(|(x, y)| heights.at(x, y) <= height);
        if !is_peak || !is_round(&heights, x, y) {
            continue;
        }
        let star = around.map(|(x, y)| stars.at(x, y).abs()).fold(0.0, f32::max);
        let significance = height / noise.hypot(STAR_RESIDUE * star);
        // The top of the parabola through three cells.
        let top =
            |before: f32, after: f32| (after - before) / (2.0 * (2.0 * height - before - after)).max(f32::MIN_POSITIVE);
        let column = x as f32 + top(heights.at(x - 1, y), heights.at(x + 1, y));
        let row = y as f32 + top(heights.at(x, y - 1), heights.at(x, y + 1));
        spots.extend((significance >= MIN_SPOT_SIGMAS).then_some(Spot { place: [column, row], significance }));
    }
    spots.sort_by(|a, b| b.significance.total_cmp(&a.significance));
    spots.truncate(MAX_SPOTS);
    spots
}

/// Whether a peak is a spot and not part of a ridge, by the trace and determinant of its Hessian (Lowe 2004).
fn is_round(plane: &Plane, x: usize, y: usize) -> bool {
    let across = plane.at(x - 1, y) + plane.at(x + 1, y) - 2.0 * plane.at(x, y);
    let down = plane.at(x, y - 1) + plane.at(x, y + 1) - 2.0 * plane.at(x, y);
    let slope_at = |row: usize| plane.at(x + 1, row) - plane.at(x - 1, row);
    let twist = (slope_at(y + 1) - slope_at(y - 1)) / 4.0;
    let determinant = across * down - twist * twist;
    MAX_CURVATURE_RATIO * (across + down).powi(2) < (MAX_CURVATURE_RATIO + 1.0).powi(2) * determinant
}
