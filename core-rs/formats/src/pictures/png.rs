use crate::pictures::canvas::{Coding, in_order};
use crate::pictures::error::damaged;
use crate::pictures::raster::{Layout, Sample, to_native};
use crate::pictures::{Info, Input, Output, Raster, Result, Size, png_chunks};
use png::{BitDepth, ColorType, Transformations};
use std::fs::File;
use std::io::{self, BufReader, Write};

/// Deflate at its best, on one bit a pixel.
const DENSEST: usize = 8 * 1032;

fn open(input: &Input) -> Result<(png::Reader<BufReader<File>>, Size, Sample)> {
    let mut decoder = png::Decoder::new(input.reader()?);
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    let samples = if header.color_type == ColorType::Indexed { 3 } else { header.color_type.samples() };
    let size = input.checked_size(header.width as usize, header.height as usize, samples, DENSEST)?;
    let sample = if header.bit_depth == BitDepth::Sixteen { Sample::U16 } else { Sample::U8 };
    Ok((decoder.read_info().map_err(damaged)?, size, sample))
}

pub fn describe(input: &Input) -> Result<Info> {
    let (reader, size, sample) = open(input)?;
    let profile = reader.info().icc_profile.as_ref().map(|profile| profile.to_vec());
    let mut info = Info { profile, ..Info::plain(size, sample.depth()) };
    png_chunks::exif(input)?.add_cards(&mut info.cards);
    Ok(info)
}

pub fn decode(input: &Input) -> Result<Raster> {
    let (mut reader, size, sample) = open(input)?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    // The last checksum follows the last pixel.
    reader.finish().map_err(damaged)?;
    to_native(&mut bytes, sample.bytes(), true);
    Raster::new(size, sample, Layout::interleaved(size.width, frame.color_type.samples()), bytes)
}

pub fn write(output: &Output, file: &mut impl Write) -> Result<()> {
    let size = output.size();
    let (depth, coding) =
        if output.bits == 8 { (BitDepth::Eight, Coding::Byte) } else { (BitDepth::Sixteen, Coding::Big16) };
    let mut info = png::Info::with_size(size.width as u32, size.height as u32);
    info.color_type = if size.channels == 3 { ColorType::Rgb } else { ColorType::Grayscale };
    info.bit_depth = depth;
    info.icc_profile = output.profile.map(Into::into);
    let mut encoder = png::Encoder::with_info(file, info).map_err(io::Error::from)?;
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header().map_err(io::Error::from)?;
    let mut stream = writer.stream_writer_with_size(1 << 16).map_err(io::Error::from)?;
    in_order(&output.bands(), |band| output.pack_pixels(band.clone(), coding), |bytes| Ok(stream.write_all(&bytes)?))?;
    stream.finish().map_err(io::Error::from)?;
    Ok(writer.finish().map_err(io::Error::from)?)
}
