//! Removes what is too sharp to have come through the optics: hot pixels, hot columns and the tracks of cosmic rays.

use super::plane::{NEIGHBOURS, Plane};
use rayon::prelude::*;
use starpipe_frame::{Context, Result};

/// A spike stands this many sigmas above the pixels of its colour around it.
const LEAST_SIGMAS: f32 = 4.0;
/// It also stands this many times as high as those differ among themselves, which a star's top does not.
const LEAST_CONTRAST: f32 = 5.0;
/// A clump or a track lights at most this many of a spike's eight neighbours.
const LIT_NEIGHBOURS: usize = 3;
/// The others together have less than this share of its light. A star of 1.5 pixels FWHM gives them 0.45 or more.
const MOST_SPILL: f32 = 0.2;
/// Rows are screened in runs of this many pixels, without a branch.
const RUN: usize = 32;

/// Pixels of one colour are `period` apart.
pub fn remove(plane: &mut Plane, period: usize, context: &Context) -> Result<()> {
    if plane.width.min(plane.height) <= 2 * period {
        return Ok(());
    }
    let rows = (0..plane.height).into_par_iter().map(|y| context.check().map(|()| in_row(plane, y, period)));
    let repairs: Vec<Vec<(usize, f32)>> = rows.collect::<Result<_>>()?;
    for (index, value) in repairs.into_iter().flatten() {
        plane.pixels[index] = value;
    }
    Ok(())
}

/// The index of each spike of a row, and the value that replaces it.
fn in_row(plane: &Plane, y: usize, period: usize) -> Vec<(usize, f32)> {
    let row = plane.row(y);
    let above = plane.row(if y >= period { y - period } else { y + period });
    let below = plane.row(if y + period < plane.height { y + period } else { y - period });
    let threshold = LEAST_SIGMAS * plane.noise;
    let mut repairs = Vec::new();
    let mut examine = |x: usize| {
        if let Some(value) = replacement(plane, x as isize, y as isize, period as isize) {
            repairs.push((y * plane.width + x, value));
        }
    };

    let end = plane.width - period;
    (0..period).chain(end..plane.width).for_each(&mut examine);
    for start in (period..end).step_by(RUN) {
        let length = RUN.min(end - start);
        let own = &row[start..][..length];
        let left = &row[start - period..][..length];
        let right = &row[start + period..][..length];
        let up = &above[start..][..length];
        let down = &below[start..][..length];
        let stands_out = |at: usize| {
            let level = own[at] - threshold;
            ((level > left[at]) & (level > right[at])) | ((level > up[at]) & (level > down[at]))
        };
        if (0..length).fold(false, |any, at| any | stands_out(at)) {
            (0..length).filter(|&at| stands_out(at)).for_each(|at| examine(start + at));
        }
    }
    repairs
}

/// A pixel beside the eight nearest of its colour.
struct Surroundings {
    median: f32,
    /// The range of the middle four.
    spread: f32,
    /// How far the pixel is above the median.
    excess: f32,
}

fn surroundings(plane: &Plane, x: isize, y: isize, period: isize) -> Option<Surroundings> {
    let own = plane.get(x, y)?;
    // A step that would leave the plane is taken the other way.
    let inward = |position: isize, step: isize, length: usize| {
        if ((position + step * period) as usize) < length { position + step * period } else { position - step * period }
    };
    let mut around =
        NEIGHBOURS.map(|(dx, dy)| plane.get(inward(x, dx, plane.width), inward(y, dy, plane.height)).unwrap_or(own));
    around.sort_unstable_by(f32::total_cmp);
    let median = (around[3] + around[4]) / 2.0;
    Some(Surroundings { median, spread: around[5] - around[2], excess: own - median })
}

fn replacement(plane: &Plane, x: isize, y: isize, period: isize) -> Option<f32> {
    let Surroundings { median, spread, excess } = surroundings(plane, x, y, period)?;
    if excess < (LEAST_SIGMAS * plane.noise).max(LEAST_CONTRAST * (spread - plane.noise)) {
        return None;
    }
    let mut spills =
        NEIGHBOURS.map(|(dx, dy)| surroundings(plane, x + dx, y + dy, period).map_or(0.0, |next| next.excess));
    spills.sort_unstable_by(f32::total_cmp);
    let spill: f32 = spills[..NEIGHBOURS.len() - LIT_NEIGHBOURS].iter().sum();
    (spill < MOST_SPILL * excess).then_some(median)
}
