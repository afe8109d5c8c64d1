//! Hot pixels that demosaicing has spread out until they look like small stars.
//!
//! One such spot cannot be told from a star, but many can: stars fall anywhere within a pixel, and these on its centre.

use starpipe_kernels::stars::Star;

/// The largest FWHM, in pixels, of a demosaiced hot pixel.
pub const WIDEST_HOT_PIXEL: f32 = 2.2;
/// A spot is centred if it is this near to a pixel's centre along both axes, in pixels.
const CENTRED: f32 = 0.08;
/// The share of narrow stars that seem centred. Geometry gives 3%, but undersampling draws them inwards.
const CENTRED_STARS: f32 = 0.4;
/// How far the count of centred spots must exceed that share, in standard deviations.
const MIN_EXCESS: f32 = 3.0;

/// Removes the narrow, centred spots if there are too many of them to be stars, and says how many went.
pub fn remove(stars: &mut Vec<Star>) -> usize {
    let is_narrow = |star: &Star| star.fwhm() <= WIDEST_HOT_PIXEL;
    let is_centred = |position: f32| (position - position.round()).abs() <= CENTRED;
    let is_suspect = |star: &Star| is_narrow(star) && is_centred(star.x) && is_centred(star.y);

    let suspects = stars.iter().filter(|star| is_suspect(star)).count();
    let expected = CENTRED_STARS * stars.iter().filter(|star| is_narrow(star)).count() as f32;
    let deviation = (expected * (1.0 - CENTRED_STARS)).sqrt();
    if suspects as f32 <= expected + MIN_EXCESS * deviation {
        return 0;
    }
    stars.retain(|star| !is_suspect(star));
    suspects
}
