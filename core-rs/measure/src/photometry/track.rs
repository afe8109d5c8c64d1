//! Finds the same stars in each frame of a sequence.

use super::Place;
use crate::stars::{self, StarSearch};
use starpipe_frame::{Context, Frame, Origin, Result, image, read};
use starpipe_kernels::stars::{HALO, Star};
use starpipe_kernels::{Shape, TileMut, TileRef};

/// How many pixels a star may lie from the position that a user gave. A wider star may lie its FWHM away.
pub const GIVEN_REACH: f64 = 10.0;
/// The same for a position that registration predicts.
pub const PREDICTED_REACH: f64 = 3.0;
/// How far stars may move from one frame to the next.
const MAX_DRIFT_PIXELS: f64 = 48.0;
/// A star is recognised by its flux, to within this factor.
const MAX_FLUX_RATIO: f32 = 2.5;
/// The FWHM of a single hot pixel after [`smooth`], in pixels.
const SMOOTHED_PIXEL_FWHM: f32 = 1.92;
/// The narrowest real star is at least this wide after it.
const MIN_SMOOTHED_STAR_FWHM: f32 = 1.98;
/// The search in the patch around a position. It accepts trailed stars, and more than a patch can hold.
const SEARCH: StarSearch = StarSearch {
    channel: 0,
    threshold: 5.0,
    min_roundness: 0.25,
    max_stars: 200,
    max_roundness: None,
    amplitudes: None,
};

/// The position of a star's centre.
pub fn place(star: &Star) -> Place {
    (star.x.into(), star.y.into())
}

fn distance(a: Place, b: Place) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// The stars of one channel of a frame.
pub struct Field<'a> {
    /// The frame to search.
    pub frame: &'a dyn Frame,
    /// The channel to search.
    pub channel: usize,
    /// The job that the searches belong to.
    pub context: &'a Context,
}

impl Field<'_> {
    /// The stars within about `reach` pixels of a position, brightest first. Only the pixels around it are read.
    fn around(&self, (x, y): Place, reach: f64) -> Result<Vec<Star>> {
        // Wide stars are found in the patch halved twice, which takes this much of it.
        let half = (reach + HALO as f64).max(4.0 * HALO as f64);
        let span = |centre: f64, side: usize| (centre - half) as usize..((centre + half + 1.0) as usize).min(side);
        let columns = span(x, self.frame.shape().width);
        let rows = span(y, self.frame.shape().height);
        if columns.is_empty() || rows.is_empty() {
            return Ok(Vec::new());
        }
        let shape = Shape { width: columns.len(), height: rows.len(), channels: 1 };
        let origin = Origin { x: columns.start, y: rows.start, channel: self.channel };
        let pixels = read(self.frame, origin, shape)?;
        let mut patch = image::uninitialised(shape)?;
        patch.view_mut().copy_from(&pixels.view());

        let mut found = stars::find(&patch, SEARCH, self.context)?;
        // The search takes a star that is hardly wider than a pixel for a hot pixel, until it is smoothed.
        smooth(&pixels.view(), &mut patch.view_mut());
        for star in stars::find(&patch, SEARCH, self.context)?.into_iter().filter_map(as_before_smoothing) {
            if nearest(&found, place(&star), PREDICTED_REACH).is_none() {
                found.push(star);
            }
        }
        found.sort_by(|a, b| b.flux.total_cmp(&a.flux));
        Ok(found
            .into_iter()
            .map(|star| Star { x: star.x + origin.x as f32, y: star.y + origin.y as f32, ..star })
            .collect())
    }

    /// The star nearest to `expected`, if it lies within `reach` pixels or within its own FWHM.
    pub fn star_at(&self, expected: Place, reach: f64) -> Result<Option<Star>> {
        Ok(nearest(&self.around(expected, reach)?, expected, reach))
    }

    /// The brightest star in a rectangle, given by its centre and half its size.
    pub fn brightest(&self, centre: Place, half: Place) -> Result<Option<Star>> {
        let inside = |&(x, y): &Place| (x - centre.0).abs() <= half.0 && (y - centre.1).abs() <= half.1;
        Ok(self.around(centre, half.0.max(half.1))?.into_iter().find(|star| inside(&place(star))))
    }
}

/// Blurs by the weights 1, 2, 1 along both axes.
fn smooth(from: &TileRef, to: &mut TileMut) {
    let Shape { width, height, .. } = from.shape();
    let taps = |at: usize, side: usize| [at.saturating_sub(1), at, at, (at + 1).min(side - 1)];
    for y in 0..height {
        let [a, b, c, d] = taps(y, height).map(|y| from.row(0, y));
        let sums: Vec<f32> = (0..width).map(|x| a[x] + b[x] + c[x] + d[x]).collect();
        for (x, pixel) in to.row_mut(0, y).iter_mut().enumerate() {
            *pixel = taps(x, width).into_iter().map(|x| sums[x]).sum::<f32>() / 16.0;
        }
    }
}

/// Takes the smoothing out of a star's widths. Gives `None` for a hot pixel, which has no width of its own.
fn as_before_smoothing(star: Star) -> Option<Star> {
    let own = |fwhm: f32| (fwhm.powi(2) - SMOOTHED_PIXEL_FWHM.powi(2)).max(1.0).sqrt();
    (star.fwhm() > MIN_SMOOTHED_STAR_FWHM).then(|| Star { major: own(star.major), minor: own(star.minor), ..star })
}

fn nearest(stars: &[Star], expected: Place, reach: f64) -> Option<Star> {
    let distance_to = |star: &Star| distance(place(star), expected);
    stars
        .iter()
        .filter(|star| distance_to(star) <= reach.max(star.fwhm().into()))
        .min_by(|a, b| distance_to(a).total_cmp(&distance_to(b)))
        .copied()
}

/// Follows stars from frame to frame, by the one shift that explains most of them.
pub struct Follower {
    /// Each as it was last seen, moved on with the others since.
    stars: Vec<Star>,
}

impl Follower {
    /// Starts from the stars as they are in one frame.
    pub fn new(stars: Vec<Star>) -> Self {
        Self { stars }
    }

    /// Finds the stars in the next frame. A star that is missing there moves on with the others.
    pub fn step(&mut self, field: &Field) -> Result<Vec<Option<Star>>> {
        let nearby =
            self.stars.iter().map(|star| field.around(place(star), MAX_DRIFT_PIXELS)).collect::<Result<Vec<_>>>()?;
        let Some(shift) = self.best_shift(&nearby) else { return Ok(vec![None; self.stars.len()]) };
        let found = self.matches(&nearby, shift);
        for (star, found) in self.stars.iter_mut().zip(&found) {
            *star = found.unwrap_or(Star { x: star.x + shift.0 as f32, y: star.y + shift.1 as f32, ..*star });
        }
        Ok(found)
    }

    fn matches(&self, nearby: &[Vec<Star>], shift: Place) -> Vec<Option<Star>> {
        let moved = self.stars.iter().map(place).map(|(x, y)| (x + shift.0, y + shift.1));
        moved.zip(nearby).map(|(expected, nearby)| nearest(nearby, expected, PREDICTED_REACH)).collect()
    }

    fn best_shift(&self, nearby: &[Vec<Star>]) -> Option<Place> {
        let pairs =
            self.stars.iter().zip(nearby).flat_map(|(star, nearby)| nearby.iter().map(move |other| (star, other)));
        let shifts = pairs.map(|(star, other)| (f64::from(other.x - star.x), f64::from(other.y - star.y)));
        let scored = shifts.filter_map(|shift| Some((shift, self.score(&self.matches(nearby, shift), shift)?)));
        scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(shift, _)| shift)
    }

    /// Rates a shift by the stars that it finds, and prefers the shorter of two equals. Gives `None` for a shift that
    /// chance could give. Clouds dim all stars alike, so their flux ratios need only agree with each other.
    fn score(&self, found: &[Option<Star>], shift: Place) -> Option<f64> {
        let flux_ratios: Vec<f32> =
            self.stars.iter().zip(found).filter_map(|(old, new)| Some(new.as_ref()?.flux / old.flux)).collect();
        let count_similar = |ratio: f32| {
            flux_ratios.iter().filter(|&&other| (other / ratio).max(ratio / other) < MAX_FLUX_RATIO).count()
        };
        let length = distance(shift, (0.0, 0.0));
        let steady = count_similar(1.0);
        let agreeing = flux_ratios.iter().map(|&ratio| count_similar(ratio)).max()?;
        let is_convincing = match self.stars.len() {
            _ if length <= PREDICTED_REACH => true,
            1 => steady == 1 && length <= MAX_DRIFT_PIXELS,
            _ => agreeing >= 2,
        };
        is_convincing.then_some((flux_ratios.len() + agreeing + steady) as f64 - length / (4.0 * MAX_DRIFT_PIXELS))
    }
}
