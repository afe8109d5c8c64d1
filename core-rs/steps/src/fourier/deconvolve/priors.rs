//! Regularisation: the direction in which a plane's roughness falls fastest.

use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Border, Origin, Result, read_around};
use starpipe_kernels::TileMut;
use ts_rs::TS;

/// The derivatives reach this many pixels.
const HALO: usize = 2;
/// Added to a squared norm, so that a flat area does not divide by 0.
const NORM_FLOOR: f32 = 1e-18;

/// The measure of roughness that a deconvolution keeps low.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "RoughnessPrior")]
pub enum Prior {
    /// The length of the gradient (Dey et al. 2006).
    TotalVariation,
    /// The Frobenius norm of the Hessian (Lefkimmiatis et al. 2012).
    Hessian,
}

impl Prior {
    /// Writes the negative gradient of the roughness, for one tile of `plane`.
    pub fn descent(self, plane: &Image, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let pixels = read_around(plane, origin, shape, HALO, Border::Repeat)?;
        let pixels = pixels.view();
        let length = shape.width + 2;
        // The derivatives over their norm, for a row of `out` and one more pixel at each end.
        let unit_derivatives = |y: usize| {
            let at = |dx: usize, dy: usize| &pixels.row(0, y + dy)[dx..][..length];
            let [above, left, centre, right, below, diagonal] =
                [at(1, 0), at(0, 1), at(1, 1), at(2, 1), at(1, 2), at(2, 2)];
            let [mut along, mut down, mut mixed] = [(); 3].map(|()| vec![0.0; length]);
            for x in 0..length {
                let dx = right[x] - centre[x];
                let dy = below[x] - centre[x];
                let [a, b, c] = match self {
                    Self::TotalVariation => [dx, dy, 0.0],
                    Self::Hessian => [dx + left[x] - centre[x], dy + above[x] - centre[x], diagonal[x] - below[x] - dx],
                };
                let scale = 1.0 / (a * a + b * b + 2.0 * c * c + NORM_FLOOR).sqrt();
                along[x] = a * scale;
                down[x] = b * scale;
                mixed[x] = c * scale;
            }
            [along, down, mixed]
        };
        let mut rows = [unit_derivatives(0), unit_derivatives(0), unit_derivatives(1)];
        for y in 0..shape.height {
            rows.rotate_left(1);
            rows[2] = unit_derivatives(y + 2);
            let [[_, down_before, mixed_before], [along, down, mixed], [_, down_after, _]] = &rows;
            for (x, value) in (1..).zip(out.row_mut(0, y)) {
                *value = match self {
                    Self::TotalVariation => along[x] - along[x - 1] + down[x] - down_before[x],
                    Self::Hessian => {
                        let straight =
                            along[x - 1] + along[x + 1] + down_before[x] + down_after[x] - 2.0 * (along[x] + down[x]);
                        let twisted = mixed[x] - mixed[x - 1] - mixed_before[x] + mixed_before[x - 1];
                        // Halved, so that one weight smooths about as much with either prior.
                        -0.5 * (straight + 2.0 * twisted)
                    }
                };
            }
        }
        Ok(())
    }
}
