//! Jobs that transform images, and that draw, estimate, read and keep kernels.

use super::{Job, Table};
use crate::open;
use crate::registry::Handle;
use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Result, image};
use starpipe_kernels::Shape;
use starpipe_steps::Recipe;
use starpipe_steps::fourier::psf::{Blind, Profile};
use starpipe_steps::fourier::{Kernel, spectrum};
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<FourierTransform>("fourierTransform");
    table.add::<DrawPsf>("drawPsf");
    table.add::<EstimatePsf>("estimatePsf");
    table.add::<ReadKernel>("readKernel");
    table.add::<KeepKernel>("keepKernel");
}

/// Transforms a frame, and keeps its modulus and its phase as images in memory.
#[derive(Deserialize, TS)]
pub struct FourierTransform {
    recipe: Recipe,
}

/// Two images in memory, and what the modulus of each channel was divided by.
#[derive(Serialize, TS)]
pub struct KeptSpectrum {
    modulus: Handle<Image>,
    phase: Handle<Image>,
    norms: Vec<f32>,
}

impl Job for FourierTransform {
    type Output = KeptSpectrum;

    fn run(self, context: &Context) -> Result<KeptSpectrum> {
        let frame = open(&self.recipe, context)?;
        let spectrum::Spectrum { modulus, phase, norms } = spectrum::analyse(&*frame, context)?;
        Ok(KeptSpectrum { modulus: Handle::new(modulus), phase: Handle::new(phase), norms })
    }
}

/// Draws a profile as a kernel of `side` pixels, with a sum of 1.
#[derive(Deserialize, TS)]
pub struct DrawPsf {
    profile: Profile,
    side: usize,
}

impl Job for DrawPsf {
    type Output = Kernel;

    fn run(self, _: &Context) -> Result<Kernel> {
        self.profile.draw(self.side).normalised()
    }
}

/// Estimates a PSF of `side` pixels from the image alone.
#[derive(Deserialize, TS)]
pub struct EstimatePsf {
    recipe: Recipe,
    method: Blind,
    side: usize,
}

impl Job for EstimatePsf {
    type Output = Kernel;

    fn run(self, context: &Context) -> Result<Kernel> {
        self.method.estimate(&*open(&self.recipe, context)?, self.side, context)
    }
}

/// Gives the mean of a small image's channels as a kernel.
#[derive(Deserialize, TS)]
pub struct ReadKernel {
    recipe: Recipe,
}

impl Job for ReadKernel {
    type Output = Kernel;

    fn run(self, context: &Context) -> Result<Kernel> {
        let frame = open(&self.recipe, context)?;
        let plane = starpipe_steps::fourier::luminance(&*frame, context)?;
        Ok(Kernel::padded(&plane.data().chunks(frame.shape().width).collect::<Vec<_>>()))
    }
}

/// Makes a kernel an image with a peak of 1, and gives the number that it is kept under.
#[derive(Deserialize, TS)]
pub struct KeepKernel {
    kernel: Kernel,
}

impl Job for KeepKernel {
    type Output = Handle<Image>;

    fn run(self, _: &Context) -> Result<Self::Output> {
        self.kernel.check()?;
        let (width, height) = self.kernel.size();
        let weights = self.kernel.weights();
        let peak = weights.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        let mut image = image::uninitialised(Shape { width, height, channels: 1 })?;
        image.data_mut().iter_mut().zip(weights).for_each(|(pixel, weight)| *pixel = weight / peak);
        Ok(Handle::new(image))
    }
}
