//! Looks for the image on the whole sky, which no single tangent plane covers.

use super::{Search, TRIALS_PER_PATCH};
use crate::Identified;
use crate::sphere::{Direction, SkyPlace, Tangent};
use rayon::prelude::*;
use starpipe_frame::{Context, Result};
use std::time::Instant;

/// Patches are searched this many at a time, so that all threads work on the likeliest ones.
const BATCH: usize = 16;
/// In degrees. A finer cover could not be searched in a night, and its list alone would fill the memory.
const SMALLEST_PATCH: f64 = 0.15;

/// Goes outwards from the guess's centre, until the image is found or the time is up.
pub(super) fn find(search: &Search, context: &Context) -> Result<Option<Vec<Identified>>> {
    let guess = search.guess;
    let start = Instant::now();
    let likeliest = guess.centre.direction();
    let mut centres = cover((search.spacing * guess.scale).max(SMALLEST_PATCH));
    centres.par_sort_unstable_by(|a, b| b.dot(&likeliest).total_cmp(&a.dot(&likeliest)));
    let trials = centres.len() as f64 * TRIALS_PER_PATCH;
    context.expect(centres.len());
    for batch in centres.chunks(BATCH.max(2 * rayon::current_num_threads())) {
        let in_patch = |centre: &Direction| {
            context.advance(1)?;
            search.in_patch(Tangent::at(*centre), trials, context)
        };
        let found = batch.par_iter().find_map_first(|centre| in_patch(centre).transpose());
        if found.is_some() || guess.seconds.is_some_and(|seconds| start.elapsed().as_secs_f64() > seconds) {
            return found.transpose();
        }
    }
    Ok(None)
}

/// The centres of squares of `side` degrees that cover the sphere, in bands of declination.
fn cover(side: f64) -> Vec<Direction> {
    let bands = (180.0 / side).ceil();
    let height = 180.0 / bands;
    let band = |index: usize| {
        let dec = -90.0 + (index as f64 + 0.5) * height;
        // A band is longest at its edge towards the equator.
        let length = 360.0 * (dec.abs() - height / 2.0).max(0.0).to_radians().cos();
        let squares = (length / side).ceil();
        (0..squares as usize).map(move |square| SkyPlace { ra: 360.0 * square as f64 / squares, dec }.direction())
    };
    (0..bands as usize).flat_map(band).collect()
}
