//! Steps that move pixels without changing them.

use starpipe_frame::{Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut};

/// A rectangle of a frame. Whatever lies outside the frame has no data.
pub struct Crop {
    /// The frame to cut from.
    pub source: SharedFrame,
    /// The column and row of the rectangle's first pixel, which may be negative.
    pub corner: (isize, isize),
    /// The rectangle's width and height.
    pub size: (usize, usize),
}

impl Frame for Crop {
    fn shape(&self) -> Shape {
        Shape { width: self.size.0, height: self.size.1, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let source = self.source.shape();
        let left = self.corner.0 + origin.x as isize;
        let top = self.corner.1 + origin.y as isize;
        let x = left.max(0);
        let y = top.max(0);
        let width = ((left + shape.width as isize).min(source.width as isize) - x).max(0) as usize;
        let height = ((top + shape.height as isize).min(source.height as isize) - y).max(0) as usize;
        let inner = Shape { width, height, ..shape };
        if inner != shape {
            out.fill(0.0);
        }
        if inner.samples() == 0 {
            return Ok(());
        }
        let mut covered = out.crop_mut((x - left) as usize, (y - top) as usize, 0, inner);
        self.source.fill(Origin { x: x as usize, y: y as usize, ..origin }, &mut covered)
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead()
    }
}

/// A frame with its rows in reverse order.
pub struct Flip(pub SharedFrame);

impl Frame for Flip {
    fn shape(&self) -> Shape {
        self.0.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let pixels = read(&*self.0, Origin { y: self.shape().height - origin.y - shape.height, ..origin }, shape)?;
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                out.row_mut(channel, y).copy_from_slice(pixels.view().row(channel, shape.height - 1 - y));
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.0.overhead()
    }
}
