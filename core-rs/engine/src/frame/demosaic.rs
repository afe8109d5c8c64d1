use super::{Border, Frame, Mosaic, Origin, Overhead, SharedFrame, read_padded};
use crate::buffer::Buffer;
use crate::{Error, Result};
use starpipe_kernels::{Level, Shape, TileMut, rcd};

pub struct Demosaic {
    source: SharedFrame,
    red: (usize, usize),
    level: Level,
}

impl Demosaic {
    pub fn new(source: SharedFrame, mosaic: &Mosaic, level: Level) -> Result<Self> {
        let red =
            mosaic.bayer_red().ok_or_else(|| Error::Invalid("the colour pattern is not a Bayer pattern".into()))?;
        if source.shape().channels != 1 {
            return Err(Error::Invalid("a colour image cannot be debayered".into()));
        }
        Ok(Self { source, red, level })
    }
}

impl Frame for Demosaic {
    fn shape(&self) -> Shape {
        Shape { channels: 3, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let halo = rcd::halo(origin.channel, shape.channels);
        // The kernel knows one pattern, so the mosaic is read from a red site on.
        let (x, y) = (halo + (origin.x + self.red.0) % 2, halo + (origin.y + self.red.1) % 2);
        let (width, height) =
            ((x + shape.width + halo).next_multiple_of(2), (y + shape.height + halo).next_multiple_of(2));
        let corner = (origin.x as isize - x as isize, origin.y as isize - y as isize);
        let mosaic = read_padded(&*self.source, corner, 0, Shape { width, height, channels: 1 }, Border::Mirror)?;
        rcd::demosaic(
            self.level,
            &mosaic.view(),
            self.red.0,
            (x, y),
            origin.channel,
            out,
            &mut Buffer::new(rcd::SCRATCH)?,
        );
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(rcd::halo(0, 3))
    }
}
