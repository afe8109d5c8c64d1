//! Reads any JPEG XL, and writes it without loss and in sRGB.

use crate::pictures::canvas::Coding;
use crate::pictures::error::{damaged, refused, unsupported};
use crate::pictures::exif::Exif;
use crate::pictures::memory::reserve;
use crate::pictures::raster::{Layout, Sample, to_native};
use crate::pictures::{Error, Info, Input, Output, Raster, Result, Size};
use jxl_oxide::image::BitDepth;
use jxl_oxide::{AllocTracker, AuxBoxData, JxlImage, JxlThreadPool};
use std::io::Write;
use zune_jpeg::zune_core::bit_depth;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::EncoderOptions;
use zune_jpegxl::JxlSimpleEncoder;

/// A flat group of 1024 × 1024 pixels still has an entry in the table of contents.
const MAX_PIXELS_PER_BYTE: usize = 1 << 20;
/// The decoder's planes and the result. A 16-bit file was measured to take 9, its own bytes included.
const DECODING_BYTES_PER_SAMPLE: usize = 10;
/// The pixels, the encoded groups and the file. They were measured to take 3.4 times the pixels.
const ENCODING_COPIES: usize = 4;

fn open(input: &Input) -> Result<(JxlImage, Size, usize)> {
    let builder = JxlImage::builder().alloc_tracker(AllocTracker::with_limit(input.memory));
    let image = builder.pool(JxlThreadPool::rayon_global()).read(input.reader()?).map_err(damaged)?;
    let format = image.pixel_format();
    if format.has_black() {
        return Err(unsupported("CMYK"));
    }
    let size =
        input.checked_size(image.width() as usize, image.height() as usize, format.channels(), MAX_PIXELS_PER_BYTE)?;
    if image.num_loaded_keyframes() == 0 {
        return Err(Error::CutShort);
    }
    let bits = match image.image_header().metadata.bit_depth {
        BitDepth::IntegerSample { bits_per_sample: ..=8 } => 8,
        BitDepth::IntegerSample { bits_per_sample: ..=16 } => 16,
        _ => 32,
    };
    Ok((image, size, bits))
}

/// Reads the header, with its profile and Exif data.
pub fn describe(input: &Input) -> Result<Info> {
    let (image, size, bits) = open(input)?;
    let mut info = Info { profile: Some(image.rendered_icc()), ..Info::plain(size, bits) };
    if let Ok(AuxBoxData::Data(exif)) = image.aux_boxes().first_exif() {
        let block = exif.payload().get(exif.tiff_header_offset() as usize..).unwrap_or_default();
        Exif::of_block(block).add_cards(&mut info.cards);
    }
    Ok(info)
}

/// Reads the pixels of the first frame.
pub fn decode(input: &Input) -> Result<Raster> {
    let (image, size, bits) = open(input)?;
    let samples = size.width * size.height * image.pixel_format().channels();
    let _decoding = reserve(input.length()? + DECODING_BYTES_PER_SAMPLE * samples)?;
    let render = image.render_frame(0).map_err(damaged)?;
    let mut stream = render.stream_no_alpha();
    let layout = Layout::interleaved(size.width, stream.channels() as usize);
    macro_rules! raster_of {
        ($number:ty, $sample:expr) => {{
            let mut samples = vec![<$number>::default(); layout.row * size.height];
            stream.write_to_buffer(&mut samples);
            Raster::new(size, $sample, layout, samples)
        }};
    }
    match bits {
        8 => raster_of!(u8, Sample::U8),
        16 => raster_of!(u16, Sample::U16),
        _ => raster_of!(f32, Sample::F32),
    }
}

/// Writes a picture with 8 bits a sample if it asks for that, and else with 16.
pub fn write(output: &Output, file: &mut impl Write) -> Result<()> {
    let Size { width, height, channels } = output.size();
    if width.min(height) < 2 {
        return Err(unsupported("a JPEG XL image of one row or column"));
    }
    let (depth, coding) = match output.bits {
        8 => (bit_depth::BitDepth::Eight, Coding::Byte),
        _ => (bit_depth::BitDepth::Sixteen, Coding::Little16),
    };
    let reservation = reserve(ENCODING_COPIES * width * height * channels * coding.bytes())?;
    let mut pixels = output.pack_all(coding)?;
    to_native(&mut pixels, coding.bytes(), false);
    let options =
        EncoderOptions::new(width, height, if channels == 3 { ColorSpace::RGB } else { ColorSpace::Luma }, depth)
            .set_effort(output.hints.number("effort").unwrap_or(7))
            .set_num_threads(rayon::current_num_threads().min(u8::MAX.into()) as u8);
    let bytes = output.encode_whole(reservation, move || {
        let mut bytes = Vec::new();
        JxlSimpleEncoder::new(&pixels, options).encode(&mut bytes).map_err(|error| refused(format!("{error:?}")))?;
        Ok(bytes)
    })?;
    Ok(file.write_all(&bytes)?)
}
