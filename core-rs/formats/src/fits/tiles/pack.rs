//! Encodes one tile.

use super::{FitsCodec, FitsCompression, dither, rice};
use crate::fits::Array;
use flate2::write::GzEncoder;
use hcompress::write::HCEncoder;
use starpipe_frame::Context;
use starpipe_kernels::codec::{self, Encoding};
use std::io::{self, Write};

/// The seed of the dither. It is the same for every file, so that results can be repeated.
pub const SEED: i64 = 1;
/// A tile's noise is estimated from about this many differences.
const NOISE_SAMPLES: usize = 256;
/// HCOMPRESS cannot code a tile with a side of fewer pixels than this.
const MIN_HCOMPRESS_SIDE: usize = 4;
/// The usual height of an HCOMPRESS tile. It grows until the last tile is not too short.
const HCOMPRESS_TILE_ROWS: usize = 16;
/// The heap of a larger image might outgrow 32-bit offsets.
const MAX_NARROW_BYTES: usize = 1 << 30;

/// One compressed tile.
#[derive(Default)]
pub struct PackedTile {
    /// What goes into the heap.
    pub bytes: Vec<u8>,
    /// Whether it holds floats that could not be quantised, which go to a column of their own.
    pub gzipped: bool,
    /// The step of its quantised floats (ZSCALE).
    pub scale: f64,
    /// The value that a quantised 0 stands for (ZZERO).
    pub zero: f64,
}

/// Compresses the tiles of one image.
pub struct Packer<'a> {
    /// The image's size, sample type and cards.
    pub array: &'a Array<'a>,
    /// The compression, changed to one that suits the image.
    pub options: FitsCompression,
    /// Whether floats are rounded to integers.
    pub quantised: bool,
    /// The height of a tile. Its width is the image's.
    pub tile_rows: usize,
    /// Whether offsets in the heap take 64 bits.
    pub has_wide_offsets: bool,
}

impl<'a> Packer<'a> {
    /// Chooses the tiles, and another codec if the one asked for cannot hold the image.
    pub fn new(array: &'a Array, mut options: FitsCompression) -> Self {
        let shape = array.shape;
        let floats = array.encoding == Encoding::F32;
        // Only gzip can store floats without loss.
        if floats && options.quantisation == 0.0 && options.codec != FitsCodec::Gzip1 {
            options.codec = FitsCodec::Gzip2;
        } else if options.codec == FitsCodec::Hcompress && shape.width.min(shape.height) < MIN_HCOMPRESS_SIDE {
            options.codec = FitsCodec::Rice;
        }
        let tile_rows = match options.codec {
            FitsCodec::Hcompress => (HCOMPRESS_TILE_ROWS..shape.height)
                .find(|rows| !(1..MIN_HCOMPRESS_SIDE).contains(&(shape.height % rows))),
            _ => Some(1),
        };
        let quantised = floats && options.quantisation > 0.0;
        let has_wide_offsets = shape.bytes() > MAX_NARROW_BYTES;
        Self { array, options, quantised, tile_rows: tile_rows.unwrap_or(shape.height), has_wide_offsets }
    }

    /// The loss that HCOMPRESS is allowed, in sigmas. Quantised floats get none, since a second rounding would destroy
    /// their mark for 0.
    pub fn hcompress_scale(&self) -> f64 {
        if self.quantised { 0.0 } else { self.options.hcompress_scale }
    }

    /// Compresses the pixels of the tile `index`.
    pub fn pack(&self, index: usize, values: &[f32], context: &Context) -> io::Result<PackedTile> {
        let encoding = self.array.encoding;
        let codec = self.options.codec;
        let mut packed = PackedTile::default();
        let size = encoding.bytes();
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
        let width = self.array.shape.width;
        let mut bytes = Vec::new();
        let steps = if self.array.encoding == Encoding::U8 { 255.0 } else { 65535.0 };
        let scale = (self.hcompress_scale() * noise(values).unwrap_or(0.0) * steps).round() as i32;
        let rows = integers.len() / width;
        let mut encoder = HCEncoder::new(&mut bytes);
        let outcome = match self.quantised {
            true => encoder.write64(&mut integers.iter().map(|&n| n.into()).collect::<Vec<_>>(), width, rows, scale),
            false => encoder.write(&mut integers, width, rows, scale),
        };
        outcome.map_err(|error| io::Error::other(format!("HCOMPRESS failed: {error:?}")))?;
        Ok(bytes)
    }
}

/// Gzips samples of `size` bytes. With `shuffle`, the first bytes of all samples come first, as GZIP_2 has them.
fn deflate(mut bytes: Vec<u8>, size: usize, shuffle: bool) -> io::Result<Vec<u8>> {
    if shuffle {
        bytes = (0..size).flat_map(|place| bytes[place..].iter().step_by(size).copied()).collect();
    }
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&bytes)?;
    encoder.finish()
}

/// The sigma of the noise, from second differences of pixels two apart, which are of one colour on a Bayer sensor
/// (Pence et al. 2010).
fn noise(values: &[f32]) -> Option<f64> {
    /// For normal noise, sigma is this many times the median size of a second difference.
    const SIGMA_PER_MEDIAN: f64 = 0.6052697;
    let windows = values.windows(5).step_by((values.len() / NOISE_SAMPLES) | 1);
    let with_data = windows.filter(|five| five[0] != 0.0 && five[2] != 0.0 && five[4] != 0.0);
    let mut sizes: Vec<u32> = with_data.map(|five| (2.0 * five[2] - five[0] - five[4]).abs().to_bits()).collect();
    let middle = sizes.len().checked_sub(1)? / 2;
    Some(SIGMA_PER_MEDIAN * f64::from(f32::from_bits(*sizes.select_nth_unstable(middle).1)))
}

/// Rounds floats to `steps` in a sigma of noise. Gives `None` if the tile has no noise to hide the rounding in, or too
/// wide a range.
fn quantise(index: usize, values: &[f32], steps: f64, packed: &mut PackedTile) -> Option<Vec<i32>> {
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    /// Quantised values stay below this, so that their differences fit 32 bits.
    const MAX_STEPS: i32 = 1 << 29;
    let scale = noise(values)? / steps;
    let limit = (scale * f64::from(MAX_STEPS)) as f32;
    if !values.iter().fold(scale.is_finite(), |fits, value| fits & (value.abs() < limit)) {
        return None;
    }
    packed.scale = scale;
    let mut integers = vec![0; values.len()];
    let inverse = 1.0 / scale;
    dither::in_runs(index, SEED, values.len(), |start, offsets| {
        for ((integer, &value), &offset) in integers[start..].iter_mut().zip(&values[start..]).zip(offsets) {
            // Adding 1.5 × 2⁵² leaves the nearest integer in the low bits.
            let rounded = (f64::from(value) * inverse + (f64::from(offset) - 0.5) + ROUNDER).to_bits() as i32;
            *integer = if value == 0.0 { dither::ZERO } else { rounded };
        }
    });
    Some(integers)
}
