//! Finds stars in one band of an image, and measures them.

mod moments;
mod peaks;

use crate::{Level, Shape, Tile, TileRef};
use fearless_simd::dispatch;

/// The pixels that a band needs on every side of the part that is searched.
pub const HALO: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Star {
    /// Column and row, with pixel centres at whole numbers.
    pub x: f32,
    pub y: f32,
    /// The volume of the fitted Gaussian.
    pub flux: f32,
    /// Full widths at half maximum, along the long and the short axis.
    pub major: f32,
    pub minor: f32,
    pub background: f32,
    /// How far the star stands above its surroundings, in units of their noise.
    pub significance: f32,
}

impl Star {
    pub fn fwhm(&self) -> f32 {
        (self.major + self.minor) / 2.0
    }

    pub fn roundness(&self) -> f32 {
        self.minor / self.major
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The least [`Star::significance`].
    pub threshold: f32,
    pub least_roundness: f32,
    /// Measuring stops after this many stars, from the most significant down.
    pub most: usize,
}

/// The stars whose peak lies [`HALO`] or more inside `band`, in its coordinates. `scratch` is as large as the band.
pub fn find(level: Level, band: &TileRef, search: Search, scratch: &mut [f32]) -> Vec<Star> {
    let mut smooth = Tile::new(scratch, Shape { channels: 1, ..band.shape() });
    let mut peaks = dispatch!(level, simd => peaks::find(simd, band, &mut smooth, search.threshold));
    peaks.sort_by(|a, b| b.significance.total_cmp(&a.significance));
    let smooth = smooth.view();
    let measured =
        peaks.iter().filter_map(|peak| dispatch!(level, simd => moments::measure(simd, band, &smooth, peak)));
    let mut stars: Vec<Star> = Vec::new();
    for star in measured.filter(|star| star.roundness() >= search.least_roundness) {
        // A saturated plateau has several peaks, which all lead to one centre.
        let is_twin = |other: &Star| (other.x - star.x).abs() < 1.5 && (other.y - star.y).abs() < 1.5;
        if !stars.iter().any(is_twin) {
            stars.push(star);
        }
        if stars.len() >= search.most {
            break;
        }
    }
    stars
}
