//! Frames as 8-bit pictures for a screen: resized by [`resize`], then coloured by [`paint`].

pub mod jpeg;
pub mod paint;
pub mod png;
pub mod resize;

use paint::Style;
use rayon::prelude::*;
use resize::{Resizer, Size};
use starpipe_frame::{Context, Error, Frame, Result, tiling};
use starpipe_kernels::Shape;

/// Top row first, with the channels of a pixel together.
pub struct Bitmap {
    pub shape: Shape,
    pub bytes: Vec<u8>,
}

pub fn render(
    frame: &dyn Frame,
    mask: Option<&dyn Frame>,
    size: Size,
    style: &Style,
    context: &Context,
) -> Result<Bitmap> {
    let source = frame.shape();
    style.check(source, mask.map(Frame::shape))?;
    let resizer = Resizer::new(source, size)?;
    let channels = style.channels(source.channels, mask.map(|mask| mask.shape().channels));
    let shape = Shape { width: size.width, height: size.height, channels };
    let mut bytes = allocate(shape, context)?;

    // A band keeps to the size of the frame's own bands, on the side of the resizing that has more pixels.
    let growth = size.step[1].max(1.0 / size.step[0]);
    let rows = (tiling::band_height(frame, context) as f64 / growth).ceil().max(1.0) as usize;
    let line = shape.width * channels;
    context.expect(shape.height);
    bytes.par_chunks_mut(rows * line).enumerate().try_for_each(|(index, band)| {
        let wanted = index * rows..index * rows + band.len() / line;
        let pixels = resizer.rows(frame, wanted.clone(), context)?;
        let mask = mask.map(|mask| resizer.rows(mask, wanted.clone(), context)).transpose()?;
        for (y, out) in band.chunks_mut(line).enumerate() {
            style.paint_row(&pixels, mask.as_ref(), y, out);
        }
        context.advance(wanted.len())
    })?;
    Ok(Bitmap { shape, bytes })
}

fn allocate(shape: Shape, context: &Context) -> Result<Vec<u8>> {
    let (length, mut bytes) = (shape.samples(), Vec::new());
    context.require_memory(length)?;
    bytes.try_reserve_exact(length).map_err(|_| Error::Memory(length))?;
    bytes.resize(length, 0);
    Ok(bytes)
}
