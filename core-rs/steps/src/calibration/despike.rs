use starpipe_frame::{Border, Context, Frame, Origin, Overhead, Result, SharedFrame, read_around};
use starpipe_kernels::{Level, Shape, TileMut, spikes};
use starpipe_measure::sample::Sample;

pub struct Despike {
    source: SharedFrame,
    pitch: usize,
    threshold: f32,
    level: Level,
}

impl Despike {
    pub fn new(source: SharedFrame, sigmas: f32, cfa: bool, context: &Context) -> Result<Self> {
        let threshold = sigmas * Sample::take(&*source, context)?.noise(0, 2);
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
