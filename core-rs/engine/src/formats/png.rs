use crate::frame::{Frame, read, tiling};
use crate::preview::Bitmap;
use crate::{Context, Result};
use starpipe_kernels::Shape;
use starpipe_kernels::codec::to_integer;
use std::io::{self, Write};

const INCHES_PER_METRE: f64 = 1.0 / 0.0254;

fn encoder<W: Write>(out: W, shape: Shape, eight_bits: bool) -> png::Encoder<'static, W> {
    let mut encoder = png::Encoder::new(out, shape.width as u32, shape.height as u32);
    encoder.set_color(if shape.channels == 3 { png::ColorType::Rgb } else { png::ColorType::Grayscale });
    encoder.set_depth(if eight_bits { png::BitDepth::Eight } else { png::BitDepth::Sixteen });
    encoder.set_compression(png::Compression::Fast);
    encoder
}

pub fn write_bitmap(bitmap: &Bitmap, dots_per_inch: f64, out: impl Write) -> io::Result<()> {
    let mut encoder = encoder(out, bitmap.shape, true);
    let density = (dots_per_inch * INCHES_PER_METRE).round() as u32;
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: density, yppu: density, unit: png::Unit::Meter }));
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer_with_size(1 << 16)?;
    stream.write_all(&bitmap.bytes)?;
    stream.finish()?;
    Ok(writer.finish()?)
}

/// Writes a frame with its last stored row on top, the way FITS images are shown. `failed` words an output error.
pub fn write(
    frame: &dyn Frame,
    eight_bits: bool,
    out: impl Write,
    failed: impl Fn(io::Error) -> crate::Error,
    context: &Context,
) -> Result<()> {
    let shape = frame.shape();
    let encoder = encoder(out, shape, eight_bits);
    let mut writer = encoder.write_header().map_err(|error| failed(error.into()))?;
    let mut stream = writer.stream_writer_with_size(1 << 16).map_err(|error| failed(error.into()))?;

    let size = if eight_bits { 1 } else { 2 };
    let mut line = vec![0; shape.width * shape.channels * size];
    for (origin, band) in tiling::bands(frame, context).into_iter().rev() {
        let pixels = read(frame, origin, band)?;
        for y in (0..band.height).rev() {
            for channel in 0..shape.channels {
                let places = line[channel * size..].chunks_mut(shape.channels * size);
                for (bytes, &value) in places.zip(pixels.view().row(channel, y)) {
                    if eight_bits {
                        bytes[0] = to_integer(value, 255.0) as u8;
                    } else {
                        bytes[..2].copy_from_slice(&(to_integer(value, 65535.0) as u16).to_be_bytes());
                    }
                }
            }
            stream.write_all(&line).map_err(&failed)?;
        }
        context.advance(band.samples())?;
    }
    stream.finish().map_err(|error| failed(error.into()))?;
    writer.finish().map_err(|error| failed(error.into()))
}
