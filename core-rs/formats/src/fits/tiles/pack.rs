//! Encodes one tile.

use super::{FitsCodec, FitsCompression, dither, rice};
use crate::fits::Array;
use flate2::write::GzEncoder;
use hcompress::write::HCEncoder;
use starpipe_frame::Context;
use starpipe_kernels::codec::{self, Encoding};
use std::io::{self, Write};

/// The same for every file, so that results can be repeated.
pub const SEED: i64 = 1;
/// The differences that a tile's noise is judged by.
const NOISE_SAMPLES: usize = 256;

#[derive(Default)]
pub struct Packed {
    pub bytes: Vec<u8>,
    /// Floats that could not be quantised go to a column of their own.
    pub gzipped: bool,
    pub scale: f64,
    pub zero: f64,
}

pub struct Packer<'a> {
    pub array: &'a Array<'a>,
    pub options: FitsCompression,
    pub quantised: bool,
    pub tile_rows: usize,
    /// Whether offsets in the heap take 64 bits.
    pub wide: bool,
}

impl<'a> Packer<'a> {
    pub fn new(array: &'a Array, mut options: FitsCompression) -> Self {
        let (shape, floats) = (array.shape, array.encoding == Encoding::F32);
        // Only gzip can take floats whole, and HCOMPRESS needs tiles of 4 pixels a side.
        if floats && options.quantisation == 0.0 && options.codec != FitsCodec::Gzip1 {
            options.codec = FitsCodec::Gzip2;
        } else if options.codec == FitsCodec::Hcompress && shape.width.min(shape.height) < 4 {
            options.codec = FitsCodec::Rice;
        }
        let tile_rows = match options.codec {
            FitsCodec::Hcompress => (16..shape.height).find(|rows| !(1..4).contains(&(shape.height % rows))),
            _ => Some(1),
        };
        let (quantised, wide) = (floats && options.quantisation > 0.0, shape.bytes() > 1 << 30);
        Self { array, options, quantised, tile_rows: tile_rows.unwrap_or(shape.height), wide }
    }

    /// Floats have been rounded once already, and their mark for 0 would not survive a second time.
    pub fn hcompress_scale(&self) -> f64 {
        if self.quantised { 0.0 } else { self.options.hcompress_scale }
    }

    pub fn pack(&self, index: usize, values: &[f32], context: &Context) -> io::Result<Packed> {
        let (encoding, codec) = (self.array.encoding, self.options.codec);
        let (mut packed, size) = (Packed::default(), encoding.bytes());
        let integers = match encoding {
            Encoding::U8 => Some(values.iter().map(|&value| codec::to_integer(value, 255.0)).collect()),
            Encoding::I16 => Some(values.iter().map(|&value| codec::to_integer(value, 65535.0) - 32768).collect()),
            _ if self.quantised => quantise(index, values, self.options.quantisation, &mut packed),
            _ => None,
        };
        packed.bytes = match (integers, codec) {
            (Some(integers), FitsCodec::Rice) => rice::encode(&integers, size),
            (Some(integers), FitsCodec::Hcompress) => self.hcompress(integers, values)?,
            (Some(integers), _) => {
                let bytes = integers.iter().flat_map(|integer| integer.to_be_bytes().into_iter().skip(4 - size));
                deflate(bytes.collect(), size, codec == FitsCodec::Gzip2)?
            }
            (None, _) => {
                let mut bytes = vec![0; size * values.len()];
                codec::encode(context.level, encoding, values, &mut bytes);
                packed.gzipped = self.quantised;
                deflate(bytes, size, codec == FitsCodec::Gzip2 && !self.quantised)?
            }
        };
        Ok(packed)
    }

    fn hcompress(&self, mut integers: Vec<i32>, values: &[f32]) -> io::Result<Vec<u8>> {
        let (width, mut bytes) = (self.array.shape.width, Vec::new());
        let steps = if self.array.encoding == Encoding::U8 { 255.0 } else { 65535.0 };
        let scale = (self.hcompress_scale() * noise(values).unwrap_or(0.0) * steps).round() as i32;
        let (rows, mut encoder) = (integers.len() / width, HCEncoder::new(&mut bytes));
        let outcome = match self.quantised {
            true => encoder.write64(&mut integers.iter().map(|&n| n.into()).collect::<Vec<_>>(), width, rows, scale),
            false => encoder.write(&mut integers, width, rows, scale),
        };
        outcome.map_err(|error| io::Error::other(format!("HCOMPRESS failed: {error:?}")))?;
        Ok(bytes)
    }
}

fn deflate(mut bytes: Vec<u8>, size: usize, shuffle: bool) -> io::Result<Vec<u8>> {
    if shuffle {
        bytes = (0..size).flat_map(|place| bytes[place..].iter().step_by(size).copied()).collect();
    }
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&bytes)?;
    encoder.finish()
}

/// From second differences of pixels two apart, which are of one colour on a Bayer sensor (Pence et al. 2010).
fn noise(values: &[f32]) -> Option<f64> {
    let windows = values.windows(5).step_by((values.len() / NOISE_SAMPLES) | 1);
    let with_data = windows.filter(|five| five[0] != 0.0 && five[2] != 0.0 && five[4] != 0.0);
    let mut sizes: Vec<u32> = with_data.map(|five| (2.0 * five[2] - five[0] - five[4]).abs().to_bits()).collect();
    let middle = sizes.len().checked_sub(1)? / 2;
    Some(0.6052697 * f64::from(f32::from_bits(*sizes.select_nth_unstable(middle).1)))
}

/// `None` if the tile has no noise to hide the rounding in, or too wide a range.
fn quantise(index: usize, values: &[f32], steps: f64, packed: &mut Packed) -> Option<Vec<i32>> {
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let scale = noise(values)? / steps;
    let limit = (scale * f64::from(1 << 29)) as f32;
    if !values.iter().fold(scale.is_finite(), |fits, value| fits & (value.abs() < limit)) {
        return None;
    }
    packed.scale = scale;
    let (mut integers, inverse) = (vec![0; values.len()], 1.0 / scale);
    dither::in_runs(index, SEED, values.len(), |start, offsets| {
        for ((integer, &value), &offset) in integers[start..].iter_mut().zip(&values[start..]).zip(offsets) {
            // Adding 1.5 × 2⁵² leaves the nearest integer in the low bits.
            let rounded = (f64::from(value) * inverse + (f64::from(offset) - 0.5) + ROUNDER).to_bits() as i32;
            *integer = if value == 0.0 { dither::ZERO } else { rounded };
        }
    });
    Some(integers)
}
