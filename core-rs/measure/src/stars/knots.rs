//! Knots of nebulosity and small galaxies, which the search finds as it does stars.
//!
//! A knot is wide, so it can hold more light than most stars. It stands little above its surroundings, though.

use super::MIN_STARS_FOR_QUALITY;
use crate::median_of;
use starpipe_kernels::stars::Star;

/// A knot is more than this many times as wide as the stars. Noise and blends widen a star less.
const MIN_KNOT_WIDTH_RATIO: f32 = 2.0;

/// The spots in their order, without those that are far wider and less significant than the most significant third.
pub fn without_knots(spots: &[Star]) -> Vec<Star> {
    let mut surest = spots.to_vec();
    surest.sort_by(|a, b| b.significance.total_cmp(&a.significance));
    surest.truncate((spots.len() / 3).max(MIN_STARS_FOR_QUALITY));
    let median = |property: fn(&Star) -> f32| median_of(&mut surest.iter().map(property).collect::<Vec<_>>());
    let widest_star = MIN_KNOT_WIDTH_RATIO * median(Star::fwhm);
    let significance = median(|star| star.significance);
    spots.iter().filter(|spot| spot.fwhm() <= widest_star || spot.significance >= significance).copied().collect()
}
