//! The green of a Bayer mosaic by cubic interpolation, which finds stars at a small part of the cost of demosaicing.

use crate::{Level, TileMut, TileRef};
use fearless_simd::dispatch;

/// The farthest green site that is used lies this many pixels away.
pub const HALO: usize = 3;
/// The mean of a cubic along the row and one along the column weighs the green sites 1 and 3 pixels away like this.
const NEAR_WEIGHT: f32 = 9.0 / 32.0;
const FAR_WEIGHT: f32 = -1.0 / 32.0;

/// Fills `out` from a mosaic that has a [`HALO`] all round it. `first_green` is the column, 0 or 1, of the first green
/// site in the first row of `out`.
pub fn interpolate(level: Level, mosaic: &TileRef, first_green: usize, out: &mut TileMut) {
    dispatch!(level, _ => for y in 0..out.shape().height {
        interpolate_row(mosaic, y, (first_green + y) % 2, out.row_mut(0, y));
    });
}

/// Interpolates at the green sites too and discards that, so that the loop vectorises.
#[inline(always)]
fn interpolate_row(mosaic: &TileRef, y: usize, first_green: usize, out: &mut [f32]) {
    let width = out.len();
    let shifted = |dx: isize, dy: isize| {
        &mosaic.row(0, (y + HALO).wrapping_add_signed(dy))[HALO.wrapping_add_signed(dx)..][..width]
    };
    let sites = shifted(0, 0);
    let near = [shifted(-1, 0), shifted(1, 0), shifted(0, -1), shifted(0, 1)];
    let far = [shifted(-3, 0), shifted(3, 0), shifted(0, -3), shifted(0, 3)];
    for x in 0..width {
        let sum = |[left, right, above, below]: [&[f32]; 4]| left[x] + right[x] + above[x] + below[x];
        let interpolated = NEAR_WEIGHT * sum(near) + FAR_WEIGHT * sum(far);
        let site = sites[x];
        out[x] = if x as u32 % 2 == first_green as u32 { site } else { interpolated };
    }
}
