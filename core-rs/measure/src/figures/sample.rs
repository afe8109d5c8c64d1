//! Chooses the blobs to measure, and keeps those that agree on what the frame's stars look like.

use super::blobs::Blob;
use super::growth::{self, APERTURE, Growth};
use super::patch::Patch;
use super::plane::Plane;
use super::shape::StarShape;
use super::weighted_median;
use crate::median_of;
use rayon::prelude::*;
use serde::Serialize;
use starpipe_frame::{Context, Mosaic, Result};
use std::f32::consts::PI;
use ts_rs::TS;

/// The frame is cut into this many squares a side, and each gives its clearest blobs.
const GRID: usize = 4;
const BLOBS_PER_SQUARE: usize = 14;
/// A blob is measured in the coarsest plane where its size is at least this many pixels.
const LEAST_BINNED_SIZE: f32 = 2.5;
/// Signal to noise in the aperture: the least of a star, and that of one whose size can be trusted.
const LEAST_SNR: f32 = 7.0;
const GOOD_SNR: f32 = 30.0;
/// Above this, a star has no more say in what stars look like. One bright galaxy must not outvote them.
const FULL_VOTE_SNR: f32 = 100.0;
/// Fainter stars are measured only to make up this number.
const ENOUGH_STARS: usize = 5;
/// Above this, neighbours and not noise limit what a star says of the wings.
const CLEAR_WINGS_SNR: f32 = 300.0;
/// A star's core is this many times as bright as the sky around it is uneven. A patch of cloud is not.
const LEAST_CONTRAST: f32 = 8.0;
/// Stars of one frame differ in size by less than this factor from the typical one.
const SIZE_RANGE: f32 = 1.8;
/// In square pixels. Nothing whose short axis has less variance has come through the optics.
const LEAST_VARIANCE: f32 = 0.17;
/// What remains of cosmic rays and hot pixels may have this core radius, in pixels.
const DOUBTFUL_RADIUS: f32 = 1.2;
/// No dark has this many such spots that are alike. Below the second number, they must not be very sharp either.
const MANY_SPOTS: usize = 40;
const FEW_SPOTS: usize = 5;
/// Spots that are longer or sharper than this, the second in pixels, look like cosmic rays.
const MOST_DOUBTFUL_ECCENTRICITY: f32 = 0.65;
const LEAST_DOUBTFUL_FWHM: f32 = 1.7;
/// A blob of this significance is not too faint to be measured.
const CLEAR_SIGNIFICANCE: f32 = 30.0;

/// Lengths are in the sensor's pixels.
#[derive(Serialize, TS)]
pub struct SampledStar {
    /// A column and a stored row.
    x: f32,
    y: f32,
    hfr: f32,
    fwhm: f32,
    eccentricity: f32,
}

#[derive(Default, Serialize, TS)]
pub struct StarSample {
    /// All the stars that were found, measured or not.
    count: usize,
    measured: Vec<SampledStar>,
    /// Whether the measured stars are clipped, for want of others. They then seem wider than they are.
    saturated: bool,
}

struct Star {
    blob: Blob,
    x: f32,
    y: f32,
    /// The size of the pixels that `growth` is in.
    bin: f32,
    growth: Growth,
    shape: StarShape,
    snr: f32,
}

impl Star {
    fn measure(pyramid: &[Plane], blob: &Blob, mosaic: Option<&Mosaic>) -> Option<Self> {
        let plane =
            pyramid.iter().rfind(|plane| plane.bin == 1 || blob.size >= LEAST_BINNED_SIZE * plane.bin as f32)?;
        let patch = Patch::cut(plane, blob, mosaic)?;
        let mut lights = patch.own_light();
        let growth = Growth::of(&lights, patch.radius(), patch.reach, patch.noise)?;
        let aperture = APERTURE * growth.core_radius;
        let snr = growth.flux / (patch.noise * PI.sqrt() * aperture.max(1.0));
        let brightness = growth.flux / (2.0 * PI * growth.core_radius.powi(2));
        if snr < LEAST_SNR || brightness < LEAST_CONTRAST * patch.unevenness {
            return None;
        }
        lights.retain(|light| light.radius < 1.2 * aperture + 1.0);
        let bin = plane.bin as f32;
        let shape = StarShape::of(&lights, 0.85 * growth.core_radius)?.unbinned(bin);
        let (x, y) = patch.place();
        let star = Self { blob: *blob, x: plane.to_sensor(x), y: plane.to_sensor(y), bin, growth, shape, snr };
        (bin > 1.0 || star.shape.minor >= LEAST_VARIANCE).then_some(star)
    }

    fn core_radius(&self) -> f32 {
        self.growth.core_radius * self.bin
    }

    fn flux(&self) -> f32 {
        self.growth.flux * self.bin * self.bin
    }

    /// Whether it is only a bright spot on `other`.
    fn is_part_of(&self, other: &Self) -> bool {
        other.flux() > 2.0 * self.flux() && (self.x - other.x).hypot(self.y - other.y) < other.blob.reach
    }

    fn sampled(&self, wings: f32) -> SampledStar {
        // Pixels blur a star, which adds this to the square of a Gaussian's half-flux radius.
        let blur = self.growth.softness() * 2.0 * std::f32::consts::LN_2 * self.bin * self.bin / 12.0;
        let hfr = ((self.growth.half_flux_radius(wings) * self.bin).powi(2) - blur).max(0.0).sqrt();
        SampledStar { x: self.x, y: self.y, hfr, fwhm: self.shape.fwhm(), eccentricity: self.shape.eccentricity() }
    }
}

/// `pyramid` starts with the plane at full size, whose pixels are clipped from `ceiling` on.
pub fn measure(
    pyramid: &[Plane],
    mut blobs: Vec<Blob>,
    mosaic: Option<&Mosaic>,
    ceiling: f32,
    context: &Context,
) -> Result<StarSample> {
    blobs.sort_by(|a, b| b.significance.total_cmp(&a.significance));
    let sensor = &pyramid[0];
    for saturated in [false, true] {
        let chosen = spread(&blobs, sensor, |blob| is_clipped(blob, sensor, ceiling) == saturated);
        let measured = chosen.par_iter().map(|blob| context.check().map(|()| Star::measure(pyramid, blob, mosaic)));
        let mut stars = alike(measured.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect());
        if stars.is_empty() || may_be_defects(&stars, &chosen) {
            continue;
        }
        // A blob's size is rough, and a clipped star's is too large.
        let size = median_of(&mut stars.iter().map(|star| star.blob.size).collect::<Vec<_>>());
        let is_star =
            |blob: &&Blob| blob.size > size / 3.0 && (blob.size < 3.0 * size || is_clipped(blob, sensor, ceiling));
        let count = blobs.iter().filter(is_star).count().max(stars.len());

        stars.sort_by(|a, b| b.snr.total_cmp(&a.snr));
        stars.truncate(stars.partition_point(|star| star.snr >= GOOD_SNR).max(ENOUGH_STARS));
        let weight = |star: &Star| star.snr.min(CLEAR_WINGS_SNR).powi(2);
        let wings = growth::wings(&stars.iter().map(|star| (&star.growth, weight(star))).collect::<Vec<_>>());
        return Ok(StarSample { count, measured: stars.iter().map(|star| star.sampled(wings)).collect(), saturated });
    }
    Ok(StarSample::default())
}

/// The first wanted blobs of each square of the frame.
fn spread(blobs: &[Blob], sensor: &Plane, is_wanted: impl Fn(&Blob) -> bool) -> Vec<Blob> {
    let line = |position: f32, length: usize| (position as usize * GRID / length).min(GRID - 1);
    let mut counts = [[0; GRID]; GRID];
    let mut chosen = Vec::new();
    for blob in blobs {
        let count = &mut counts[line(blob.y, sensor.height)][line(blob.x, sensor.width)];
        if *count < BLOBS_PER_SQUARE && is_wanted(blob) {
            *count += 1;
            chosen.push(*blob);
        }
    }
    chosen
}

/// One clipped pixel may be a hot one, and takes little from a star.
fn is_clipped(blob: &Blob, sensor: &Plane, ceiling: f32) -> bool {
    let span =
        |centre: f32, length: usize| (centre - blob.reach) as usize..((centre + blob.reach) as usize + 1).min(length);
    let pixels = span(blob.y, sensor.height).flat_map(|y| &sensor.row(y)[span(blob.x, sensor.width)]);
    let allowed = (blob.size * blob.size / 4.0) as usize;
    pixels.filter(|&&value| value >= ceiling).count() > allowed
}

/// Leaves out galaxies, blends, spots on doughnuts and what remains of hot pixels.
fn alike(stars: Vec<Star>) -> Vec<Star> {
    let is_whole: Vec<bool> = stars.iter().map(|star| !stars.iter().any(|other| star.is_part_of(other))).collect();
    let mut stars: Vec<Star> =
        stars.into_iter().zip(is_whole).filter(|(_, whole)| *whole).map(|(star, _)| star).collect();
    let typical = weighted_median(stars.iter().map(|star| (star.core_radius(), star.snr.min(FULL_VOTE_SNR))));
    stars.retain(|star| (typical / SIZE_RANGE..=typical * SIZE_RANGE).contains(&star.core_radius()));
    stars
}

/// Whether these are only the most starlike of the `chosen` blobs of a dark. Stars are alike, and cosmic rays are not.
fn may_be_defects(stars: &[Star], chosen: &[Blob]) -> bool {
    let typical = |figure: fn(&Star) -> f32| median_of(&mut stars.iter().map(figure).collect::<Vec<_>>());
    let are_few = stars.len() < FEW_SPOTS;
    let are_long = typical(|star| star.shape.eccentricity()) > MOST_DOUBTFUL_ECCENTRICITY;
    let are_sharp = typical(|star| star.shape.fwhm()) < LEAST_DOUBTFUL_FWHM;
    let is_clear = |blob: &Blob| blob.significance >= CLEAR_SIGNIFICANCE;
    let clear_blobs = chosen.iter().filter(|blob| is_clear(blob)).count();
    let clear_stars = stars.iter().filter(|star| is_clear(&star.blob)).count();
    if typical(Star::core_radius) >= DOUBTFUL_RADIUS {
        return are_few && are_long && clear_blobs > 3 * stars.len();
    }
    stars.len() < MANY_SPOTS && (are_long || (are_sharp && are_few) || 2 * clear_blobs > 3 * clear_stars)
}
