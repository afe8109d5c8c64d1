//! Reads and writes BMP and NetPBM.

use crate::pictures::canvas::{Coding, in_order};
use crate::pictures::error::{damaged, refused};
use crate::pictures::memory::reserve;
use crate::pictures::raster::{Layout, Sample};
use crate::pictures::{Format, Info, Input, Output, Raster, Result, Size};
use image::ImageDecoder;
use image::codecs::bmp::BmpDecoder;
use image::codecs::pnm::PnmDecoder;
use std::io::Write;

/// The best that BMP's run lengths can do.
const MAX_PIXELS_PER_BYTE: usize = 128;
/// The file header and the information header together.
const BMP_HEADER_BYTES: u32 = 54;

fn open(input: &Input) -> Result<(Box<dyn ImageDecoder>, Size, Sample)> {
    let decoder: Box<dyn ImageDecoder> = match input.format {
        Format::Bmp => Box::new(BmpDecoder::new(input.reader()?).map_err(damaged)?),
        _ => Box::new(PnmDecoder::new(input.reader()?).map_err(damaged)?),
    };
    let (width, height) = decoder.dimensions();
    let colour = decoder.color_type();
    let size =
        input.checked_size(width as usize, height as usize, colour.channel_count().into(), MAX_PIXELS_PER_BYTE)?;
    Ok((decoder, size, if colour.bytes_per_pixel() == colour.channel_count() { Sample::U8 } else { Sample::U16 }))
}

/// Reads the header of a BMP or NetPBM file.
pub fn describe(input: &Input) -> Result<Info> {
    let (_, size, sample) = open(input)?;
    Ok(Info::plain(size, sample.depth()))
}

/// Reads the pixels of a BMP or NetPBM file.
pub fn decode(input: &Input) -> Result<Raster> {
    let (decoder, size, sample) = open(input)?;
    let layout = Layout::interleaved(size.width, decoder.color_type().channel_count().into());
    let _samples = reserve(decoder.total_bytes() as usize)?;
    let mut bytes = vec![0; decoder.total_bytes() as usize];
    decoder.read_image_boxed(&mut bytes).map_err(damaged)?;
    Raster::new(size, sample, layout, bytes)
}

/// Writes NetPBM with 16 bits a sample.
pub fn write_pnm(output: &Output, file: &mut impl Write) -> Result<()> {
    let Size { width, height, channels } = output.size();
    write!(file, "P{}\n{width} {height}\n65535\n", if channels == 1 { 5 } else { 6 })?;
    let pack = |band: &std::ops::Range<usize>| output.pack_pixels(band.clone(), Coding::Big16);
    in_order(&output.bands(), pack, |bytes| Ok(file.write_all(&bytes)?))
}

/// Writes BMP with 24 bits a pixel. Blue comes first, the bottom row comes first, and rows are padded to four bytes.
pub fn write_bmp(output: &Output, file: &mut impl Write) -> Result<()> {
    let Size { width, height, channels } = output.size();
    let row_bytes = (3 * width).next_multiple_of(4);
    let length = u32::try_from(row_bytes * height + BMP_HEADER_BYTES as usize);
    let length = length.map_err(|_| refused("a BMP file cannot be larger than 4 GB"))?;
    let planes_and_depth = 1 | 24 << 16;
    let fields =
        [length, 0, BMP_HEADER_BYTES, 40, width as u32, height as u32, planes_and_depth, 0, length - BMP_HEADER_BYTES];
    file.write_all(b"BM")?;
    fields.into_iter().chain([0; 4]).try_for_each(|field| file.write_all(&field.to_le_bytes()))?;

    let pack = |band: &std::ops::Range<usize>| {
        let mut bytes = vec![0; band.len() * row_bytes];
        output.canvas.rows(band.clone(), 0..channels, &mut |channel, y, values| {
            let row = &mut bytes[(band.end - 1 - y) * row_bytes..];
            for place in if channels == 1 { 0..3 } else { 2 - channel..3 - channel } {
                Coding::Byte.put(values, &mut row[place..], 3);
            }
        })?;
        Ok(bytes)
    };
    let bands: Vec<_> = output.bands().into_iter().rev().collect();
    in_order(&bands, pack, |bytes| Ok(file.write_all(&bytes)?))
}
