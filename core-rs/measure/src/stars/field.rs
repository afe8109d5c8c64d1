//! The stars that a frame is aligned by: those of the plain search without hot pixels, and where that fails, faint and
//! trailed ones too.

use super::plane::Plane;
use super::trails::{self, Trail};
use super::{Quality, StarSearch, faint, find, halved, hot, keep_brightest};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Frame, Result, ledger};
use starpipe_kernels::stars::{HALO, Star};
use std::ops::Range;
use ts_rs::TS;

/// With fewer stars than this from the plain search, the costly ones are worth their time.
const FEW_STARS: usize = 12;
/// Where hot pixels filled the list, the search is repeated with room for this many spots.
const MAX_SPOTS: usize = 100_000;
/// The threshold of a search with the default settings.
const USUAL_THRESHOLD: f32 = 6.0;
/// Fewer faint stars than this, beside those already known, may all be noise.
const MIN_FAINT_STARS: usize = 7;
/// The plain search places a star of this significance better than a matched filter does.
const WELL_MEASURED: f32 = 15.0;
/// Spots of these widths, in pixels, are too wide for hot pixels and too narrow for the matched filter.
const SHARP_FWHMS: Range<f32> = hot::WIDEST_HOT_PIXEL..5.0;
/// This many such spots show that the frame is sharp.
const MIN_SHARP_STARS: usize = 4;
/// A fitted Gaussian places trails up to this FWHM, in pixels, better than their outlines do, and parts those that touch.
const LONGEST_FITTED_TRAIL: f32 = 14.0;
/// The fits are used if they find this share of the trails.
const MIN_FITTED_FRACTION: f32 = 0.75;
/// The costly searches hold up to 14 planes of floats, each with a quarter of the pixels of the frame.
const THOROUGH_BYTES_PER_PIXEL: usize = 14;

/// How the stars for alignment are searched for.
#[derive(Clone, Copy, Debug, Deserialize, TS)]
pub struct FieldSearch {
    /// What counts as a star.
    pub stars: StarSearch,
    /// Whether trails may be less round than `stars` asks, where the stars are trailed.
    pub trails: bool,
}

/// What a search saw and did not take for stars.
#[derive(Clone, Copy, Debug, Default, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Discarded {
    /// Demosaiced hot pixels.
    pub hot_pixels: usize,
    /// Trails that are less round than the search allows.
    pub trails: usize,
}

/// The stars of one frame, ready to be matched.
#[derive(Clone, Debug)]
pub struct StarField {
    /// Brightest first.
    pub stars: Vec<Star>,
    /// The frame's width and height.
    pub size: (usize, usize),
    /// The spots that were not taken for stars.
    pub discarded: Discarded,
    /// Whether the costly searches have been made.
    pub is_thorough: bool,
}

impl StarField {
    /// Makes the plain search, and the costly ones only if that finds few stars.
    pub fn find(frame: &dyn Frame, search: FieldSearch, context: &Context) -> Result<Self> {
        let (stars, hot_pixels) = find_without_hot_pixels(frame, search.stars, context)?;
        let size = (frame.shape().width, frame.shape().height);
        let mut field = Self { stars, size, discarded: Discarded { hot_pixels, trails: 0 }, is_thorough: false };
        if field.stars.len() < FEW_STARS {
            field.search_thoroughly(frame, search, context)?;
        }
        Ok(field)
    }

    /// Looks for trails, and else for faint wide stars, unless that has been done. Says whether it found any.
    pub fn search_thoroughly(&mut self, frame: &dyn Frame, search: FieldSearch, context: &Context) -> Result<bool> {
        if std::mem::replace(&mut self.is_thorough, true) || self.size.0.min(self.size.1) < 2 * HALO {
            return Ok(false);
        }
        let _planes = ledger::reserve(THOROUGH_BYTES_PER_PIXEL * self.size.0 * self.size.1)?;
        let half = Plane::of(&halved(frame, search.stars.channel, context)?);
        let mut trails = trails::find(&half, search.stars.threshold);
        let limits =
            StarSearch { min_roundness: if search.trails { 0.0 } else { search.stars.min_roundness }, ..search.stars };
        let is_trailed = !trails.is_empty();
        self.discarded.trails = trails.iter().filter(|trail| trail.star.roundness() < limits.min_roundness).count();
        trails.retain(|trail| limits.admits(trail.star.roundness(), trail.star.amplitude()));

        let found = if is_trailed {
            self.add_trails(&trails, frame, limits, context)?
        } else if self.has_sharp_stars() {
            false
        } else {
            let mut stars = faint::find(&half, limits.threshold / USUAL_THRESHOLD, context)?;
            stars.retain(|star| limits.admits(star.roundness(), star.amplitude()));
            self.add_faint(stars)
        };
        keep_brightest(&mut self.stars, limits.max_stars);
        Ok(found)
    }

    /// The medians that frames are compared by.
    pub fn quality(&self) -> Quality {
        Quality::without_knots(&self.stars)
    }

    /// A frame with sharp stars has no wide ones, and a wide filter would only find the remains of its hot pixels.
    fn has_sharp_stars(&self) -> bool {
        let is_sharp = |star: &&Star| star.significance >= WELL_MEASURED && SHARP_FWHMS.contains(&star.fwhm());
        self.stars.iter().filter(is_sharp).count() >= MIN_SHARP_STARS
    }

    fn add_trails(
        &mut self,
        trails: &[Trail],
        frame: &dyn Frame,
        limits: StarSearch,
        context: &Context,
    ) -> Result<bool> {
        if trails.is_empty() {
            return Ok(false);
        }
        let short = trails.iter().filter(|trail| trail.star.major <= LONGEST_FITTED_TRAIL).count();
        if 2 * short > trails.len() {
            let (fitted, _) = find_without_hot_pixels(frame, limits, context)?;
            let is_fitted =
                |trail: &&Trail| fitted.iter().any(|star| distance(star, &trail.star) < trail.star.minor / 2.0);
            if trails.iter().filter(is_fitted).count() as f32 >= MIN_FITTED_FRACTION * trails.len() as f32 {
                self.stars = fitted;
                return Ok(true);
            }
        }
        // The plain search sees a trail's knots and ends, which are not at its centre.
        self.stars.retain(|spot| !trails.iter().any(|trail| trail.covers(spot)));
        self.stars.extend(trails.iter().map(|trail| trail.star));
        Ok(true)
    }

    fn add_faint(&mut self, mut faint: Vec<Star>) -> bool {
        let is_among = |star: &Star, others: &[Star]| {
            others.iter().any(|other| distance(star, other) < star.fwhm().max(other.fwhm()) / 2.0)
        };
        let new = faint.iter().filter(|star| !is_among(star, &self.stars)).count();
        // A frame that is rich in stars gains nothing by a few rough ones.
        if new < MIN_FAINT_STARS || 4 * new <= self.stars.len() {
            return false;
        }
        self.stars.retain(|star| star.significance >= WELL_MEASURED || !is_among(star, &faint));
        faint.retain(|star| !is_among(star, &self.stars));
        self.stars.extend(faint);
        true
    }
}

fn distance(a: &Star, b: &Star) -> f32 {
    (a.x - b.x).hypot(a.y - b.y)
}

/// The stars of the plain search, and the number of hot pixels that were among them.
fn find_without_hot_pixels(frame: &dyn Frame, search: StarSearch, context: &Context) -> Result<(Vec<Star>, usize)> {
    let mut stars = find(frame, search, context)?;
    let was_full = stars.len() >= search.max_stars;
    let mut hot_pixels = hot::remove(&mut stars);
    if was_full && hot_pixels > stars.len() {
        stars = find(frame, StarSearch { max_stars: MAX_SPOTS, ..search }, context)?;
        hot_pixels = hot::remove(&mut stars);
        keep_brightest(&mut stars, search.max_stars);
    }
    Ok((stars, hot_pixels))
}
