//! Pixels in memory.

use crate::buffer::Buffer;
use crate::{Context, Frame, Origin, Result, tiling};
use rayon::prelude::*;
use starpipe_kernels::{Shape, Tile, TileMut, TileRef};

/// A tile of `f32` samples that owns its memory.
pub type Image = Tile<Buffer>;

/// An image whose pixels are not yet set.
pub fn uninitialised(shape: Shape) -> Result<Image> {
    Ok(Tile::new(Buffer::new(shape.samples())?, shape))
}

/// Pulls a whole frame into memory, on all threads.
pub fn collect(frame: &dyn Frame, context: &Context) -> Result<Image> {
    let shape = frame.shape();
    let mut image = uninitialised(shape)?;
    let rows = tiling::band_height(frame, context);
    let row_length = shape.width * shape.channels;
    let pass = context.pass(shape.height);
    image.data_mut().par_chunks_mut(rows * row_length).enumerate().try_for_each(|(index, band)| {
        let height = band.len() / row_length;
        frame.fill(Origin::row(index * rows), &mut Tile::new(band, Shape { height, ..shape }))?;
        pass.advance(height)
    })?;
    Ok(image)
}

impl Frame for Image {
    fn shape(&self) -> Shape {
        Tile::shape(self)
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        out.copy_from(&self.crop(origin.x, origin.y, origin.channel, out.shape()));
        Ok(())
    }

    fn in_memory(&self) -> Option<TileRef<'_>> {
        Some(self.view())
    }
}
