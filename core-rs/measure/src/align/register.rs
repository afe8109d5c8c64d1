//! From frames to transforms: finds the stars, aligns them, and searches harder where that fails.

use super::sequence::{self, Failure, Options, RegisteredFrame, Registration};
use super::{Transform, distance};
use crate::sip::Sip;
use crate::stars::{FieldSearch, StarField};
use rayon::prelude::*;
use starpipe_frame::{Context, Result, SharedFrame};

/// The stars of all frames are in memory together; very long sequences keep fewer of each,
const MAX_STARS_IN_ALL: usize = 3_000_000;
/// but at least this many.
const MIN_STARS_KEPT: usize = 200;
/// A match of fewer pairs may rest on the few round spots of a trailed frame.
const SURE_PAIRS: usize = 12;
/// Where the usual star is less round than this, the plain search loses many.
const SURE_ROUNDNESS: f32 = 0.5;
/// Up to this many spots that never move may be lamps, under stars which the plain search missed.
const MAX_LAMPS: usize = 150;
/// A frame has not moved if a corner stays this near to its place, in pixels.
const UNMOVED: f32 = 0.5;

/// How many stars each of so many frames may keep.
pub fn stars_kept(frames: usize) -> usize {
    (MAX_STARS_IN_ALL / frames.max(1)).max(MIN_STARS_KEPT)
}

/// The stars of each frame, by the plain search.
pub fn find_fields(frames: &[SharedFrame], search: FieldSearch, context: &Context) -> Result<Vec<StarField>> {
    context.expect(frames.len());
    let find = |frame: &SharedFrame| {
        let field = StarField::find(&**frame, search, context)?;
        context.advance(1)?;
        Ok(field)
    };
    frames.par_iter().with_max_len(1).map(find).collect()
}

/// Aligns the fields. Where that is in doubt, `search_again` is given a frame's index and its field, makes the thorough
/// search, and says whether that found stars. `distortions` is empty, or has for each frame what to take out of its
/// stars' places.
pub fn align_thoroughly(
    fields: &mut [StarField],
    distortions: &[Sip],
    options: Options,
    search_again: impl Fn(usize, &mut StarField) -> Result<bool> + Sync,
    context: &Context,
) -> Result<Registration> {
    let align = |fields: &[StarField]| match distortions {
        [] => sequence::align(fields, options, context),
        _ => sequence::align(&straightened(fields, distortions), options, context),
    };
    let mut first = align(fields)?;
    let Some(reference) = first.reference else { return Ok(first) };

    // If the reference has stars that the plain search missed, all frames have.
    let doubtful: Vec<bool> = first.frames.iter().map(is_doubtful).collect();
    let most_are_doubtful = 2 * doubtful.iter().filter(|&&doubtful| doubtful).count() >= fields.len();
    let may_be_lamps = fields[reference].stars.len() <= MAX_LAMPS && nothing_moved(&first, fields);
    let search_all = (most_are_doubtful || may_be_lamps) && search_again(reference, &mut fields[reference])?;

    let again = fields.par_iter_mut().enumerate().with_max_len(1).filter(|(index, _)| search_all || doubtful[*index]);
    let gains = again.map(|(index, field)| search_again(index, field));
    let gains = gains.collect::<Result<Vec<bool>>>()?;
    if search_all || gains.contains(&true) {
        return align(fields);
    }
    first.frames.iter_mut().zip(fields).for_each(|(frame, field)| frame.discarded = field.discarded);
    Ok(first)
}

fn is_doubtful(frame: &RegisteredFrame) -> bool {
    frame.pairs < SURE_PAIRS
        || frame.quality.roundness < SURE_ROUNDNESS
        || matches!(frame.failure, Some(Failure::TooFewPairs))
}

fn nothing_moved(registration: &Registration, fields: &[StarField]) -> bool {
    let has_moved = |(frame, field): (&RegisteredFrame, &StarField)| {
        let transform = Transform::from_rows(&frame.matrix?);
        let corners = [(0.0, 0.0), (field.size.0 as f32, field.size.1 as f32)];
        Some(corners.into_iter().all(|corner| distance(corner, transform.apply(corner)) > UNMOVED))
    };
    fields.len() > 1 && !registration.frames.iter().zip(fields).filter_map(has_moved).any(|moved| moved)
}

fn straightened(fields: &[StarField], distortions: &[Sip]) -> Vec<StarField> {
    let mut fields = fields.to_vec();
    fields.par_iter_mut().zip(distortions).for_each(|(field, sip)| {
        for star in &mut field.stars {
            [star.x, star.y] = sip.straighten([star.x.into(), star.y.into()]).map(|place| place as f32);
        }
    });
    fields
}
