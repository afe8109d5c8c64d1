//! Takes the stars out of a binned plane, and leaves the lines. A line through a cell also passes through two opposite
//! cells of a ring around it, and a star's light does not.

use crate::stars::plane::Plane;
use crate::{MAD_TO_SIGMA, median_of};

/// The ring is a square whose sides are this many cells from its middle.
const RADIUS: usize = 3;
/// A star stands this many sigmas above the brightest line through it.
const STAR_SIGMAS: f32 = 2.0;
/// That line has less than this share of the star's height. A thin trail keeps more, however it falls on the cells.
const MAX_LINE_SHARE: f32 = 0.4;
/// About this many pairs of cells give the noise.
const NOISE_SAMPLES: usize = 2000;

/// The plane with each star replaced by the level around it.
pub fn starless(plane: &Plane) -> Plane {
    let threshold = STAR_SIGMAS * noise(plane);
    let (lines, skies) = ring_levels(plane);
    let mut pixels = plane.pixels.clone();
    for (index, value) in pixels.iter_mut().enumerate() {
        let sky = skies[index];
        let is_above = |line: f32| *value - line > threshold && line - sky < MAX_LINE_SHARE * (*value - sky);
        if sky == 0.0 || !is_above(lines[index]) {
            continue;
        }
        // No line passes through the end of a dash, but one does through the cells next to it.
        let around = |centre: usize, length: usize| centre.saturating_sub(RADIUS)..(centre + RADIUS + 1).min(length);
        let columns = around(index % plane.width, plane.width);
        let brightest_in = |row: usize| {
            let cells = row * plane.width + columns.start..row * plane.width + columns.end;
            cells.map(|cell| lines[cell].min(plane.pixels[cell])).fold(f32::MIN, f32::max)
        };
        if around(index / plane.width, plane.height).map(brightest_in).all(is_above) {
            *value = (lines[index] + sky) / 2.0;
        }
    }
    Plane { pixels, ..*plane }
}

/// For each cell, the highest level that two opposite cells of its ring both reach, and the lowest that neither passes.
fn ring_levels(plane: &Plane) -> (Vec<f32>, Vec<f32>) {
    let Plane { width, height, .. } = *plane;
    let side = 2 * RADIUS;
    let inside = |padded: usize, length: usize| padded.saturating_sub(RADIUS).min(length - 1);
    let padded = Plane::from_fn(width + side, height + side, |x, y| plane.at(inside(x, width), inside(y, height)));
    // Half of the ring: its first row and its last column, from the ring's first cell.
    let half_ring = (0..side).map(|column| [column, 0]).chain((0..side).map(|row| [side, row]));
    let mut lines = vec![f32::MIN; width * height];
    let mut skies = vec![f32::MAX; width * height];
    for (top, (lines, skies)) in lines.chunks_exact_mut(width).zip(skies.chunks_exact_mut(width)).enumerate() {
        let cells = |[column, row]: [usize; 2]| &padded.pixels[(top + row) * padded.width + column..][..width];
        for [column, row] in half_ring.clone() {
            let opposites = cells([column, row]).iter().zip(cells([side - column, side - row]));
            for ((line, sky), (&a, &b)) in lines.iter_mut().zip(skies.iter_mut()).zip(opposites) {
                // Unlike `min` and `max`, comparisons need not look for NaN.
                let [lower, higher] = if a < b { [a, b] } else { [b, a] };
                *line = if lower > *line { lower } else { *line };
                *sky = if higher < *sky { higher } else { *sky };
            }
        }
    }
    (lines, skies)
}

fn noise(plane: &Plane) -> f32 {
    let pairs = plane.pixels.windows(2).step_by((plane.pixels.len() / NOISE_SAMPLES) | 1);
    let mut steps: Vec<f32> = pairs.filter(|pair| pair[0] != 0.0).map(|pair| (pair[1] - pair[0]).abs()).collect();
    MAD_TO_SIGMA * median_of(&mut steps) * std::f32::consts::FRAC_1_SQRT_2
}
