//! Finds stars in one band of an image, and measures them.

mod moments;
mod peaks;
pub mod profile;
mod summits;

use crate::{Level, Shape, Tile, TileRef, spikes};
use fearless_simd::dispatch;
pub use summits::summits;

/// The pixels that a band needs on every side of the part that is searched.
pub const HALO: usize = 20;
/// With more hot pixels than one in this many, they are removed before stars are measured.
const PIXELS_PER_HOT_PIXEL: usize = 2000;
/// How far a hot pixel stands out, in sigmas of the smoothed band's noise, which is a third of a pixel's.
const SPIKE_THRESHOLD_SIGMAS: f32 = 15.0;
/// Centres that are closer than this on both axes belong to one star.
const SAME_STAR_PIXELS: f32 = 1.5;

/// A star, measured as an elliptical Gaussian.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Star {
    /// The column of its centre. Pixel centres are at whole numbers.
    pub x: f32,
    /// The row of its centre.
    pub y: f32,
    /// The volume of the fitted Gaussian.
    pub flux: f32,
    /// The full width at half maximum along the long axis, in pixels.
    pub major: f32,
    /// The same along the short axis.
    pub minor: f32,
    /// The level of the sky around it.
    pub background: f32,
    /// How far the star stands above its surroundings, in units of their noise.
    pub significance: f32,
}

impl Star {
    /// The mean of its two widths, in pixels.
    pub fn fwhm(&self) -> f32 {
        (self.major + self.minor) / 2.0
    }

    /// The ratio of its widths, which is 1 for a round star.
    pub fn roundness(&self) -> f32 {
        self.minor / self.major
    }

    /// The height of the fitted Gaussian.
    pub fn amplitude(&self) -> f32 {
        self.flux * 4.0 * std::f32::consts::LN_2 / (std::f32::consts::PI * self.major * self.minor)
    }
}

/// Which stars are wanted.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The lowest [`Star::significance`].
    pub threshold: f32,
    /// The lowest [`Star::roundness`].
    pub min_roundness: f32,
    /// Measuring stops after this many stars, from the most significant down.
    pub max_stars: usize,
}

/// The stars whose peak lies [`HALO`] or more inside `band`, in its coordinates. `scratch` is as large as the band.
pub fn find(level: Level, band: &TileRef, search: Search, scratch: &mut [f32]) -> Vec<Star> {
    let shape = Shape { channels: 1, ..band.shape() };
    let mut smooth = Tile::new(scratch, shape);
    let (mut peaks, noise) = dispatch!(level, simd => peaks::find(simd, band, &mut smooth, search.threshold));
    let hot = peaks.iter().filter(|peak| moments::is_spike(band, &smooth.view(), peak)).count();
    let mut cleaned = None;
    if hot * PIXELS_PER_HOT_PIXEL > shape.samples() {
        // So many hot pixels would fall on stars and pull at their centres.
        let cleaned = cleaned.insert(Tile::new(vec![0.0; shape.samples()], shape));
        cleaned.copy_from(band);
        let inner = Shape { width: shape.width - 2 * spikes::HALO, height: shape.height - 2 * spikes::HALO, ..shape };
        spikes::remove(
            level,
            band,
            1,
            SPIKE_THRESHOLD_SIGMAS * noise,
            &mut cleaned.crop_mut(spikes::HALO, spikes::HALO, 0, inner),
        );
        (peaks, _) = dispatch!(level, simd => peaks::find(simd, &cleaned.view(), &mut smooth, search.threshold));
    }
    let band = &cleaned.as_ref().map_or(*band, Tile::view);
    let smooth = smooth.view();
    peaks.sort_by(|a, b| b.significance.total_cmp(&a.significance));
    let measured =
        peaks.iter().filter_map(|peak| dispatch!(level, simd => moments::measure(simd, band, &smooth, peak)));
    let mut stars: Vec<Star> = Vec::new();
    let mut by_row: Vec<(f32, f32)> = Vec::new();
    for star in measured.filter(|star| star.roundness() >= search.min_roundness) {
        // A saturated plateau has several peaks, which all lead to one centre.
        let near = &by_row[by_row.partition_point(|&(_, y)| star.y - y >= SAME_STAR_PIXELS)..];
        if !near
            .iter()
            .take_while(|&&(_, y)| y - star.y < SAME_STAR_PIXELS)
            .any(|&(x, _)| (x - star.x).abs() < SAME_STAR_PIXELS)
        {
            by_row.insert(by_row.partition_point(|&(_, y)| y < star.y), (star.x, star.y));
            stars.push(star);
        }
        if stars.len() >= search.max_stars {
            break;
        }
    }
    stars
}
