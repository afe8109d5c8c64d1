//! Finds the same stars in each frame of a sequence.

use super::Place;
use crate::stars::{self, StarSearch};
use starpipe_frame::{Context, Frame, Origin, Result, image, read};
use starpipe_kernels::stars::{HALO, Star};
use starpipe_kernels::{Shape, TileMut, TileRef};

/// How far a star may lie from the place that a user gave, or that registration predicts, if it is narrower than this.
pub const GIVEN_REACH: f64 = 10.0;
pub const PREDICTED_REACH: f64 = 3.0;
/// How far stars may move from one frame to the next.
const STRIDE: f64 = 48.0;
/// A lone star is known again by its flux, to within this factor.
const FLUX_FACTOR: f32 = 2.5;
/// The FWHM of a single pixel once it is softened, and the least of a star then.
const SOFTENED_PIXEL: f32 = 1.92;
const SOFTENED_STAR: f32 = 1.98;

pub fn place(star: &Star) -> Place {
    (star.x.into(), star.y.into())
}

fn distance(a: Place, b: Place) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// The stars of one channel of a frame.
pub struct Field<'a> {
    pub frame: &'a dyn Frame,
    pub channel: usize,
    pub context: &'a Context,
}

impl Field<'_> {
    /// Brightest first. Only the pixels around the place are read.
    fn around(&self, (x, y): Place, reach: f64) -> Result<Vec<Star>> {
        // Wide stars are found in the patch halved twice, which takes this much of it.
        let half = (reach + HALO as f64).max(4.0 * HALO as f64);
        let span = |centre: f64, side: usize| (centre - half) as usize..((centre + half + 1.0) as usize).min(side);
        let (columns, rows) = (span(x, self.frame.shape().width), span(y, self.frame.shape().height));
        if columns.is_empty() || rows.is_empty() {
            return Ok(Vec::new());
        }
        let shape = Shape { width: columns.len(), height: rows.len(), channels: 1 };
        let origin = Origin { x: columns.start, y: rows.start, channel: self.channel };
        let pixels = read(self.frame, origin, shape)?;
        let mut patch = image::uninitialised(shape)?;
        patch.view_mut().copy_from(&pixels.view());
        let search = StarSearch {
            channel: 0,
            threshold: 5.0,
            least_roundness: 0.25,
            most: 200,
            most_roundness: None,
            amplitudes: None,
        };
        let mut found = stars::find(&patch, search, self.context)?;
        // The search takes a star that is hardly wider than a pixel for a hot pixel, until it is softened.
        soften(&pixels.view(), &mut patch.view_mut());
        for star in stars::find(&patch, search, self.context)?.into_iter().filter_map(as_before_softening) {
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
fn soften(from: &TileRef, to: &mut TileMut) {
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

/// None for a hot pixel, which has no width of its own.
fn as_before_softening(star: Star) -> Option<Star> {
    let own = |fwhm: f32| (fwhm.powi(2) - SOFTENED_PIXEL.powi(2)).max(1.0).sqrt();
    (star.fwhm() > SOFTENED_STAR).then(|| Star { major: own(star.major), minor: own(star.minor), ..star })
}

fn nearest(stars: &[Star], expected: Place, reach: f64) -> Option<Star> {
    let away = |star: &Star| distance(place(star), expected);
    stars
        .iter()
        .filter(|star| away(star) <= reach.max(star.fwhm().into()))
        .min_by(|a, b| away(a).total_cmp(&away(b)))
        .copied()
}

/// Follows stars from frame to frame, by the one shift that explains most of them.
pub struct Follower {
    /// Each as it was last seen, moved on with the others since.
    stars: Vec<Star>,
}

impl Follower {
    pub fn new(stars: Vec<Star>) -> Self {
        Self { stars }
    }

    pub fn step(&mut self, field: &Field) -> Result<Vec<Option<Star>>> {
        let nearby = self.stars.iter().map(|star| field.around(place(star), STRIDE)).collect::<Result<Vec<_>>>()?;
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
        let scored = shifts.filter_map(|shift| Some((shift, self.merit(&self.matches(nearby, shift), shift)?)));
        scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(shift, _)| shift)
    }

    /// None for a shift that chance could give. Clouds dim all stars alike, so several need only agree in that.
    fn merit(&self, found: &[Option<Star>], shift: Place) -> Option<f64> {
        let changes: Vec<f32> =
            self.stars.iter().zip(found).filter_map(|(old, new)| Some(new.as_ref()?.flux / old.flux)).collect();
        let alike =
            |change: f32| changes.iter().filter(|&&other| (other / change).max(change / other) < FLUX_FACTOR).count();
        let (length, steady) = (distance(shift, (0.0, 0.0)), alike(1.0));
        let agreeing = changes.iter().map(|&change| alike(change)).max()?;
        let is_sure = match self.stars.len() {
            _ if length <= PREDICTED_REACH => true,
            1 => steady == 1 && length <= STRIDE,
            _ => agreeing >= 2,
        };
        is_sure.then_some((changes.len() + agreeing + steady) as f64 - length / (4.0 * STRIDE))
    }
}
