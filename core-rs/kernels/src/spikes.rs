//! Removes hot pixels and cosmic rays, which are known by their shape alone.

use crate::{Level, TileMut, TileRef};
use fearless_simd::dispatch;

/// The pixels that the source needs on every side of the result.
pub const HALO: usize = 3;

/// Replaces each spike by the mean of its neighbours `pitch` away, which is 1, or 2 in a Bayer mosaic.
///
/// A spike is brighter by `threshold` than the pixels of its colour all round, while the adjacent pixels stay dark. No
/// star is that sharp. `source` has [`HALO`] around `out`.
pub fn remove(level: Level, source: &TileRef, pitch: usize, threshold: f32, out: &mut TileMut) {
    /// At least this share of a star's peak reaches the adjacent pixels.
    const MIN_STAR_SHOULDER: f32 = 0.1;
    let shape = out.shape();
    dispatch!(level, _ => for y in 0..shape.height {
        for channel in 0..shape.channels {
            let at = |dx: isize, dy: isize| {
                let row = source.row(channel, (y + HALO).wrapping_add_signed(dy));
                &row[HALO.wrapping_add_signed(dx)..][..shape.width]
            };
            let cross = |reach: isize| [at(-reach, 0), at(reach, 0), at(0, -reach), at(0, reach)];
            let centre = at(0, 0);
            let adjacent = cross(1);
            let same_colour = cross(2);
            let beyond = cross(3);
            let row = &mut out.row_mut(channel, y)[..shape.width];
            for x in 0..shape.width {
                let mean = |[a, b, c, d]: [&[f32]; 4]| (a[x] + b[x] + c[x] + d[x]) / 4.0;
                let sorted = |a: f32, b: f32| if a < b { (a, b) } else { (b, a) };
                let across = sorted(same_colour[0][x], same_colour[1][x]);
                let down = sorted(same_colour[2][x], same_colour[3][x]);
                // The brightest of the four is passed over: it may be hot too, or at an edge the pixel's own mirror.
                let (runner_up, brightest) = sorted(across.1, down.1);
                let excess = centre[x] - sorted(runner_up, sorted(across.0, down.0).1).1;
                let adjacent_mean = mean(adjacent);
                let same_colour_mean = (4.0 * mean(same_colour) - brightest) / 3.0;
                let is_spike = (excess > threshold) & (adjacent_mean - mean(beyond) < MIN_STAR_SHOULDER * excess);
                row[x] = if is_spike { if pitch == 1 { adjacent_mean } else { same_colour_mean } } else { centre[x] };
            }
        }
    });
}
