//! Reads and writes JPEG.

use crate::pictures::canvas::{Coding, in_order};
use crate::pictures::error::{damaged, refused};
use crate::pictures::exif::Exif;
use crate::pictures::memory::reserve;
use crate::pictures::raster::{Layout, Sample};
use crate::pictures::{Error, Info, Input, Output, Raster, Result, Size, jpeg_scan};
use jpeg_encoder::{ColorType, Encoder, PixelDensity, SamplingFactor};
use std::io::{Cursor, Write};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

/// A block takes at least one bit.
const MAX_PIXELS_PER_BYTE: usize = 8 * BLOCK_SIDE * BLOCK_SIDE;
const BLOCK_SIDE: usize = 8;
const START_OF_FRAME: u8 = 0xc0;
const START_OF_SCAN: u8 = 0xda;
const FIRST_RESTART: u8 = 0xd0;
const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];
/// The result, and the 16-bit coefficients that a progressive file needs.
const DECODING_BYTES_PER_SAMPLE: usize = 3;
/// The pixels, their planes, their 16-bit coefficients and the file.
const WHOLE_ENCODING_BYTES_PER_SAMPLE: usize = 5;

/// Where the first segment with this marker starts and ends.
pub fn segment(bytes: &[u8], marker: u8) -> Option<(usize, usize)> {
    let mut start = 2;
    loop {
        start += bytes.get(start..)?.windows(2).position(|pair| pair[0] == 0xff && pair[1] != 0xff)?;
        let &[_, found, high, low] = bytes[start..].first_chunk()?;
        let end = start + 2 + usize::from(u16::from_be_bytes([high, low]));
        if found == marker {
            return Some((start, end));
        }
        start = end;
    }
}

fn open(input: &Input) -> Result<(JpegDecoder<Cursor<Vec<u8>>>, Size)> {
    let bytes = input.whole()?;
    // The decoder would paint the missing part grey.
    let scans = segment(&bytes, START_OF_SCAN).and_then(|(_, end)| bytes.get(end..)).unwrap_or_default();
    if !scans.windows(2).rev().any(|pair| pair == END_OF_IMAGE) {
        return Err(Error::CutShort);
    }
    let options = DecoderOptions::default().set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
    decoder.decode_headers().map_err(damaged)?;
    let info = decoder.info().ok_or(Error::CutShort)?;
    let size =
        input.checked_size(info.width.into(), info.height.into(), info.components.into(), MAX_PIXELS_PER_BYTE)?;
    let colours = if size.channels == 1 { ColorSpace::Luma } else { ColorSpace::RGB };
    // Stray bytes between headers do no harm, but in a scan the decoder must not carry on.
    decoder.set_options(options.jpeg_set_out_colorspace(colours).set_strict_mode(true));
    Ok((decoder, size))
}

/// Reads the headers, with their profile and Exif data.
pub fn describe(input: &Input) -> Result<Info> {
    let (decoder, size) = open(input)?;
    let mut info = Info { profile: decoder.icc_profile(), ..Info::plain(size, 8) };
    if let Some(block) = decoder.exif() {
        Exif::of_block(block).add_cards(&mut info.cards);
    }
    Ok(info)
}

/// Reads the pixels, after checking that the scans are whole.
pub fn decode(input: &Input) -> Result<Raster> {
    let (mut decoder, size) = open(input)?;
    let samples = size.width * size.height * size.channels;
    let _decoding = reserve(input.length()? + DECODING_BYTES_PER_SAMPLE * samples)?;
    jpeg_scan::verify(&input.whole()?)?;
    Raster::new(size, Sample::U8, Layout::interleaved(size.width, size.channels), decoder.decode().map_err(damaged)?)
}

/// How a JPEG file is encoded.
#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    /// From 1 to 100.
    pub quality: u8,
    /// Whether the Huffman tables are made for this picture.
    pub optimized: bool,
    /// Whether the picture is stored in several scans of growing detail.
    pub progressive: bool,
    /// The blocks between restart markers, or 0 for no markers.
    pub restart_interval: u16,
    /// An ICC profile to embed.
    pub profile: Option<&'a [u8]>,
    /// The resolution to state.
    pub dots_per_inch: Option<f64>,
}

fn check_size(size: Size) -> Result<()> {
    if size.width.max(size.height) > u16::MAX.into() {
        return Err(refused("a JPEG image cannot be wider or taller than 65535 pixels"));
    }
    Ok(())
}

/// Writes a whole file of 8-bit `pixels`. Every JPEG file of ours is made here.
pub fn encode(size: Size, pixels: &[u8], settings: Settings, out: impl Write) -> Result<()> {
    check_size(size)?;
    let mut encoder = Encoder::new(out, settings.quality);
    // Stars are a few pixels wide, and would lose their colour to subsampling.
    encoder.set_sampling_factor(SamplingFactor::F_1_1);
    encoder.set_optimized_huffman_tables(settings.optimized);
    encoder.set_progressive(settings.progressive);
    encoder.set_restart_interval(settings.restart_interval);
    if let Some(dots_per_inch) = settings.dots_per_inch {
        encoder.set_density(PixelDensity::dpi(dots_per_inch.round() as u16));
    }
    if let Some(profile) = settings.profile {
        encoder.add_icc_profile(profile).map_err(refused)?;
    }
    let colours = if size.channels == 3 { ColorType::Rgb } else { ColorType::Luma };
    encoder.encode(pixels, size.width as u16, size.height as u16, colours).map_err(refused)
}

/// Writes a picture as the hints `quality`, `optimized` and `progressive` ask.
pub fn write(output: &Output, file: &mut impl Write) -> Result<()> {
    check_size(output.size())?;
    let settings = Settings {
        quality: output.hints.number("quality").unwrap_or(100),
        optimized: output.hints.is_on("optimized"),
        progressive: output.hints.is_on("progressive"),
        profile: output.profile,
        ..Default::default()
    };
    if settings.optimized || settings.progressive {
        let Size { width, height, channels } = output.size();
        let _encoding = reserve(WHOLE_ENCODING_BYTES_PER_SAMPLE * width * height * channels)?;
        let mut bytes = Vec::new();
        encode(output.size(), &output.pack_all(Coding::Byte)?, settings, &mut bytes)?;
        return Ok(file.write_all(&bytes)?);
    }
    write_in_bands(output, settings, file)
}

/// With fixed Huffman tables, the scans of separate bands are the restart intervals of one scan.
fn write_in_bands(output: &Output, settings: Settings, file: &mut impl Write) -> Result<()> {
    let Size { width, height, .. } = output.size();
    let blocks_across = width.div_ceil(BLOCK_SIDE);
    let blocks_down = output.band_height().div_ceil(BLOCK_SIDE).min(usize::from(u16::MAX) / blocks_across);
    let encode_band = |(index, band): &(usize, std::ops::Range<usize>)| {
        let pixels = output.pack_pixels(band.clone(), Coding::Byte)?;
        let band_settings = Settings {
            restart_interval: (blocks_across * blocks_down) as u16,
            profile: settings.profile.filter(|_| *index == 0),
            ..settings
        };
        let mut bytes = Vec::new();
        encode(Size { height: band.len(), ..output.size() }, &pixels, band_settings, &mut bytes)?;
        let find = |marker| segment(&bytes, marker).ok_or_else(|| refused("the JPEG encoder failed"));
        let (frame, _) = find(START_OF_FRAME)?;
        let (_, scan) = find(START_OF_SCAN)?;
        bytes.truncate(bytes.len() - END_OF_IMAGE.len());
        match index.checked_sub(1) {
            None => bytes[frame + 5..frame + 7].copy_from_slice(&(height as u16).to_be_bytes()),
            Some(restart) => drop(bytes.splice(..scan, [0xff, FIRST_RESTART + (restart % 8) as u8])),
        }
        Ok(bytes)
    };
    let bands: Vec<_> = output.bands_of(blocks_down * BLOCK_SIDE).into_iter().enumerate().collect();
    in_order(&bands, encode_band, |bytes| Ok(file.write_all(&bytes)?))?;
    Ok(file.write_all(&END_OF_IMAGE)?)
}
