//! Reads and writes PNG.

use crate::pictures::canvas::{Coding, in_order};
use crate::pictures::error::damaged;
use crate::pictures::memory::reserve;
use crate::pictures::raster::{Layout, Sample, to_native};
use crate::pictures::{Info, Input, Output, Raster, Result, Size, png_chunks};
use png::{BitDepth, ColorType, Transformations};
use std::fs::File;
use std::io::{self, BufReader, Write};

/// Deflate shrinks data at most 1032 times, and a pixel takes at least one bit.
const MAX_PIXELS_PER_BYTE: usize = 8 * 1032;

fn open(input: &Input) -> Result<(png::Reader<BufReader<File>>, Size, Sample)> {
    let mut decoder = png::Decoder::new(input.reader()?);
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    let samples = if header.color_type == ColorType::Indexed { 3 } else { header.color_type.samples() };
    let size = input.checked_size(header.width as usize, header.height as usize, samples, MAX_PIXELS_PER_BYTE)?;
    let sample = if header.bit_depth == BitDepth::Sixteen { Sample::U16 } else { Sample::U8 };
    Ok((decoder.read_info().map_err(damaged)?, size, sample))
}

/// Reads the header, with its profile and the time of the exposure.
pub fn describe(input: &Input) -> Result<Info> {
    let (reader, size, sample) = open(input)?;
    let profile = reader.info().icc_profile.as_ref().map(|profile| profile.to_vec());
    let mut info = Info { profile, ..Info::plain(size, sample.depth()) };
    png_chunks::exif(input)?.add_cards(&mut info.cards);
    Ok(info)
}

/// Reads the pixels, and tests every checksum.
pub fn decode(input: &Input) -> Result<Raster> {
    let (mut reader, size, sample) = open(input)?;
    let length = reader.output_buffer_size().unwrap_or(0);
    let _samples = reserve(length)?;
    let mut bytes = vec![0; length];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    // The last checksum follows the last pixel.
    reader.finish().map_err(damaged)?;
    to_native(&mut bytes, sample.bytes(), true);
    Raster::new(size, sample, Layout::interleaved(size.width, frame.color_type.samples()), bytes)
}

/// How a PNG file is encoded.
#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    /// Whether a sample has 16 bits, and not 8.
    pub is_16_bit: bool,
    /// An ICC profile to embed.
    pub profile: Option<&'a [u8]>,
    /// The resolution to state.
    pub dots_per_inch: Option<f64>,
    /// Whether a text chunk names Starpipe as the file's maker.
    pub is_marked: bool,
}

/// Writes a whole file of the big-endian samples that `write_rows` gives, top row first. Every PNG file of ours is
/// made here.
pub fn encode<E: From<io::Error>>(
    size: Size,
    settings: Settings,
    out: impl Write,
    write_rows: impl FnOnce(&mut dyn Write) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    const INCHES_PER_METRE: f64 = 1.0 / 0.0254;
    const CHUNK_BYTES: usize = 64 << 10;
    let mut info = png::Info::with_size(size.width as u32, size.height as u32);
    info.color_type = if size.channels == 3 { ColorType::Rgb } else { ColorType::Grayscale };
    info.bit_depth = if settings.is_16_bit { BitDepth::Sixteen } else { BitDepth::Eight };
    info.icc_profile = settings.profile.map(Into::into);
    info.pixel_dims = settings.dots_per_inch.map(|dots_per_inch| {
        let dots_per_metre = (dots_per_inch * INCHES_PER_METRE).round() as u32;
        png::PixelDimensions { xppu: dots_per_metre, yppu: dots_per_metre, unit: png::Unit::Meter }
    });
    let mut encoder = png::Encoder::with_info(out, info).map_err(io::Error::from)?;
    encoder.set_compression(png::Compression::Fast);
    if settings.is_marked {
        encoder.add_text_chunk("Software".into(), "Starpipe".into()).map_err(io::Error::from)?;
    }
    let mut writer = encoder.write_header().map_err(io::Error::from)?;
    let mut stream = writer.stream_writer_with_size(CHUNK_BYTES).map_err(io::Error::from)?;
    write_rows(&mut stream)?;
    stream.finish().map_err(io::Error::from)?;
    Ok(writer.finish().map_err(io::Error::from)?)
}

/// Writes a picture with 8 bits a sample if it asks for that, and else with 16.
pub fn write(output: &Output, file: &mut impl Write) -> Result<()> {
    let settings = Settings { is_16_bit: output.bits != 8, profile: output.profile, ..Default::default() };
    let coding = if settings.is_16_bit { Coding::Big16 } else { Coding::Byte };
    encode(output.size(), settings, file, |rows| {
        in_order(&output.bands(), |band| output.pack_pixels(band.clone(), coding), |bytes| Ok(rows.write_all(&bytes)?))
    })
}
