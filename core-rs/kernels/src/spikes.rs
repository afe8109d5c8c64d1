//! Hot pixels and cosmic rays, known by their shape alone.

use crate::{Level, TileMut, TileRef};
use fearless_simd::dispatch;

pub const HALO: usize = 3;

/// Replaces each pixel that outshines the pixels of its colour all round by `threshold`, while those next to it stay
/// dark, by the mean of its neighbours `pitch` away. No star is that sharp. `source` has [`HALO`] around `out`.
pub fn remove(level: Level, source: &TileRef, pitch: usize, threshold: f32, out: &mut TileMut) {
    /// The share of a star's peak that reaches the next pixel, at the least.
    const SHOULDER: f32 = 0.1;
    let shape = out.shape();
    dispatch!(level, _ => for y in 0..shape.height {
        for channel in 0..shape.channels {
            let at = |dx: isize, dy: isize| {
                let row = source.row(channel, (y + HALO).wrapping_add_signed(dy));
                &row[HALO.wrapping_add_signed(dx)..][..shape.width]
            };
            let cross = |reach: isize| [at(-reach, 0), at(reach, 0), at(0, -reach), at(0, reach)];
            let (centre, next, same, beyond) = (at(0, 0), cross(1), cross(2), cross(3));
            let row = &mut out.row_mut(channel, y)[..shape.width];
            for x in 0..shape.width {
                let mean = |[a, b, c, d]: [&[f32]; 4]| (a[x] + b[x] + c[x] + d[x]) / 4.0;
                let sorted = |a: f32, b: f32| if a < b { (a, b) } else { (b, a) };
                let (across, down) = (sorted(same[0][x], same[1][x]), sorted(same[2][x], same[3][x]));
                // The brightest of the four is passed over: it may be hot too, or at an edge the pixel's own mirror.
                let (runner_up, brightest) = sorted(across.1, down.1);
                let excess = centre[x] - sorted(runner_up, sorted(across.0, down.0).1).1;
                let (near, own_colour) = (mean(next), (4.0 * mean(same) - brightest) / 3.0);
                let is_spike = (excess > threshold) & (near - mean(beyond) < SHOULDER * excess);
                row[x] = if is_spike { if pitch == 1 { near } else { own_colour } } else { centre[x] };
            }
        }
    });
}
