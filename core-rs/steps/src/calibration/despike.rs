//! Removes hot pixels and cosmic-ray hits that are one pixel wide, without a dark.

use starpipe_frame::{Border, Context, Frame, Origin, Overhead, Result, SharedFrame, read_around};
use starpipe_kernels::{Level, Shape, TileMut, spikes};
use starpipe_measure::sample::Sample;

/// Noise is measured between pixels this far apart, which have the same colour on a Bayer sensor.
const NOISE_LAG_PIXELS: usize = 2;

/// A frame whose lone bright pixels are replaced from their neighbours.
pub struct Despike {
    source: SharedFrame,
    /// The distance between pixels of one colour.
    pitch: usize,
    /// How far above its neighbours a spike stands, as a fraction of full scale.
    threshold: f32,
    level: Level,
}

impl Despike {
    /// Measures the frame's noise, and sets the threshold to `sigmas` times that.
    pub fn new(source: SharedFrame, sigmas: f32, cfa: bool, context: &Context) -> Result<Self> {
        let threshold = sigmas * Sample::take(&*source, context)?.noise(0, NOISE_LAG_PIXELS);
        Ok(Self { source, pitch: if cfa { 2 } else { 1 }, threshold, level: context.level })
    }
}

impl Frame for Despike {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let pixels = read_around(&*self.source, origin, out.shape(), spikes::HALO, Border::Mirror)?;
        spikes::remove(self.level, &pixels.view(), self.pitch, self.threshold, out);
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(spikes::HALO)
    }
}
