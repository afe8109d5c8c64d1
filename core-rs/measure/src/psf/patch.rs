//! The pixels that one star is fitted to, and what can be told of them before the fit.

use super::FitFailure;
use crate::{MAD_TO_SIGMA, median_and_mad};
use serde::Deserialize;
use starpipe_kernels::stars::profile::Samples;
use starpipe_kernels::{Shape, TileRef};
use ts_rs::TS;

/// A fit has up to eight parameters, and needs more pixels than that.
const MIN_PIXELS: usize = 12;
/// A pixel from this level up to full scale is clipped.
const SATURATION_LEVEL: f32 = 0.999;
/// Calibration leaves a clipped top this uneven, as a share of its height.
pub const PLATEAU_DEPTH: f32 = 0.03;
/// A top that is only nearly flat counts as clipped from this level up, which 14 bits reach.
const MIN_PLATEAU_LEVEL: f32 = 0.2;
/// Smoothing adds about this many pixels to the area of a star above half its height.
const SMOOTHING_AREA: f32 = 6.0;
/// The smallest area that is guessed for a star, in pixels.
const MIN_AREA: f32 = 2.0;
/// The peak is looked for within this radius of the guess.
const CORE_RADIUS_FWHMS: f32 = 0.75;
/// That radius is at least this many pixels.
const MIN_CORE_RADIUS: f32 = 2.0;
/// The top of a star that is fewer sigmas high than this can look flat through noise alone.
const MIN_PLATEAU_SIGMAS: f32 = 30.0;
/// This many pixels are equal in an unclipped star that is centred between them.
const MAX_EQUAL_PIXELS: usize = 4;
/// A top is flat if it has more than one in this many of the pixels above half height. A Gaussian's has 4% of them.
const PLATEAU_AREA_DIVISOR: usize = 6;

/// A rectangle of a frame.
#[derive(Clone, Copy, Debug, Deserialize, TS)]
#[ts(rename = "StarRegion")]
pub struct Region {
    /// The first column.
    pub x: usize,
    /// The first row.
    pub y: usize,
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
}

impl Region {
    /// The part inside the frame of a square about a point. It may be empty.
    pub fn around((x, y): (f32, f32), radius: f32, frame: Shape) -> Self {
        let span = |centre: f32, side: usize| {
            let [first, end] = [-radius, radius + 1.0].map(|offset| ((centre + offset).round() as usize).min(side));
            (first, end - first)
        };
        let (x, width) = span(x, frame.width);
        let (y, height) = span(y, frame.height);
        Self { x, y, width, height }
    }

    /// The shape of one channel of the region.
    pub fn shape(&self) -> Shape {
        Shape { width: self.width, height: self.height, channels: 1 }
    }
}

/// Where a fit starts, in the pixels of its region.
#[derive(Clone, Copy)]
pub struct Guess {
    /// The column of the centre.
    pub x: f32,
    /// The row of the centre.
    pub y: f32,
    /// The FWHM, in pixels.
    pub fwhm: f32,
}

impl Guess {
    /// The brightest spot that is more than one pixel, and the area about it that is above half its height.
    pub fn brightest(pixels: &TileRef) -> Option<Self> {
        let Shape { width, height, .. } = pixels.shape();
        let mut smooth = vec![f32::MIN; width * height];
        for (x, y) in (1..height.checked_sub(1)?).flat_map(|y| (1..width.max(1) - 1).map(move |x| (x, y))) {
            let window = (y - 1..=y + 1).flat_map(|y| &pixels.row(0, y)[x - 1..=x + 1]);
            let (sum, top) = window.fold((0.0, f32::MIN), |(sum, top), &value| (sum + value, top.max(value)));
            smooth[y * width + x] = (sum - top) / 8.0;
        }
        let summit = (0..smooth.len()).max_by(|&a, &b| smooth[a].total_cmp(&smooth[b]))?;
        let sky = rim(pixels).0;
        if smooth[summit] <= sky {
            return None;
        }
        let half = (smooth[summit] + sky) / 2.0;
        let mut pending = vec![summit];
        let mut area = 0.0;
        let mut x = 0.0;
        let mut y = 0.0;
        while let Some(at) = pending.pop() {
            if std::mem::replace(&mut smooth[at], f32::MIN) >= half {
                area += 1.0;
                x += (at % width) as f64;
                y += (at / width) as f64;
                pending.extend([at - 1, at + 1, at - width, at + width]);
            }
        }

        let fwhm = 2.0 * ((area as f32 - SMOOTHING_AREA).max(MIN_AREA) / std::f32::consts::PI).sqrt();
        Some(Self { x: (x / area) as f32, y: (y / area) as f32, fwhm })
    }
}

/// The pixels of one star, made ready for a fit.
pub struct Patch {
    /// Positions relative to the guess, and values above the sky in units of `height`.
    pub samples: Samples,
    /// The number of real samples. The rest are padding for SIMD.
    pub count: usize,
    /// The level of the region's rim.
    pub sky: f32,
    /// The standard deviation of the rim.
    pub noise: f32,
    /// The brightest pixel of the core, above the sky.
    pub height: f32,
    /// Whether clipped pixels were left out.
    pub saturated: bool,
}

impl Patch {
    /// Pixels without data, clipped ones and those that `wanted` refuses are left out.
    pub fn new(pixels: &TileRef, guess: Guess, wanted: impl Fn(f32, f32) -> bool) -> Result<Self, FitFailure> {
        let shape = pixels.shape();
        let core = Region::around((guess.x, guess.y), (CORE_RADIUS_FWHMS * guess.fwhm).max(MIN_CORE_RADIUS), shape);
        if shape.samples() < MIN_PIXELS || core.shape().samples() == 0 {
            return Err(FitFailure::BadParameters);
        }
        let (sky, noise) = rim(pixels);
        let core = pixels.crop(core.x, core.y, 0, core.shape());
        let peak = values(&core).fold(f32::MIN, f32::max);
        if peak <= sky {
            return Err(FitFailure::NoSolution);
        }
        let ceiling = ceiling(&core, peak, sky, noise);
        let height = peak - sky;
        let mut samples = Samples::with_capacity(shape.samples());
        for row in 0..shape.height {
            for (column, &value) in pixels.row(0, row).iter().enumerate() {
                let x = column as f32;
                let y = row as f32;
                // A sky of zeros, as a star mask has, is data.
                if (value != 0.0 || sky == 0.0) && value < ceiling && wanted(x, y) {
                    samples.push(x - guess.x, y - guess.y, (value - sky) / height, 1.0);
                }
            }
        }
        let count = samples.values.len();
        if count < MIN_PIXELS {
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
    let count_from = |level: f32| values(core).filter(|&value| value >= level).count();
    let top = peak - PLATEAU_DEPTH * (peak - sky);
    let is_bright = peak - sky > MIN_PLATEAU_SIGMAS * noise;
    let is_exactly_flat = || count_from(peak) > MAX_EQUAL_PIXELS;
    let is_nearly_flat = || {
        let above_half = count_from((peak + sky) / 2.0);
        count_from(top) > (above_half / PLATEAU_AREA_DIVISOR).max(MAX_EQUAL_PIXELS)
    };
    let is_flat = is_bright && (is_exactly_flat() || peak > MIN_PLATEAU_LEVEL && is_nearly_flat());
    match (is_flat, (SATURATION_LEVEL..=1.0).contains(&peak)) {
        (true, _) => top,
        (false, true) => SATURATION_LEVEL,
        (false, false) => f32::INFINITY,
    }
}
