//! Richardson-Lucy deconvolution (Richardson 1972, Lucy 1974).

use super::priors::Prior;
use super::{BLOCK, crop_like, largest_magnitude};
use crate::fourier::blocks::{self, for_blocks};
use crate::fourier::{Convolver, Kernel};
use serde::{Deserialize, Serialize};
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Result};
use starpipe_kernels::{TileMut, TileRef, pointwise};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use ts_rs::TS;

/// Changes are added up as whole multiples of this, so that the order of the blocks does not matter.
const CHANGE_UNIT: f64 = 1e-9;
/// Where the blurred estimate is below this fraction of the peak, it is too near 0 to divide by.
const MIN_MODEL_FRACTION: f32 = 1e-6;
/// Bounds the prior's term, so that the divisor of an update stays well above 0.
const MAX_PRIOR_PULL: f32 = 0.5;

/// The options of a Richardson-Lucy deconvolution.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[ts(rename = "LucyOptions")]
pub struct Lucy {
    /// The most iterations to run.
    pub iterations: usize,
    /// The step of a gradient descent, as a fraction of the brightest pixel. Without it the update is multiplicative.
    #[ts(optional)]
    pub step: Option<f32>,
    /// The regularisation, and its weight.
    #[ts(optional)]
    pub prior: Option<(Prior, f32)>,
    /// Ends early once pixels change by less than this share, on average.
    #[ts(optional)]
    pub stop: Option<f32>,
}

impl Lucy {
    /// The planes that a run without a prior holds in memory.
    pub const PLANES: usize = 2;

    /// Deconvolves one plane.
    pub fn run(self, observed: &Image, psf: &Kernel, context: &Context) -> Result<Image> {
        let shape = observed.shape();
        let level = context.level;
        let psf = psf.normalised()?;
        let blur = Convolver::new(&psf, shape, None, context)?;
        let spread_back = Convolver::new(&psf.reversed(), shape, None, context)?;
        let peak = largest_magnitude(observed, context);
        // The method needs light that is nowhere negative.
        let pedestal = (-2.0 * pointwise::extremes(level, &observed.view()).0).max(0.0);
        let min_model = MIN_MODEL_FRACTION * peak;
        let step = self.step.map(|step| step * peak);
        let mut estimate = image::uninitialised(shape)?;
        let mut ratios = image::uninitialised(shape)?;
        pointwise::zip(level, &mut estimate.view_mut(), &observed.view(), move |_, value| value + pedestal);
        let mut descent = self.prior.map(|_| image::uninitialised(shape)).transpose()?;
        let update = move |value: f32, factor: f32| match step {
            Some(step) => (value + step * (factor - 1.0)).max(0.0),
            None => value * factor,
        };
        let pass = context.pass(self.iterations);
        for _ in 0..self.iterations {
            blur.apply(&estimate, &mut ratios, |origin, blurred, ratio| {
                ratio.copy_from(blurred);
                let observed = crop_like(observed, origin, ratio);
                let quotient = move |model: f32, measured: f32| {
                    if model > min_model { (measured + pedestal) / model } else { 1.0 }
                };
                pointwise::zip(level, ratio, &observed, quotient);
            })?;
            if let Some(((prior, _), descent)) = self.prior.zip(descent.as_mut()) {
                for_blocks(descent, BLOCK, context, |origin, out| prior.descent(&estimate, origin, out), blocks::copy)?;
            }
            let change = AtomicU64::new(0);
            spread_back.apply(&ratios, &mut estimate, |origin, factors, values| {
                if self.stop.is_some() {
                    change.fetch_add((relative_change(values, factors, update) / CHANGE_UNIT) as u64, Relaxed);
                }
                pointwise::zip(level, values, factors, update);
                if let Some(((_, weight), descent)) = self.prior.zip(descent.as_ref()) {
                    let descent = crop_like(descent, origin, values);
                    let smooth = move |value, slope: f32| {
                        update(value, 1.0 / (1.0 - (weight * slope).clamp(-MAX_PRIOR_PULL, MAX_PRIOR_PULL)))
                    };
                    pointwise::zip(level, values, &descent, smooth);
                }
            })?;
            pass.advance(1)?;
            let mean_change = change.into_inner() as f64 * CHANGE_UNIT / shape.samples() as f64;
            if self.stop.is_some_and(|limit| mean_change < f64::from(limit)) {
                break;
            }
        }
        pointwise::map(level, &mut estimate.view_mut(), move |value| value - pedestal);
        Ok(estimate)
    }
}

/// The sum, over a tile, of the fraction by which an update changes each pixel.
fn relative_change(values: &TileMut, factors: &TileRef, update: impl Fn(f32, f32) -> f32) -> f64 {
    let pairs = (0..values.shape().height).flat_map(|y| values.row(0, y).iter().zip(factors.row(0, y)));
    let positive = pairs.filter(|&(&value, _)| value > 0.0);
    positive.map(|(&value, &factor)| f64::from((update(value, factor) / value - 1.0).abs().min(1.0))).sum()
}
