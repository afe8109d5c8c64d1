//! Frames as 8-bit pictures for a screen: resized by [`resize`], then coloured by [`paint`].

pub mod paint;
pub mod resize;

use paint::Style;
use rayon::prelude::*;
use resize::{Resizer, Size};
use starpipe_formats::pictures::{self, Bitmap};
use starpipe_frame::ledger::{self, Reserved};
use starpipe_frame::{Context, Error, Frame, Result, tiling};
use starpipe_kernels::Shape;

/// Draws a frame, and its mask if it has one, at the given size.
pub fn render(
    frame: &dyn Frame,
    mask: Option<&dyn Frame>,
    size: Size,
    style: &Style,
    context: &Context,
) -> Result<Reserved<Bitmap>> {
    let source = frame.shape();
    style.check(source, mask.map(Frame::shape))?;
    let resizer = Resizer::new(source, size)?;
    let channels = style.channels(source.channels, mask.map(|mask| mask.shape().channels));
    let shape = Shape { width: size.width, height: size.height, channels };
    context.require_memory(shape.samples())?;
    let reservation = ledger::reserve(shape.samples())?;
    let mut bytes = allocate(shape.samples())?;

    // A band has about as many pixels as one of the frame's own, on the side of the resizing that has more.
    let band_scale = size.step[1].max(1.0 / size.step[0]);
    let band_rows = (tiling::band_height(frame, context) as f64 / band_scale).ceil().max(1.0) as usize;
    let row_bytes = shape.width * channels;
    context.expect(shape.height);
    bytes.par_chunks_mut(band_rows * row_bytes).enumerate().try_for_each(|(index, band)| {
        let wanted = index * band_rows..index * band_rows + band.len() / row_bytes;
        let pixels = resizer.resize_rows(frame, wanted.clone(), context)?;
        let mask = mask.map(|mask| resizer.resize_rows(mask, wanted.clone(), context)).transpose()?;
        for (y, out) in band.chunks_mut(row_bytes).enumerate() {
            style.paint_row(&pixels, mask.as_ref(), y, out);
        }
        context.advance(wanted.len())
    })?;
    let size = pictures::Size { width: size.width, height: size.height, channels };
    Ok(reservation.attach(Bitmap { size, bytes }))
}

fn allocate(length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length).map_err(|_| Error::Memory(length))?;
    bytes.resize(length, 0);
    Ok(bytes)
}
