//! Where stars are fitted. The quick search misses those with a large clipped top, in a blend or at the frame's edge.

use super::patch::{Guess, Patch, Region};
use crate::median_of;
use crate::stars::{self, StarSearch};
use starpipe_frame::{Context, Frame, Result};
use starpipe_kernels::TileRef;
use starpipe_kernels::stars::Star;
use std::collections::HashSet;

const MOST_CANDIDATES: usize = 1_000_000;
/// A summit that the search did not measure needs this many times its threshold.
const SUMMIT_THRESHOLD: f32 = 2.0;
/// A spot this many times as long as the bright stars is taken apart, if it has several summits.
const BLEND_LENGTH: f32 = 1.2;

/// Stars in the order of their rows, to look up by place.
pub struct ByRow(Vec<Star>);

impl ByRow {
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

pub struct Candidates {
    /// Brightest first.
    pub stars: Vec<Star>,
    /// The median short axis of the bright ones.
    pub typical_fwhm: f32,
}

/// `pixels` are the searched channel of `frame`.
pub fn find(frame: &dyn Frame, pixels: &TileRef, search: StarSearch, context: &Context) -> Result<Candidates> {
    // The fit, not the quick measure, decides on the limits.
    let search = StarSearch {
        least_roundness: 0.8 * search.least_roundness,
        most: MOST_CANDIDATES,
        most_roundness: None,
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
    let (major, minor) = (typical(&stars, |star| star.major), typical(&stars, |star| star.minor));
    if minor > 0.0 {
        let search = StarSearch { threshold: SUMMIT_THRESHOLD * search.threshold, ..search };
        let summits = stars::summits(frame, search, minor, context)?;
        stars = completed(stars, summits.into_iter().map(|star| Star { major, minor, ..star }).collect(), major);
    }
    Ok(Candidates { stars, typical_fwhm: minor })
}

fn typical(stars: &[Star], property: fn(&Star) -> f32) -> f32 {
    let bright = stars.iter().take((stars.len() / 4).clamp(10, 200)).filter(|star| star.amplitude() < 0.6);
    median_of(&mut bright.map(property).collect::<Vec<_>>())
}

/// Blends give way to their summits. Defocused or trailed stars have several too, but are no longer than `usual`.
fn completed(mut stars: Vec<Star>, summits: Vec<Star>, usual: f32) -> Vec<Star> {
    let summits = ByRow::new(summits);
    let within = |star: &Star, reach: f32| {
        summits.around(star, reach).filter(|summit| distance(star, summit) < reach).map(place).collect::<Vec<_>>()
    };
    stars.retain(|star| {
        let is_long = star.major > BLEND_LENGTH * usual && star.major > BLEND_LENGTH * star.minor;
        !is_long || within(star, 0.6 * star.major).len() < 2
    });
    let measured: HashSet<_> = stars.iter().flat_map(|star| within(star, (0.7 * star.major).max(2.0))).collect();
    stars.extend(summits.0.iter().filter(|summit| !measured.contains(&place(summit))));
    stars.sort_by(|a, b| b.flux.total_cmp(&a.flux));
    stars
}

fn place(summit: &Star) -> (usize, usize) {
    (summit.x as usize, summit.y as usize)
}

fn distance(a: &Star, b: &Star) -> f32 {
    (a.x - b.x).hypot(a.y - b.y)
}

fn is_clipped(pixels: &TileRef, spot: &Star) -> bool {
    let region = Region::around((spot.x, spot.y), 1.5 * spot.major, pixels.shape());
    let pixels = pixels.crop(region.x, region.y, 0, region.shape());
    Patch::new(&pixels, guess_in(region, spot), |_, _| true).is_ok_and(|patch| patch.saturated)
}

pub fn guess_in(region: Region, star: &Star) -> Guess {
    Guess { x: star.x - region.x as f32, y: star.y - region.y as f32, fwhm: star.fwhm() }
}
