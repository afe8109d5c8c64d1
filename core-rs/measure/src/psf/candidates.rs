//! Where stars are fitted. The quick search misses those with a large clipped top, in a blend or at the frame's edge.

use super::patch::{Guess, Patch, Region};
use crate::median_of;
use crate::stars::{self, StarSearch};
use starpipe_frame::{Context, Frame, Result};
use starpipe_kernels::TileRef;
use starpipe_kernels::stars::Star;
use std::collections::HashSet;

/// In effect no limit: the fit decides which stars are listed.
const MAX_CANDIDATES: usize = 1_000_000;
/// A summit that the search did not measure needs this many times its threshold.
const SUMMIT_THRESHOLD: f32 = 2.0;
/// A spot this many times as long as the bright stars is taken apart, if it has several summits.
const BLEND_LENGTH: f32 = 1.2;
/// The quick measure of roundness is rough, so candidates need only this fraction of the limit. The fit decides.
const ROUNDNESS_ALLOWANCE: f32 = 0.8;
/// Typical widths come from the brightest quarter of the stars, but from at least this many.
const MIN_TYPICAL_STARS: usize = 10;
/// More stars than this would not improve them.
const MAX_TYPICAL_STARS: usize = 200;
/// A star above this fraction of full scale may be widened by saturation.
const MAX_UNSATURATED_AMPLITUDE: f32 = 0.6;
/// A long spot is a blend if two summits lie within this radius of it.
const BLEND_RADIUS_FWHMS: f32 = 0.6;
/// A summit within this radius of a measured star is that star's own.
const OWN_SUMMIT_RADIUS_FWHMS: f32 = 0.7;
/// That radius is at least this many pixels.
const MIN_OWN_SUMMIT_RADIUS: f32 = 2.0;
/// A wide spot is checked for a clipped top within this radius.
const CLIP_CHECK_RADIUS_FWHMS: f32 = 1.5;

/// Stars in the order of their rows, to look up by place.
pub struct ByRow(Vec<Star>);

impl ByRow {
    /// Sorts the stars by row.
    pub fn new(mut stars: Vec<Star>) -> Self {
        stars.sort_by(|a, b| a.y.total_cmp(&b.y));
        Self(stars)
    }

    /// Those in the square that reaches this far from `star`.
    pub fn around(&self, star: &Star, reach: f32) -> impl Iterator<Item = &Star> {
        let rows = &self.0[self.0.partition_point(|other| other.y < star.y - reach)..];
        let rows = rows.iter().take_while(move |other| other.y <= star.y + reach);
        rows.filter(move |other| (other.x - star.x).abs() <= reach)
    }
}

/// The spots that are worth fitting.
pub struct Candidates {
    /// The spots, brightest first.
    pub stars: Vec<Star>,
    /// The median short axis of the bright ones.
    pub typical_fwhm: f32,
}

/// Finds the candidates. `pixels` are the searched channel of `frame`.
pub fn find(frame: &dyn Frame, pixels: &TileRef, search: StarSearch, context: &Context) -> Result<Candidates> {
    let search = StarSearch {
        min_roundness: ROUNDNESS_ALLOWANCE * search.min_roundness,
        max_stars: MAX_CANDIDATES,
        max_roundness: None,
        amplitudes: None,
        ..search
    };
    let mut stars = stars::find(frame, search, context)?;
    for spot in stars::find_wide(pixels, search, context)? {
        if is_clipped(pixels, &spot) {
            stars.retain(|other| distance(other, &spot).powi(2) > spot.minor.powi(2) / 2.0);
            stars.insert(stars.partition_point(|other| other.flux > spot.flux), spot);
        }
    }
    let major = typical(&stars, |star| star.major);
    let minor = typical(&stars, |star| star.minor);
    if minor > 0.0 {
        let search = StarSearch { threshold: SUMMIT_THRESHOLD * search.threshold, ..search };
        let summits = stars::summits(frame, search, minor, context)?;
        stars = merge_summits(stars, summits.into_iter().map(|star| Star { major, minor, ..star }).collect(), major);
    }
    Ok(Candidates { stars, typical_fwhm: minor })
}

fn typical(stars: &[Star], property: fn(&Star) -> f32) -> f32 {
    let bright = stars
        .iter()
        .take((stars.len() / 4).clamp(MIN_TYPICAL_STARS, MAX_TYPICAL_STARS))
        .filter(|star| star.amplitude() < MAX_UNSATURATED_AMPLITUDE);
    median_of(&mut bright.map(property).collect::<Vec<_>>())
}

/// Replaces each blend by its summits, and adds the summits that belong to no star. Defocused or trailed stars have
/// several summits too, but are no longer than `typical_major`.
fn merge_summits(mut stars: Vec<Star>, summits: Vec<Star>, typical_major: f32) -> Vec<Star> {
    let summits = ByRow::new(summits);
    let within = |star: &Star, reach: f32| {
        summits.around(star, reach).filter(|summit| distance(star, summit) < reach).map(pixel_of).collect::<Vec<_>>()
    };
    stars.retain(|star| {
        let is_long = star.major > BLEND_LENGTH * typical_major && star.major > BLEND_LENGTH * star.minor;
        !is_long || within(star, BLEND_RADIUS_FWHMS * star.major).len() < 2
    });
    let measured: HashSet<_> = stars
        .iter()
        .flat_map(|star| within(star, (OWN_SUMMIT_RADIUS_FWHMS * star.major).max(MIN_OWN_SUMMIT_RADIUS)))
        .collect();
    stars.extend(summits.0.iter().filter(|summit| !measured.contains(&pixel_of(summit))));
    stars.sort_by(|a, b| b.flux.total_cmp(&a.flux));
    stars
}

fn pixel_of(summit: &Star) -> (usize, usize) {
    (summit.x as usize, summit.y as usize)
}

fn distance(a: &Star, b: &Star) -> f32 {
    (a.x - b.x).hypot(a.y - b.y)
}

fn is_clipped(pixels: &TileRef, spot: &Star) -> bool {
    let region = Region::around((spot.x, spot.y), CLIP_CHECK_RADIUS_FWHMS * spot.major, pixels.shape());
    let pixels = pixels.crop(region.x, region.y, 0, region.shape());
    Patch::new(&pixels, guess_in(region, spot), |_, _| true).is_ok_and(|patch| patch.saturated)
}

/// Where the fit of a star starts, in the coordinates of `region`.
pub fn guess_in(region: Region, star: &Star) -> Guess {
    Guess { x: star.x - region.x as f32, y: star.y - region.y as f32, fwhm: star.fwhm() }
}
