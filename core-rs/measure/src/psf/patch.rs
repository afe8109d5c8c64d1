//! The pixels that one star is fitted to, and what can be told of them before the fit.

use super::FitFailure;
use crate::{MAD_TO_SIGMA, median_and_mad};
use serde::Deserialize;
use starpipe_kernels::stars::profile::Samples;
use starpipe_kernels::{Shape, TileRef};
use ts_rs::TS;

const FEWEST_PIXELS: usize = 12;
const FULL: f32 = 0.999;
/// Calibration leaves a clipped top this uneven, as a share of its height.
pub const PLATEAU_DEPTH: f32 = 0.03;
/// A top that is only nearly flat counts as clipped from this level up, which 14 bits reach.
const LOWEST_PLATEAU: f32 = 0.2;

/// A rectangle of a frame.
#[derive(Clone, Copy, Debug, Deserialize, TS)]
#[ts(rename = "StarRegion")]
pub struct Region {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Region {
    /// The part inside the frame of a square about a point. It may be empty.
    pub fn around((x, y): (f32, f32), radius: f32, frame: Shape) -> Self {
        let span = |centre: f32, side: usize| {
            let [first, end] = [-radius, radius + 1.0].map(|offset| ((centre + offset).round() as usize).min(side));
            (first, end - first)
        };
        let ((x, width), (y, height)) = (span(x, frame.width), span(y, frame.height));
        Self { x, y, width, height }
    }

    pub fn shape(&self) -> Shape {
        Shape { width: self.width, height: self.height, channels: 1 }
    }
}

/// Where a fit starts, in the pixels of its region.
#[derive(Clone, Copy)]
pub struct Guess {
    pub x: f32,
    pub y: f32,
    pub fwhm: f32,
}

impl Guess {
    /// The brightest spot that is more than one pixel, and the area about it that is above half its height.
    pub fn brightest(pixels: &TileRef) -> Option<Self> {
        let Shape { width, height, .. } = pixels.shape();
        let mut smooth = vec![f32::MIN; width * height];
        for (x, y) in (1..height.checked_sub(1)?).flat_map(|y| (1..width.max(1) - 1).map(move |x| (x, y))) {
            let nine = (y - 1..=y + 1).flat_map(|y| &pixels.row(0, y)[x - 1..=x + 1]);
            let (sum, top) = nine.fold((0.0, f32::MIN), |(sum, top), &value| (sum + value, top.max(value)));
            smooth[y * width + x] = (sum - top) / 8.0;
        }
        let summit = (0..smooth.len()).max_by(|&a, &b| smooth[a].total_cmp(&smooth[b]))?;
        let sky = rim(pixels).0;
        if smooth[summit] <= sky {
            return None;
        }
        let half = (smooth[summit] + sky) / 2.0;
        let (mut open, mut area, mut x, mut y) = (vec![summit], 0.0, 0.0, 0.0);
        while let Some(at) = open.pop() {
            if std::mem::replace(&mut smooth[at], f32::MIN) >= half {
                (area, x, y) = (area + 1.0, x + (at % width) as f64, y + (at / width) as f64);
                open.extend([at - 1, at + 1, at - width, at + width]);
            }
        }
        // The smoothing has added about six pixels to the area.
        let fwhm = 2.0 * ((area as f32 - 6.0).max(2.0) / std::f32::consts::PI).sqrt();
        Some(Self { x: (x / area) as f32, y: (y / area) as f32, fwhm })
    }
}

/// Samples are relative to the guess and the sky, in units of the peak's height.
pub struct Patch {
    pub samples: Samples,
    /// Of real samples, which come first.
    pub count: usize,
    pub sky: f32,
    pub noise: f32,
    pub height: f32,
    pub saturated: bool,
}

impl Patch {
    /// Pixels without data, clipped ones and those that `wanted` refuses are left out.
    pub fn new(pixels: &TileRef, guess: Guess, wanted: impl Fn(f32, f32) -> bool) -> Result<Self, FitFailure> {
        let shape = pixels.shape();
        let core = Region::around((guess.x, guess.y), (0.75 * guess.fwhm).max(2.0), shape);
        if shape.samples() < FEWEST_PIXELS || core.shape().samples() == 0 {
            return Err(FitFailure::BadParameters);
        }
        let (sky, noise) = rim(pixels);
        let core = pixels.crop(core.x, core.y, 0, core.shape());
        let peak = values(&core).fold(f32::MIN, f32::max);
        if peak <= sky {
            return Err(FitFailure::NoSolution);
        }
        let (ceiling, height) = (ceiling(&core, peak, sky, noise), peak - sky);
        let mut samples = Samples::with_capacity(shape.samples());
        for row in 0..shape.height {
            for (column, &value) in pixels.row(0, row).iter().enumerate() {
                let (x, y) = (column as f32, row as f32);
                // A sky of zeros, as a star mask has, is data.
                if (value != 0.0 || sky == 0.0) && value < ceiling && wanted(x, y) {
                    samples.push(x - guess.x, y - guess.y, (value - sky) / height, 1.0);
                }
            }
        }
        let count = samples.values.len();
        if count < FEWEST_PIXELS {
            return Err(FitFailure::BadParameters);
        }
        samples.pad();
        Ok(Self { samples, count, sky, noise, height, saturated: ceiling <= peak })
    }
}

fn values<'a>(pixels: &'a TileRef) -> impl Iterator<Item = f32> + 'a {
    (0..pixels.shape().height).flat_map(|y| pixels.row(0, y).iter().copied())
}

/// The level and the noise of the outermost pixels.
fn rim(pixels: &TileRef) -> (f32, f32) {
    let Shape { width, height, .. } = pixels.shape();
    let mut rim = Vec::with_capacity(2 * (width + height));
    rim.extend_from_slice(pixels.row(0, 0));
    rim.extend_from_slice(pixels.row(0, height - 1));
    rim.extend((1..height - 1).flat_map(|y| [pixels.row(0, y)[0], pixels.row(0, y)[width - 1]]));
    if 4 * rim.iter().filter(|&&value| value != 0.0).count() > rim.len() {
        rim.retain(|&value| value != 0.0);
    }
    let (level, mad) = median_and_mad(&mut rim);
    (level, MAD_TO_SIGMA * mad)
}

/// The level from which pixels are clipped. A sensor may fill up below full scale, which shows as a flat top.
fn ceiling(core: &TileRef, peak: f32, sky: f32, noise: f32) -> f32 {
    let from = |level: f32| values(core).filter(|&value| value >= level).count();
    let top = peak - PLATEAU_DEPTH * (peak - sky);
    // Four pixels are alike when a star is centred between them, and a Gaussian's top is 4% of its upper half.
    let is_flat = peak - sky > 30.0 * noise
        && (from(peak) > 4 || peak > LOWEST_PLATEAU && from(top) > (from((peak + sky) / 2.0) / 6).max(4));
    match (is_flat, (FULL..=1.0).contains(&peak)) {
        (true, _) => top,
        (false, true) => FULL,
        (false, false) => f32::INFINITY,
    }
}
