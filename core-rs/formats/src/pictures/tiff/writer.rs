//! Writes TIFF, whose strips are packed and compressed on all threads.

use super::directory::Directory;
use crate::pictures::canvas::{Coding, in_order};
use crate::pictures::error::refused;
use crate::pictures::{Output, Result, Size, cards};
use flate2::write::ZlibEncoder;
use std::io::{Seek, Write};
use std::ops::Range;
use tiff::tags::Tag;

/// With more uncompressed bytes than this, offsets may not fit 32 bits: LZW can make noise half as long again.
const MAX_CLASSIC_BYTES: usize = 2_800_000_000;

/// The compressions, with the numbers that TIFF gives them.
#[derive(Clone, Copy, PartialEq)]
enum Compression {
    None = 1,
    Lzw = 5,
    Deflate = 8,
}

#[derive(Clone, Copy)]
enum Alpha {
    Premultiplied = 1,
    Straight = 2,
}

struct Writer<'a> {
    output: &'a Output<'a>,
    coding: Coding,
    compression: Compression,
    planar: bool,
    /// An added channel that is transparent where the image has no data, which is where it is black.
    alpha: Option<Alpha>,
}

/// Writes a picture with the compression, layout and alpha channel that its hints ask for.
pub fn write(output: &Output, file: &mut (impl Write + Seek)) -> Result<()> {
    let hints = output.hints;
    let Size { width, height, .. } = output.size();
    let compression = match hints.text("compression") {
        Some("zip") => Compression::Deflate,
        Some("lzw") => Compression::Lzw,
        _ => Compression::None,
    };
    let straight = hints.is_on("associated-alpha").then_some(Alpha::Straight);
    let alpha = hints.is_on("premultiplied-alpha").then_some(Alpha::Premultiplied).or(straight);
    let coding = Coding::little_endian(output.bits);
    let writer = Writer { output, coding, compression, planar: hints.is_on("planar"), alpha };

    let big = hints.is_on("bigtiff") || width * height * writer.samples() * coding.bytes() > MAX_CLASSIC_BYTES;
    let mut directory = writer.directory(big);
    let header = directory.header(0);
    file.write_all(&header)?;
    let mut offsets = Vec::new();
    let mut lengths = Vec::new();
    let mut end = header.len();
    in_order(
        &writer.strips(),
        |(rows, samples)| writer.compress(writer.pack(rows.clone(), samples.clone())?, samples.len()),
        |strip| {
            offsets.push(end);
            lengths.push(strip.len());
            end += strip.len();
            Ok(file.write_all(&strip)?)
        },
    )?;
    directory.extents(Tag::StripOffsets, &offsets);
    directory.extents(Tag::StripByteCounts, &lengths);
    file.write_all(&[0][..end % 2])?;
    file.write_all(&directory.encode(end.next_multiple_of(2)))?;
    file.rewind()?;
    Ok(file.write_all(&directory.header(end.next_multiple_of(2)))?)
}

impl Writer<'_> {
    fn samples(&self) -> usize {
        self.output.size().channels + usize::from(self.alpha.is_some())
    }

    /// Whether a sample is stored as its difference from the one on its left.
    fn predicts(&self) -> bool {
        self.compression != Compression::None && self.coding != Coding::LittleFloat
    }

    /// The rows of each strip, and which samples of a pixel it has.
    fn strips(&self) -> Vec<(Range<usize>, Range<usize>)> {
        let together = if self.planar { 1 } else { self.samples() };
        let of_plane = |first| self.output.bands().into_iter().map(move |rows| (rows, first..first + together));
        (0..self.samples()).step_by(together).flat_map(of_plane).collect()
    }

    fn pack(&self, rows: Range<usize>, samples: Range<usize>) -> Result<Vec<u8>> {
        let Size { width, channels, .. } = self.output.size();
        let size = self.coding.bytes();
        if samples.end <= channels {
            return self.output.pack(rows, samples, self.coding);
        }
        let mut opacity = vec![0.0; rows.len() * width];
        let mut bytes = vec![0; opacity.len() * samples.len() * size];
        self.output.canvas.rows(rows.clone(), 0..channels, &mut |channel, y, values| {
            let first = (y - rows.start) * width;
            opacity[first..].iter_mut().zip(values).filter(|(_, value)| **value != 0.0).for_each(|(to, _)| *to = 1.0);
            if samples.contains(&channel) {
                self.coding.put(values, &mut bytes[(first * samples.len() + channel) * size..], samples.len());
            }
        })?;
        self.coding.put(&opacity, &mut bytes[(samples.len() - 1) * size..], samples.len());
        Ok(bytes)
    }

    fn compress(&self, mut bytes: Vec<u8>, samples: usize) -> Result<Vec<u8>> {
        if self.predicts() {
            bytes = self.differences(&bytes, samples);
        }
        match self.compression {
            Compression::None => Ok(bytes),
            Compression::Lzw => {
                weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&bytes).map_err(refused)
            }
            Compression::Deflate => {
                let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::new(2));
                encoder.write_all(&bytes)?;
                Ok(encoder.finish()?)
            }
        }
    }

    fn differences(&self, bytes: &[u8], samples: usize) -> Vec<u8> {
        let pixel = samples * self.coding.bytes();
        let mut result = bytes.to_vec();
        let row_bytes = self.output.size().width * pixel;
        for (row, left) in result.chunks_mut(row_bytes).zip(bytes.chunks(row_bytes)) {
            if self.coding == Coding::Byte {
                row[pixel..].iter_mut().zip(left).for_each(|(sample, left)| *sample = sample.wrapping_sub(*left));
                continue;
            }
            for (sample, left) in row[pixel..].as_chunks_mut().0.iter_mut().zip(left.as_chunks().0) {
                *sample = u16::from_le_bytes(*sample).wrapping_sub(u16::from_le_bytes(*left)).to_le_bytes();
            }
        }
        result
    }

    fn directory(&self, big: bool) -> Directory {
        let output = self.output;
        let samples = self.samples();
        let Size { width, height, channels } = output.size();
        let mut directory = Directory::new(big);
        directory.long(Tag::ImageWidth, width);
        directory.long(Tag::ImageLength, height);
        directory.long(Tag::RowsPerStrip, output.band_height());
        directory.shorts(Tag::BitsPerSample, &vec![output.bits; samples]);
        directory.shorts(Tag::SampleFormat, &vec![if output.bits == 32 { 3 } else { 1 }; samples]);
        directory.shorts(Tag::SamplesPerPixel, &[samples]);
        directory.shorts(Tag::Compression, &[self.compression as usize]);
        directory.shorts(Tag::PhotometricInterpretation, &[if channels == 3 { 2 } else { 1 }]);
        directory.shorts(Tag::PlanarConfiguration, &[if self.planar && samples > 1 { 2 } else { 1 }]);
        directory.shorts(Tag::Orientation, &[1]);
        directory.whole_ratio(Tag::XResolution, 72);
        directory.whole_ratio(Tag::YResolution, 72);
        directory.text(Tag::Software, output.software);
        if self.predicts() {
            directory.shorts(Tag::Predictor, &[2]);
        }
        if let Some(alpha) = self.alpha {
            directory.shorts(Tag::ExtraSamples, &[alpha as usize]);
        }
        if let Some(profile) = output.profile {
            directory.opaque(Tag::IccProfile, profile);
        }
        if !output.cards.is_empty() {
            directory.text(Tag::ImageDescription, &fits_header(output));
        }
        directory
    }
}

fn fits_header(output: &Output) -> String {
    let Size { width, height, channels } = output.size();
    let axes = &[width, height, channels][..if channels == 3 { 3 } else { 2 }];
    let mut lines = vec![
        cards::unquoted("SIMPLE", "T", ""),
        cards::number("BITPIX", if output.bits == 32 { -32.0 } else { output.bits as f64 }, ""),
        cards::number("NAXIS", axes.len() as f64, ""),
    ];
    lines.extend((1..).zip(axes).map(|(axis, &length)| cards::number(&format!("NAXIS{axis}"), length as f64, "")));
    lines.extend(output.cards.iter().map(|card| cards::ascii(card)));
    lines.join("\n") + "\nEND\n"
}
