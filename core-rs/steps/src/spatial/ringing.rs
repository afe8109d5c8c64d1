//! Clamping of a sharp interpolation against a smooth one.

use starpipe_frame::{Border, Error, Frame, Origin, Overhead, Result, SharedFrame, read_around};
use starpipe_kernels::warp::RINGING;
use starpipe_kernels::{Shape, TileMut};

/// Takes `smooth` wherever `sharp` rings below it, at the pixel or at one of its four neighbours.
pub struct Clamp {
    sharp: SharedFrame,
    smooth: SharedFrame,
}

impl Clamp {
    /// Fails unless both frames have the same shape.
    pub fn new(sharp: SharedFrame, smooth: SharedFrame) -> Result<Self> {
        if sharp.shape() != smooth.shape() {
            return Err(Error::Invalid(format!("a frame of {} cannot clamp one of {}", smooth.shape(), sharp.shape())));
        }
        Ok(Self { sharp, smooth })
    }
}

impl Frame for Clamp {
    fn shape(&self) -> Shape {
        self.sharp.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let width = shape.width;
        let sharp_pixels = read_around(&*self.sharp, origin, shape, 1, Border::Repeat)?;
        let smooth_pixels = read_around(&*self.smooth, origin, shape, 1, Border::Repeat)?;
        let sharp = sharp_pixels.view();
        let smooth = smooth_pixels.view();
        let mut ringing = vec![false; width];
        for channel in 0..shape.channels {
            for y in 0..shape.height {
                ringing.fill(false);
                for (column, row) in [(1, y), (0, y + 1), (1, y + 1), (2, y + 1), (1, y + 2)] {
                    let pairs = sharp.row(channel, row)[column..].iter().zip(&smooth.row(channel, row)[column..]);
                    ringing.iter_mut().zip(pairs).for_each(|(rings, (&own, &guide))| *rings |= own < RINGING * guide);
                }
                let pairs = sharp.row(channel, y + 1)[1..].iter().zip(&smooth.row(channel, y + 1)[1..]);
                for ((pixel, &rings), (&own, &guide)) in out.row_mut(channel, y).iter_mut().zip(&ringing).zip(pairs) {
                    *pixel = if rings { guide } else { own };
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.sharp.overhead().max(self.smooth.overhead()).with_halo(1)
    }
}
