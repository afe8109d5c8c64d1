//! Mirroring and transposing. With a flip of the rows, they give every quarter turn and reflection.

use starpipe_frame::{Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut};

/// The source rows that are gathered from at a time, which stay in the cache.
const BLOCK: usize = 32;

/// A frame with its columns in reverse order.
pub struct Mirror(pub SharedFrame);

impl Frame for Mirror {
    fn shape(&self) -> Shape {
        self.0.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        self.0.fill(Origin { x: self.shape().width - origin.x - shape.width, ..origin }, out)?;
        for y in 0..shape.height {
            (0..shape.channels).for_each(|channel| out.row_mut(channel, y).reverse());
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.0.overhead()
    }
}

/// A frame with its rows and columns swapped.
pub struct Transpose(pub SharedFrame);

fn transposed(shape: Shape) -> Shape {
    Shape { width: shape.height, height: shape.width, ..shape }
}

impl Frame for Transpose {
    fn shape(&self) -> Shape {
        transposed(self.0.shape())
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let pixels = read(&*self.0, Origin { x: origin.y, y: origin.x, ..origin }, transposed(shape))?;
        let pixels = pixels.view();
        for left in (0..shape.width).step_by(BLOCK) {
            for channel in 0..shape.channels {
                let rows: [&[f32]; BLOCK] =
                    std::array::from_fn(|index| pixels.row(channel, (left + index).min(shape.width - 1)));
                for y in 0..shape.height {
                    out.row_mut(channel, y)[left..].iter_mut().zip(&rows).for_each(|(value, row)| *value = row[y]);
                }
            }
        }
        Ok(())
    }

    /// A low band would use only a part of each cache line of the source.
    fn overhead(&self) -> Overhead {
        self.0.overhead().with_halo(8)
    }
}
