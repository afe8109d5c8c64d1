//! The hot and warm pixels of a sensor that has no dark: what its first frames show beyond the stack.

use super::candidate::Development;
use super::model::{Shot, distance, inverse, typical_factor};
use crate::Opener;
use rayon::prelude::*;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Mosaic, Result, SharedFrame};
use starpipe_kernels::Shape;
use starpipe_measure::sky::Verdict;
use starpipe_steps::calibration::pattern::Residuals;
use starpipe_steps::geometry::Crop;
use starpipe_steps::{Interpolation, Step, pointwise};
use std::sync::Arc;

/// Fewer lights would leave more of their noise in the pattern than it takes out.
const MIN_LIGHTS: usize = 8;
/// The pattern is learnt in bands of this many rows, which bounds the memory. It is even, as a Bayer pattern needs.
const BAND_ROWS: usize = 96;
/// A pattern below this share of its own error is left in: under a fifth of it could be removed.
const MIN_SPREAD_TO_ERROR: f32 = 0.5;

/// An image that is subtracted like a dark.
pub struct Pattern {
    /// The `pattern_key` of the lights that show it.
    pub key: String,
    pub pixels: Arc<Image>,
}

impl Pattern {
    /// The pattern, if it is that of this light.
    pub fn of(&self, light: &SharedFrame, development: &Development) -> Option<SharedFrame> {
        let fits = development.pattern_key.as_ref() == Some(&self.key) && light.shape() == self.pixels.shape();
        fits.then(|| self.pixels.clone() as SharedFrame)
    }
}

/// A light to learn from.
pub struct Example<'a> {
    pub pixels: &'a SharedFrame,
    pub shot: &'a Shot,
    pub verdict: &'a Verdict,
}

impl Example<'_> {
    /// The stack's picture on this light's pixels, and as bright as it is there.
    fn expected_sky(&self, picture: &SharedFrame, context: &Context) -> Result<SharedFrame> {
        let sensor = self.pixels.shape();
        let warp = Step::Warp {
            matrix: inverse(&self.shot.matrix)?.by_rows(),
            width: sensor.width,
            height: sensor.height,
            interpolation: Interpolation::Cubic,
            clamp: false,
            clamp_margin: None,
            distortions: None,
            edge: None,
            overhang: None,
        };
        let moved = Opener::new(context).wrap(picture.clone(), &warp, context)?;
        Ok(pointwise::rescale(moved, 0.0, typical_factor(self.verdict, picture.shape()), context.level))
    }
}

/// Learns from lights of one size. Gives nothing if the pattern is too faint, or cannot be told from the sky.
pub fn learn(
    lights: &[Example],
    mosaic: Option<&Mosaic>,
    picture: &SharedFrame,
    context: &Context,
) -> Result<Option<Image>> {
    if lights.len() < MIN_LIGHTS || !sky_moves(lights) {
        return Ok(None);
    }
    let sensor = lights[0].pixels.shape();
    let skies = lights.iter().map(|light| light.expected_sky(picture, context)).collect::<Result<Vec<_>>>()?;
    let band = |index: usize| {
        let corner = (0, (index * BAND_ROWS) as isize);
        let size = (sensor.width, BAND_ROWS.min(sensor.height - index * BAND_ROWS));
        let cut = |frame: &SharedFrame| Crop { source: frame.clone(), corner, size };
        let mut residuals = Residuals::new(Shape { height: size.1, ..sensor }, mosaic.cloned())?;
        for (light, sky) in lights.iter().zip(&skies) {
            residuals.add(&cut(light.pixels), Some(&cut(sky)), context)?;
        }
        Ok(residuals)
    };
    // The middle band tells whether the others are worth their time.
    let strength = band(sensor.height / BAND_ROWS / 2)?.means().strength();
    if strength.spread <= MIN_SPREAD_TO_ERROR * strength.error {
        return Ok(None);
    }
    let mut pattern = image::uninitialised(sensor)?;
    let rows = pattern.data_mut().par_chunks_mut(BAND_ROWS * sensor.width * sensor.channels);
    rows.enumerate().try_for_each(|(index, rows)| -> Result<()> {
        rows.copy_from_slice(band(index)?.means().pattern(context)?.data());
        Ok(())
    })?;
    Ok(Some(pattern))
}

/// Whether the centres of most pairs of lights are more than a star's width apart. Otherwise the stack holds the
/// pattern too, and the stars would be learnt in its place.
fn sky_moves(lights: &[Example]) -> bool {
    let fwhm = lights[0].shot.survey.field.quality().fwhm;
    let centres: Vec<(f32, f32)> = lights.iter().map(|light| light.shot.on_stack((0.5, 0.5))).collect();
    let apart = |&centre: &(f32, f32)| centres.iter().filter(|&&other| distance(centre, other) > fwhm).count();
    2 * centres.iter().map(apart).sum::<usize>() > centres.len() * centres.len()
}
