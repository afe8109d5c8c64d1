use super::Bitmap;
use std::io::{self, Write};

const INCHES_PER_METRE: f64 = 1.0 / 0.0254;

pub fn write_bitmap(bitmap: &Bitmap, dots_per_inch: f64, out: impl Write) -> io::Result<()> {
    let mut encoder = png::Encoder::new(out, bitmap.shape.width as u32, bitmap.shape.height as u32);
    encoder.set_color(if bitmap.shape.channels == 3 { png::ColorType::Rgb } else { png::ColorType::Grayscale });
    encoder.set_compression(png::Compression::Fast);
    let density = (dots_per_inch * INCHES_PER_METRE).round() as u32;
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: density, yppu: density, unit: png::Unit::Meter }));
    // The daemon knows our pictures by this.
    encoder.add_text_chunk("Software".into(), "Starpipe".into())?;
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer_with_size(1 << 16)?;
    stream.write_all(&bitmap.bytes)?;
    stream.finish()?;
    Ok(writer.finish()?)
}
