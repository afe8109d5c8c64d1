//! The green of a Bayer mosaic by cubic interpolation, which finds stars at a small part of the cost of demosaicing.

use starpipe_frame::{Border, SharedFrame, filled_by, read_around};
use starpipe_kernels::TileRef;

/// The farthest green site that is used lies this many pixels away.
const HALO: usize = 3;
/// The mean of a cubic along the row and one along the column weighs the green sites 1 and 3 pixels away like this.
const NEAR_WEIGHT: f32 = 9.0 / 32.0;
const FAR_WEIGHT: f32 = -1.0 / 32.0;

/// The green at every pixel of a mosaic whose red site has the column and row `red`.
pub fn interpolated(mosaic: SharedFrame, red: (usize, usize)) -> SharedFrame {
    filled_by(mosaic.shape(), mosaic.overhead().with_halo(HALO), move |origin, out| {
        let pixels = read_around(&*mosaic, origin, out.shape(), HALO, Border::Mirror)?;
        for y in 0..out.shape().height {
            let first_green = (origin.x + origin.y + y + red.0 + red.1 + 1) % 2;
            interpolate_row(&pixels.view(), y, first_green, out.row_mut(0, y));
        }
        Ok(())
    })
}

/// Interpolates every pixel and then puts the green sites back, as that vectorises.
fn interpolate_row(padded: &TileRef, y: usize, first_green: usize, out: &mut [f32]) {
    let width = out.len();
    let shifted = |dx: isize, dy: isize| {
        &padded.row(0, (y + HALO).wrapping_add_signed(dy))[HALO.wrapping_add_signed(dx)..][..width]
    };
    out.fill(0.0);
    for (distance, weight) in [(1, NEAR_WEIGHT), (3, FAR_WEIGHT)] {
        let along = shifted(-distance, 0).iter().zip(shifted(distance, 0));
        let across = shifted(0, -distance).iter().zip(shifted(0, distance));
        for (sum, ((left, right), (above, below))) in out.iter_mut().zip(along.zip(across)) {
            *sum += weight * (left + right + above + below);
        }
    }
    for (green, &site) in out.iter_mut().zip(shifted(0, 0)).skip(first_green).step_by(2) {
        *green = site;
    }
}
