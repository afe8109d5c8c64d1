//! Finds the stars of a blend. A peak that a valley separates from every higher one is a star of its own.

use super::peaks::{self, Peak};
use super::{HALO, Search, Star, moments};
use crate::{Level, Shape, Tile, TileRef};
use fearless_simd::dispatch;

/// A valley is deeper than this share of the lower peak's height.
const MIN_DIP_SHARE: f32 = 0.05;
/// It is also deeper than this many sigmas of the noise.
const MIN_DIP_SIGMAS: f32 = 3.0;

/// Like [`super::find`], but it separates blended stars and gives only a rough place and size for each.
pub fn summits(level: Level, band: &TileRef, search: Search, scratch: &mut [f32]) -> Vec<Star> {
    let mut smooth = Tile::new(scratch, Shape { channels: 1, ..band.shape() });
    let (by_row, noise) = dispatch!(level, simd => peaks::find(simd, band, &mut smooth, search.threshold));
    let smooth = smooth.view();
    let height = |peak: &Peak| smooth.row(0, peak.y)[peak.x];
    let stands_apart = |peak: &Peak, background: f32| {
        let saddle = height(peak) - (MIN_DIP_SHARE * (height(peak) - background)).max(MIN_DIP_SIGMAS * noise);
        let rows = by_row[by_row.partition_point(|other| other.y + HALO < peak.y)..].iter();
        rows.take_while(|other| other.y <= peak.y + HALO)
            .filter(|other| other.x.abs_diff(peak.x) <= HALO && height(other) > height(peak))
            .all(|higher| lowest_between(&smooth, peak, higher) < saddle)
    };
    let summit =
        |peak| moments::estimate_roughly(band, &smooth, peak).filter(|star| stands_apart(peak, star.background));
    by_row.iter().filter_map(summit).collect()
}

fn lowest_between(smooth: &TileRef, from: &Peak, to: &Peak) -> f32 {
    let steps = from.x.abs_diff(to.x).max(from.y.abs_diff(to.y));
    let along = |from: usize, to: usize, step: usize| (from * (steps - step) + to * step + steps / 2) / steps;
    (0..steps).map(|step| smooth.row(0, along(from.y, to.y, step))[along(from.x, to.x, step)]).fold(f32::MAX, f32::min)
}
