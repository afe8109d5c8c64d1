//! Reads the first picture of a TIFF file.

use crate::pictures::error::{damaged, unsupported};
use crate::pictures::exif::Exif;
use crate::pictures::memory::reserve;
use crate::pictures::raster::{Layout, Sample};
use crate::pictures::{Error, Info, Input, Raster, Result, Size, cards};
use rayon::prelude::*;
use std::fs::File;
use std::io::{self, BufReader};
use tiff::decoder::{ChunkType, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

type Decoder = tiff::decoder::Decoder<BufReader<File>>;

/// LZW shrinks data at most about 2600 times, and a pixel takes at least one bit.
const MAX_PIXELS_PER_BYTE: usize = 8 * 2600;
/// The orientation in which the bottom row comes first.
const BOTTOM_LEFT: u16 = 4;
/// The number of Deflate compression, and its older one.
const DEFLATE: [u16; 2] = [8, 32946];

impl From<TiffError> for Error {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => error.into(),
            TiffError::UnsupportedError(what) => Self::Refused(format!("not supported: {what}")),
            other => damaged(other),
        }
    }
}

struct Opened {
    decoder: Decoder,
    size: Size,
    sample: Sample,
    colours: ColorType,
}

fn open(input: &Input) -> Result<Opened> {
    let mut limits = Limits::default();
    limits.decoding_buffer_size = input.memory;
    limits.intermediate_buffer_size = input.memory;
    limits.ifd_value_size = input.length()?;
    let mut decoder = Decoder::new(input.reader()?)?.with_limits(limits);
    let (width, height) = decoder.dimensions()?;
    let colours = decoder.colortype()?;
    if matches!(colours, ColorType::CMYK(_) | ColorType::CMYKA(_) | ColorType::Lab(_)) {
        return Err(unsupported("CMYK or Lab colour"));
    }
    let size =
        input.checked_size(width as usize, height as usize, colours.num_samples().into(), MAX_PIXELS_PER_BYTE)?;
    let format = decoder.find_tag_unsigned_vec::<u16>(Tag::SampleFormat)?.and_then(|formats| formats.first().copied());
    // The formats are 1 for unsigned integers, 2 for signed ones and 3 for floats.
    let sample = match (format.unwrap_or(1), colours.bit_depth()) {
        (1, 1 | 2 | 4) if colours.num_samples() == 1 => Sample::U8,
        (1, 8) => Sample::U8,
        (1, 16) => Sample::U16,
        (1, 32) => Sample::U32,
        (1, 64) => Sample::U64,
        (2, 8) => Sample::I8,
        (2, 16) => Sample::I16,
        (2, 32) => Sample::I32,
        (3, 32) => Sample::F32,
        (3, 64) => Sample::F64,
        (_, bits) => return Err(unsupported(format!("this kind of {bits}-bit sample"))),
    };
    let ends = chunks(&mut decoder)?.into_iter().map(|(offset, count)| offset.saturating_add(count));
    input.require_length(ends.max().unwrap_or(0) as usize)?;
    Ok(Opened { decoder, size, sample, colours })
}

/// The offset and length of each strip or tile.
fn chunks(decoder: &mut Decoder) -> Result<Vec<(u64, u64)>> {
    let [offsets, counts] = match decoder.get_chunk_type() {
        ChunkType::Strip => [Tag::StripOffsets, Tag::StripByteCounts],
        ChunkType::Tile => [Tag::TileOffsets, Tag::TileByteCounts],
    };
    Ok(decoder.get_tag_u64_vec(offsets)?.into_iter().zip(decoder.get_tag_u64_vec(counts)?).collect())
}

/// Tests the checksum of each chunk. The library stops at a chunk's last pixel, and so never reaches it.
fn verify_deflated(input: &Input, decoder: &mut Decoder) -> Result<()> {
    chunks(decoder)?.into_par_iter().try_for_each(|(offset, length)| {
        let packed = input.part(offset as usize, length as usize)?;
        io::copy(&mut flate2::bufread::ZlibDecoder::new(&packed[..]), &mut io::sink()).map(drop).map_err(damaged)
    })
}

/// Reads the tags, with the profile and the FITS header or the Exif data.
pub fn describe(input: &Input) -> Result<Info> {
    let Opened { mut decoder, size, sample, .. } = open(input)?;
    let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    let profile = decoder.get_tag_u8_vec(Tag::IccProfile).ok();
    let mut cards = astro_cards(&description);
    // A FITS header has all that is known, and the tags beside it only tell when the file was written.
    if !description.starts_with("SIMPLE") {
        Exif::read(input.reader()?).unwrap_or_default().add_cards(&mut cards);
    }
    Ok(Info { size, bits: sample.depth(), cards, profile })
}

/// The cards in the description of an Astro-TIFF. Any other description gives only the order of rows.
fn astro_cards(description: &str) -> Vec<String> {
    if !description.starts_with("SIMPLE") {
        return cards::bottom_up(Vec::new());
    }
    let lines = description.lines().map(cards::ascii);
    // Some programs put no line breaks between the cards.
    let in_cards = |line: String| -> Vec<String> {
        line.as_bytes().chunks(cards::CARD_BYTES).map(|card| String::from_utf8_lossy(card).trim_end().into()).collect()
    };
    let found: Vec<_> =
        lines.flat_map(in_cards).filter(|card| !card.is_empty() && !cards::describes_array(card)).collect();
    // These two write the last stored row first, under a header that describes the stored order.
    let program = cards::find(&found, "PROGRAM").unwrap_or_default();
    if program.starts_with("Siril") || program.starts_with("Starpipe") { found } else { cards::bottom_up(found) }
}

/// Reads the pixels.
pub fn decode(input: &Input) -> Result<Raster> {
    let Opened { mut decoder, size, sample, colours } = open(input)?;
    if decoder.find_tag_unsigned(Tag::Compression)?.is_some_and(|method| DEFLATE.contains(&method)) {
        verify_deflated(input, &mut decoder)?;
    }
    let buffer = decoder.image_buffer_layout()?;
    input.require_memory(buffer.complete_len)?;
    let _samples = reserve(buffer.complete_len)?;
    let mut bytes = vec![0; buffer.complete_len];
    let row_bytes = buffer.row_stride.map_or(1, usize::from);
    if buffer.planes == 1 && decoder.get_chunk_type() == ChunkType::Strip {
        let rows = (decoder.chunk_dimensions().1 as usize).clamp(1, size.height);
        read_strips(input, &mut bytes, rows * row_bytes)?;
    } else if colours.bit_depth() >= 8 && decoder.get_chunk_type() == ChunkType::Tile {
        read_tiles(input, &mut decoder, &mut bytes, size, row_bytes)?;
    } else {
        decoder.read_image_bytes(&mut bytes)?;
    }

    let mut layout = match buffer.planes {
        1 => Layout::interleaved(size.width, colours.num_samples().into()),
        _ => Layout::planar(size),
    };
    layout.bottom_up = decoder.find_tag_unsigned(Tag::Orientation)? == Some(BOTTOM_LEFT);
    match colours {
        ColorType::Gray(bits @ ..8) => bytes = widen(&bytes, row_bytes, size.width, bits.into()),
        ColorType::YCbCr(8) if buffer.planes == 1 => bytes.as_chunks_mut().0.iter_mut().for_each(luma_to_rgb),
        ColorType::YCbCr(_) => return Err(unsupported("this kind of YCbCr")),
        _ => (),
    }
    let mut raster = Raster::new(size, sample, layout, bytes)?;
    raster.unbounded = sample.is_float();
    Ok(raster)
}

/// Each thread reads a run of strips with a decoder of its own.
fn read_strips(input: &Input, bytes: &mut [u8], strip_bytes: usize) -> Result<()> {
    let strips = bytes.len().div_ceil(strip_bytes).div_ceil(rayon::current_num_threads());
    bytes.par_chunks_mut(strips * strip_bytes).enumerate().try_for_each(|(run, bytes)| {
        let mut decoder = open(input)?.decoder;
        let mut numbered = (run * strips..).zip(bytes.chunks_mut(strip_bytes));
        numbered.try_for_each(|(index, strip)| Ok(decoder.read_chunk_bytes(index as u32, strip)?))
    })
}

/// Reads tile by tile. The library's own loop overruns at the bottom of planes, and its LZW reader can fail when read a
/// row at a time.
fn read_tiles(input: &Input, decoder: &mut Decoder, bytes: &mut [u8], size: Size, row_bytes: usize) -> Result<()> {
    let (width, height) = decoder.chunk_dimensions();
    let tile = input.checked_size(width as usize, height as usize, size.channels, MAX_PIXELS_PER_BYTE)?;
    let tile_row_bytes = row_bytes / size.width * tile.width;
    let _tile = reserve(tile_row_bytes * tile.height)?;
    let mut pixels = DecodingResult::U8(Vec::new());
    let mut index = 0;
    for plane in bytes.chunks_mut(size.height * row_bytes).take(size.channels) {
        for band in plane.chunks_mut(tile.height * row_bytes) {
            for left in (0..row_bytes).step_by(tile_row_bytes) {
                decoder.read_chunk_to_buffer(&mut pixels, index, tile_row_bytes)?;
                let pixels = pixels.as_buffer(0);
                let used = tile_row_bytes.min(row_bytes - left);
                for (row, part) in band.chunks_mut(row_bytes).zip(pixels.as_bytes().chunks(tile_row_bytes)) {
                    row[left..left + used].copy_from_slice(&part[..used]);
                }
                index += 1;
            }
        }
    }
    Ok(())
}

/// Widens samples of fewer than 8 `bits` to bytes.
fn widen(packed: &[u8], row_bytes: usize, width: usize, bits: usize) -> Vec<u8> {
    let white = (1 << bits) - 1;
    let sample = move |row: &[u8], x: usize| (row[x * bits / 8] >> (8 - bits - x * bits % 8) & white) * (255 / white);
    packed.chunks(row_bytes).flat_map(|row| (0..width).map(move |x| sample(row, x))).collect()
}

/// Turns YCbCr into RGB (ITU-T T.871, section 7).
fn luma_to_rgb(pixel: &mut [u8; 3]) {
    let luma = f32::from(pixel[0]);
    let blue = f32::from(pixel[1]) - 128.0;
    let red = f32::from(pixel[2]) - 128.0;
    *pixel = [1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue].map(|step| (luma + step).round() as u8);
}
