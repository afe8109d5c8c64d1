//! Finds patches of light of any size and shape, each in the finest binned plane where it is small and clear.
//!
//! A blob is what is joined to a peak above a share of that peak's height. Heights count from a ring around the peak,
//! so gradients and nebulae need no model.

use super::plane::{NEIGHBOURS, Plane};
use rayon::prelude::*;
use starpipe_frame::{Context, Result};
use std::collections::HashMap;

/// The radius of the ring, in bins.
const RING: isize = 5;
/// A peak's least height, in sigmas. At less, noise would break a doughnut's rim into pieces.
const LEAST_SIGMAS: f32 = 7.0;
/// The share of the peak's height at which a blob ends.
const OUTLINE: f32 = 0.35;
/// A blob that reaches further from its peak, in bins, is left to a coarser plane.
const LONGEST_REACH: isize = 11;
/// A blob is nothing new if blobs of finer planes have this share of its light.
const KNOWN_SHARE: f32 = 0.25;
/// Rows are screened in runs of this many bins, without a branch.
const RUN: usize = 32;

/// Lengths are in the sensor's pixels.
#[derive(Clone, Copy)]
pub struct Blob {
    pub x: f32,
    pub y: f32,
    /// The root mean square distance of its light from its centre.
    pub size: f32,
    /// How far its outline is from its centre, at most.
    pub reach: f32,
    /// Its light over the noise in its area.
    pub significance: f32,
    flux: f32,
}

/// `planes` go from fine to coarse.
pub fn find(planes: &[Plane], context: &Context) -> Result<Vec<Blob>> {
    let mut blobs: Vec<Blob> = Vec::new();
    for plane in planes {
        let rows = (0..plane.height).into_par_iter().map(|y| context.check().map(|()| in_row(plane, y)));
        let found: Vec<Vec<Blob>> = rows.collect::<Result<_>>()?;
        let known = KnownLight::new(&blobs, (LONGEST_REACH as usize * plane.bin) as f32);
        blobs.extend(found.into_iter().flatten().filter(|blob| known.within(blob) < KNOWN_SHARE * blob.flux));
    }
    Ok(blobs)
}

/// Blobs by the square that they are in.
struct KnownLight {
    side: f32,
    squares: HashMap<(i32, i32), Vec<Blob>>,
}

impl KnownLight {
    fn new(blobs: &[Blob], side: f32) -> Self {
        let mut squares: HashMap<_, Vec<Blob>> = HashMap::new();
        for blob in blobs {
            squares.entry(((blob.x / side) as i32, (blob.y / side) as i32)).or_default().push(*blob);
        }
        Self { side, squares }
    }

    fn within(&self, blob: &Blob) -> f32 {
        let span =
            |centre: f32| ((centre - blob.reach) / self.side) as i32..=((centre + blob.reach) / self.side) as i32;
        let squares = span(blob.y).flat_map(|row| span(blob.x).map(move |column| (column, row)));
        let near = squares.filter_map(|square| self.squares.get(&square)).flatten();
        let is_inside = |other: &&Blob| (other.x - blob.x).powi(2) + (other.y - blob.y).powi(2) <= blob.reach.powi(2);
        near.filter(is_inside).map(|other| other.flux).sum()
    }
}

fn in_row(plane: &Plane, y: usize) -> Vec<Blob> {
    let above = plane.row(y.saturating_sub(RING as usize)).chunks(RUN);
    let below = plane.row((y + RING as usize).min(plane.height - 1)).chunks(RUN);
    let threshold = (LEAST_SIGMAS - 2.0) * plane.noise;
    let mut blobs = Vec::new();
    for (run, ((own, up), down)) in plane.row(y).chunks(RUN).zip(above).zip(below).enumerate() {
        let stands_out = |((own, up), down): ((&f32, &f32), &f32)| (own - threshold > *up) | (own - threshold > *down);
        let verdicts = own.iter().zip(up).zip(down).map(stands_out);
        if verdicts.clone().fold(false, |any, verdict| any | verdict) {
            let columns = verdicts.enumerate().filter(|(_, verdict)| *verdict).map(|(at, _)| run * RUN + at);
            blobs.extend(columns.filter_map(|x| blob_at(plane, x as isize, y as isize)));
        }
    }
    blobs
}

/// The sky around a place and its scatter. Both come from the darker part of the ring, which neighbours spare.
fn ring_around(plane: &Plane, x: isize, y: isize) -> (f32, f32) {
    let last_column = plane.width as isize - 1;
    let last_row = plane.height as isize - 1;
    let mut ring: [f32; 4 * RING as usize] = std::array::from_fn(|index| {
        let along = 2 * (index / 4) as isize - RING;
        let (dx, dy) = [(along, -RING), (RING, along), (-along, RING), (-RING, -along)][index % 4];
        plane.row((y + dy).clamp(0, last_row) as usize)[(x + dx).clamp(0, last_column) as usize]
    });
    ring.sort_unstable_by(f32::total_cmp);
    // Of twenty normal values, these two lie about one sigma apart.
    (ring[7], ring[8] - ring[2])
}

/// The blob whose highest bin this is.
fn blob_at(plane: &Plane, x: isize, y: isize) -> Option<Blob> {
    let peak = plane.get(x, y)?;
    // Of equal bins, as on a clipped top, the first one counts.
    let is_higher = |value: f32, dx: isize, dy: isize| value > peak || (value == peak && (dy, dx) < (0, 0));
    if NEIGHBOURS.iter().any(|&(dx, dy)| plane.get(x + dx, y + dy).is_some_and(|value| is_higher(value, dx, dy))) {
        return None;
    }
    let (sky, scatter) = ring_around(plane, x, y);
    let height = peak - sky;
    if height < LEAST_SIGMAS * plane.noise.max(0.7 * scatter) {
        return None;
    }

    const SIDE: usize = 2 * LONGEST_REACH as usize + 3;
    let mut seen = [[false; SIDE]; SIDE];
    seen[SIDE / 2][SIDE / 2] = true;
    let mut members = vec![(0, 0, height)];
    let mut next = 0;
    while let Some(&(from_x, from_y, _)) = members.get(next) {
        next += 1;
        for (dx, dy) in NEIGHBOURS.map(|(dx, dy)| (from_x + dx, from_y + dy)) {
            let mark = &mut seen[(dy + LONGEST_REACH + 1) as usize][(dx + LONGEST_REACH + 1) as usize];
            if std::mem::replace(mark, true) {
                continue;
            }
            let Some(value) = plane.get(x + dx, y + dy).filter(|value| value - sky > OUTLINE * height) else {
                continue;
            };
            if is_higher(value, dx, dy) || dx.abs().max(dy.abs()) > LONGEST_REACH {
                return None;
            }
            members.push((dx, dy, value - sky));
        }
    }
    Some(describe(plane, x, y, &members))
}

/// Each member is an offset from the peak at `x`, `y`, and its height.
fn describe(plane: &Plane, x: isize, y: isize, members: &[(isize, isize, f32)]) -> Blob {
    let light: f32 = members.iter().map(|member| member.2).sum();
    let centre_x = members.iter().map(|&(dx, _, height)| dx as f32 * height).sum::<f32>() / light;
    let centre_y = members.iter().map(|&(_, dy, height)| dy as f32 * height).sum::<f32>() / light;
    let squared_distance =
        |&(dx, dy, _): &(isize, isize, f32)| (dx as f32 - centre_x).powi(2) + (dy as f32 - centre_y).powi(2);
    let variance = members.iter().map(|member| squared_distance(member) * member.2).sum::<f32>() / light;
    let bin = plane.bin as f32;
    Blob {
        x: plane.to_sensor(x as f32 + centre_x),
        y: plane.to_sensor(y as f32 + centre_y),
        // A bin's own light lies this far from its middle.
        size: bin * (variance + 1.0 / 6.0).sqrt(),
        reach: bin * (members.iter().map(squared_distance).fold(0.0, f32::max).sqrt() + 0.7),
        significance: light / (plane.noise * (members.len() as f32).sqrt()),
        flux: light * bin * bin,
    }
}
