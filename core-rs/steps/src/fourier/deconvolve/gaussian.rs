//! Richardson-Lucy with a Gaussian PSF that may widen towards the corners.

use super::Lucy;
use crate::fourier::Kernel;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Result};
use starpipe_kernels::Shape;
use ts_rs::TS;

/// The widest PSF that is accepted, in pixels.
const MAX_SIGMA: f32 = 20.0;

/// The options of a deconvolution with a Gaussian PSF.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct GaussianLucy {
    /// The PSF's sigma in pixels, in the middle of the image and in its corners.
    sigmas: (f32, f32),
    iterations: usize,
    /// The slope, in full scale a pixel, at which half of the correction applies. Flatter parts get less.
    contrast: f32,
}

impl GaussianLucy {
    /// The planes that a run holds in memory.
    pub const PLANES: usize = Lucy::PLANES + 1;

    /// Deconvolves with each sigma, and blends the two results by the distance from the middle.
    pub fn run(self, observed: &Image, context: &Context) -> Result<Image> {
        let lucy = Lucy { iterations: self.iterations, step: None, prior: None, stop: None };
        let restore = |sigma: f32| {
            if !(0.0..=MAX_SIGMA).contains(&sigma) {
                return Err(Error::Invalid(format!("a PSF cannot have a sigma of {sigma}")));
            }
            lucy.run(observed, &Kernel::gaussian(sigma), context)
        };
        let mut result = restore(self.sigmas.0)?;
        let corners = (self.sigmas.1 != self.sigmas.0).then(|| restore(self.sigmas.1)).transpose()?;
        let Shape { width, height, .. } = observed.shape();
        let middle_x = width as f32 / 2.0;
        let middle_y = height as f32 / 2.0;
        result.data_mut().par_chunks_mut(width).enumerate().try_for_each(|(y, row)| {
            let [above, observed_row, below] =
                [y.saturating_sub(1), y, (y + 1).min(height - 1)].map(|y| observed.row(0, y));
            for (x, value) in row.iter_mut().enumerate() {
                if let Some(corners) = &corners {
                    let squared_radius = (x as f32 - middle_x).powi(2) + (y as f32 - middle_y).powi(2);
                    *value += (squared_radius / (middle_x.powi(2) + middle_y.powi(2))).sqrt()
                        * (corners.row(0, y)[x] - *value);
                }
                if self.contrast > 0.0 {
                    let across = observed_row[(x + 1).min(width - 1)] - observed_row[x.saturating_sub(1)];
                    let slope = (across.powi(2) + (below[x] - above[x]).powi(2)) / 4.0;
                    *value = observed_row[x] + (*value - observed_row[x]) * slope / (slope + self.contrast.powi(2));
                }
            }
            context.check()
        })?;
        Ok(result)
    }
}
