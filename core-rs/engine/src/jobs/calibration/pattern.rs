//! Learns a sensor's pattern from its lights.

use crate::Opener;
use crate::jobs::Job;
use crate::registry::Handle;
use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Mosaic, Origin, Result, read};
use starpipe_kernels::pointwise;
use starpipe_steps::Recipe;
use starpipe_steps::calibration::pattern::{Residuals, Strength};
use ts_rs::TS;

/// An image to subtract from the lights, and what was measured of it.
#[derive(Serialize, TS)]
pub struct LearntPattern {
    pixels: Handle<Image>,
    /// How many of its samples are not 0.
    count: usize,
    strength: Strength,
}

impl LearntPattern {
    fn new(pixels: Image, strength: Strength) -> Self {
        let count = pixels.data().iter().filter(|&&value| value != 0.0).count();
        Self { pixels: Handle::new(pixels), count, strength }
    }
}

/// Finds the hot and cold pixels that are sharper than a star.
#[derive(Deserialize, TS)]
pub struct FindLonePixels {
    lights: Vec<Recipe>,
    /// The colour filters, if the lights are raw colour frames.
    #[ts(optional)]
    mosaic: Option<Mosaic>,
    /// The width of the sharpest stars, in pixels.
    fwhm: f32,
}

impl Job for FindLonePixels {
    type Output = LearntPattern;

    fn run(self, context: &Context) -> Result<LearntPattern> {
        let residuals = sum_residuals(&self.lights, &[], self.mosaic.as_ref(), context)?;
        let means = residuals.means();
        Ok(LearntPattern::new(means.lone_pixels(self.fwhm, self.mosaic.as_ref(), context)?, means.strength()))
    }
}

/// Learns the level of every pixel, from what the lights show beyond the sky.
#[derive(Deserialize, TS)]
pub struct LearnPattern {
    lights: Vec<Recipe>,
    /// For each light, a stack of the night on its pixels. For raw colour frames it is in colour.
    skies: Vec<Recipe>,
    #[ts(optional)]
    mosaic: Option<Mosaic>,
    /// The pattern that was already taken out of the lights. The result includes it.
    known: Recipe,
}

impl Job for LearnPattern {
    type Output = LearntPattern;

    fn run(self, context: &Context) -> Result<LearntPattern> {
        if self.skies.len() != self.lights.len() {
            return Err(Error::Invalid("each light needs its sky".into()));
        }
        let residuals = sum_residuals(&self.lights, &self.skies, self.mosaic.as_ref(), context)?;
        let means = residuals.means();
        let mut pattern = means.pattern(context)?;
        let known = crate::open(&self.known, context)?;
        if known.shape() != pattern.shape() {
            return Err(Error::Invalid(format!("a pattern of {} does not fit the lights", known.shape())));
        }
        let known = read(&*known, Origin::default(), known.shape())?;
        pointwise::zip(context.level, &mut pattern.view_mut(), &known.view(), |new, old| new + old);
        Ok(LearntPattern::new(pattern, means.strength()))
    }
}

/// Takes the lights in turn, so that one at a time is open and the sums do not depend on the threads.
fn sum_residuals(lights: &[Recipe], skies: &[Recipe], mosaic: Option<&Mosaic>, context: &Context) -> Result<Residuals> {
    let mut opener = Opener::new(context);
    let first = lights.first().ok_or_else(|| Error::Invalid("there are no lights to learn from".into()))?;
    let shape = opener.open(first, context)?.shape();
    let mut residuals = Residuals::new(shape, mosaic.cloned())?;
    context.expect(lights.len() * shape.height);
    for (index, light) in lights.iter().enumerate() {
        let sky = skies.get(index).map(|sky| opener.open(sky, context)).transpose()?;
        residuals.add(&*opener.open(light, context)?, sky.as_deref(), context)?;
    }
    Ok(residuals)
}
