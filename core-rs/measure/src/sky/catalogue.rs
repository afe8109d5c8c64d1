//! The stars of all frames as one list, with their true brightness and that of each frame.
//!
//! Brightness is the natural logarithm of flux, so a star's in a frame is its true one plus the frame's.

use super::at_rank;
use super::observation::Observation;
use crate::{MAD_TO_SIGMA, median_of};
use starpipe_frame::{Context, Result};
use starpipe_kernels::stars::Star;
use std::collections::HashMap;
use std::ops::Range;

/// Two places are one star's within this share of the usual FWHM,
const MATCH_FWHMS: f32 = 0.7;
/// or within this many pixels of the stack.
const MIN_MATCH_PIXELS: f32 = 1.5;
/// A star whose top is above this share of full scale may be clipped.
const MAX_LINEAR_LEVEL: f32 = 0.7;
/// A spot whose width is not within these multiples of the frame's FWHM is a hot pixel, a blend, a galaxy or clipped.
const STELLAR_WIDTHS: Range<f32> = 0.7..1.35;
/// The error of a star's brightness, times its significance.
const ERROR_PER_SIGNIFICANCE: f32 = 1.5;
/// The error of even the brightest star's, from scintillation and from a profile that is not Gaussian.
const MIN_ERROR: f32 = 0.015;
/// A frame's brightness needs this many stars that other frames show.
const MIN_SHARED_STARS: usize = 3;
/// Stars and frames are fitted in turn this often. A mosaic's panels, which share few stars, need so many rounds.
const ROUNDS: usize = 30;
/// A sighting that is this many errors from the fit has half its weight.
const HALF_WEIGHT_ERRORS: f32 = 2.5;

/// A star of the catalogue.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// Its place on the stack.
    pub place: (f32, f32),
    /// Its brightness in a frame whose own is 0.
    pub brightness: f32,
    /// The number of frames in which its flux could be measured.
    pub measured: usize,
}

/// A star of the catalogue in one frame.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    /// Its index in the catalogue.
    pub entry: usize,
    pub brightness: f32,
    /// The inverse variance of the brightness, or 0 if that cannot be believed.
    pub weight: f32,
    pub significance: f32,
}

/// The stars of one frame.
#[derive(Clone, Debug, Default)]
pub struct Sightings {
    pub stars: Vec<Sighting>,
    /// How much brighter its stars are than the catalogue says. It is unknown if the frame shares too few.
    pub brightness: Option<f32>,
}

/// Every star that a frame shows.
#[derive(Clone)]
pub struct Catalogue {
    pub(super) entries: Vec<Entry>,
    frames: Vec<Sightings>,
    /// Two places are one star's within this many pixels.
    radius: f32,
    /// The entries in each square of twice that side.
    squares: HashMap<(i32, i32), Vec<usize>>,
}

impl Catalogue {
    /// Matches the stars of all frames, and fits the brightness of both.
    pub fn compile(observations: &[Observation], context: &Context) -> Result<Self> {
        let widths = observations.iter().map(|frame| frame.quality.fwhm * frame.pixel_area.sqrt());
        let radius = (MATCH_FWHMS * median_of(&mut widths.collect::<Vec<_>>())).max(MIN_MATCH_PIXELS);
        let mut catalogue = Self { entries: Vec::new(), frames: Vec::new(), radius, squares: HashMap::new() };
        for observation in observations {
            let stars = observation.stars.iter().map(|star| catalogue.enter(star, observation)).collect();
            catalogue.frames.push(Sightings { stars, brightness: None });
            context.check()?;
        }
        catalogue.chain_frames();
        for _ in 0..ROUNDS {
            catalogue.refine();
            context.check()?;
        }
        Ok(catalogue)
    }

    /// The catalogue with one more frame, and that frame's index. The stars keep the brightness that they have.
    pub(super) fn with(&self, observation: &Observation) -> (Self, usize) {
        let mut catalogue = self.clone();
        let stars: Vec<Sighting> = observation.stars.iter().map(|star| catalogue.enter(star, observation)).collect();
        // The brighter half, which comes first, is the better measured.
        let mut excesses: Vec<f32> = stars.iter().filter_map(|star| catalogue.excess(star)).collect();
        let is_shared = excesses.len() >= MIN_SHARED_STARS;
        excesses.truncate(excesses.len().div_ceil(2).max(MIN_SHARED_STARS));
        catalogue.frames.push(Sightings { stars, brightness: is_shared.then(|| median_of(&mut excesses)) });
        (catalogue, self.frames.len())
    }

    pub(super) fn sightings(&self, frame: usize) -> &Sightings {
        &self.frames[frame]
    }

    /// The index of the frame that a `share` of the frames do not outshine.
    pub(super) fn clearest(&self, share: f32) -> usize {
        let brightness = at_rank(self.frames.iter().filter_map(|frame| frame.brightness).collect(), share);
        self.frames.iter().position(|frame| frame.brightness == Some(brightness)).unwrap_or(0)
    }

    /// How much brighter a star is in a frame than the catalogue says, unless no other frame can tell.
    pub(super) fn excess(&self, sighting: &Sighting) -> Option<f32> {
        let entry = &self.entries[sighting.entry];
        (sighting.weight > 0.0 && entry.measured > 1).then_some(sighting.brightness - entry.brightness)
    }

    /// Finds a star among the entries, or adds it.
    fn enter(&mut self, star: &Star, observation: &Observation) -> Sighting {
        let square = |position: f32| (position / (2.0 * self.radius)).floor() as i32;
        let around = |position: f32| [square(position - self.radius), square(position + self.radius)];
        let squares = around(star.x).into_iter().flat_map(|x| around(star.y).map(|y| (x, y)));
        let distance =
            |&entry: &usize| (self.entries[entry].place.0 - star.x).hypot(self.entries[entry].place.1 - star.y);
        let nearest = (squares.filter_map(|square| self.squares.get(&square)).flatten().copied())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .filter(|entry| distance(entry) <= self.radius);
        let home = (square(star.x), square(star.y));
        let entry = nearest.unwrap_or_else(|| {
            self.squares.entry(home).or_default().push(self.entries.len());
            self.entries.push(Entry { place: (star.x, star.y), brightness: 0.0, measured: 0 });
            self.entries.len() - 1
        });

        let is_measurable = star.flux > 0.0
            && star.background + star.amplitude() < MAX_LINEAR_LEVEL
            && STELLAR_WIDTHS.contains(&(star.fwhm() / observation.quality.fwhm));
        self.entries[entry].measured += usize::from(is_measurable);
        let variance = (ERROR_PER_SIGNIFICANCE / star.significance).powi(2) + MIN_ERROR.powi(2);
        let weight = if is_measurable { 1.0 / variance } else { 0.0 };
        Sighting { entry, brightness: star.flux.max(f32::MIN_POSITIVE).ln(), weight, significance: star.significance }
    }

    /// A first estimate: from the frame with the most stars on, each frame is measured by the stars known so far.
    fn chain_frames(&mut self) {
        let mut known: Vec<Option<f32>> = vec![None; self.entries.len()];
        let mut waiting: Vec<&mut Sightings> = self.frames.iter_mut().collect();
        let is_shared = |star: &&Sighting| star.weight > 0.0 && self.entries[star.entry].measured > 1;
        waiting.sort_by_cached_key(|frame| std::cmp::Reverse(frame.stars.iter().filter(is_shared).count()));
        let mut is_first = true;
        let mut before = usize::MAX;
        while waiting.len() < before {
            before = waiting.len();
            waiting.retain_mut(|frame| {
                let measurable = || frame.stars.iter().filter(|star| star.weight > 0.0);
                let mut excesses: Vec<f32> =
                    measurable().filter_map(|star| Some(star.brightness - known[star.entry]?)).collect();
                if !std::mem::take(&mut is_first) && excesses.len() < MIN_SHARED_STARS {
                    return true;
                }
                let brightness = median_of(&mut excesses);
                measurable().for_each(|star| _ = known[star.entry].get_or_insert(star.brightness - brightness));
                frame.brightness = Some(brightness);
                false
            });
        }
        for (entry, known) in self.entries.iter_mut().zip(known) {
            entry.brightness = known.unwrap_or(0.0);
            entry.measured *= usize::from(known.is_some());
        }
    }

    /// One round of the robust fit. A frame whose stars scatter, as under patchy cloud, has little say in the catalogue.
    fn refine(&mut self) {
        let mut sums = vec![(0.0, 0.0); self.entries.len()];
        for index in 0..self.frames.len() {
            let Some(brightness) = self.frames[index].brightness else { continue };
            let stars = &self.frames[index].stars;
            let residuals: Vec<(&Sighting, f32)> =
                stars.iter().filter_map(|star| Some((star, self.excess(star)? - brightness))).collect();
            let unevenness = unevenness(&residuals);
            let mut shift = (0.0, f32::MIN_POSITIVE);
            for &(star, residual) in &residuals {
                let weight = robust_weight(residual, 1.0 / (1.0 / star.weight + unevenness.powi(2)));
                shift = (shift.0 + weight * residual, shift.1 + weight);
                let (sum, total) = sums[star.entry];
                sums[star.entry] = (sum + weight * residual, total + weight);
            }
            // The stars move too, so each takes half of the step.
            self.frames[index].brightness = Some(brightness + shift.0 / shift.1 / 2.0);
        }
        for (entry, (sum, total)) in self.entries.iter_mut().zip(sums).filter(|(_, (_, total))| *total > 0.0) {
            entry.brightness += sum / total;
        }
    }
}

/// The scatter of a frame's brighter half of stars, which come first.
fn unevenness(residuals: &[(&Sighting, f32)]) -> f32 {
    let brighter = &residuals[..residuals.len().div_ceil(2)];
    MAD_TO_SIGMA * median_of(&mut brighter.iter().map(|(_, residual)| residual.abs()).collect::<Vec<_>>())
}

/// An inverse variance, lowered by Cauchy's function if the residual is too large for it.
pub fn robust_weight(residual: f32, weight: f32) -> f32 {
    weight / (1.0 + weight * (residual / HALF_WEIGHT_ERRORS).powi(2))
}
