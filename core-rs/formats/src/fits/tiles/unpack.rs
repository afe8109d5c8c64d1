//! Decodes one tile.

use super::table::{Content, Dither, Table};
use super::{FitsCodec, dither, plio, rice};
use crate::fits::samples::{Samples, decode_each};
use flate2::read::GzDecoder;
use hcompress::read::HCDecoder;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Decodes the tiles of one table, with a buffer that it reuses.
pub struct Unpacker<'a> {
    table: &'a Table,
    samples: Samples,
    integers: Vec<i32>,
}

impl<'a> Unpacker<'a> {
    /// An unpacker for the tiles of `table`, which become pixels as `samples` says.
    pub fn new(table: &'a Table, samples: Samples) -> Self {
        Self { table, samples, integers: Vec::new() }
    }

    /// Fills `out` from a tile's `bytes`, or gives `None` if they are damaged. `row` is the row `index` of the table.
    pub fn unpack(&mut self, index: usize, row: &[u8], content: &Content, bytes: &[u8], out: &mut [f32]) -> Option<()> {
        let table = self.table;
        let pixels = out.len();
        let blank = table.blank.of(row).map(|blank| blank as i64);
        let samples = self.samples.with_blank(blank);
        let scale = table.scale.of(row);
        let plain = |samples: Samples, bytes: &[u8], out: &mut [f32]| {
            (bytes.len() == pixels * samples.bytes()).then(|| samples.decode(bytes, out))
        };
        let integers = &mut self.integers;
        integers.resize(pixels, 0);
        match (content, table.codec) {
            (Content::Plain(bitpix), _) => return plain(samples.with_bitpix(*bitpix), bytes, out),
            (Content::Gzipped, _) => return plain(samples, &inflate(bytes, pixels, false)?, out),
            (_, FitsCodec::Rice) => rice::decode(bytes, table.rice_bytes, table.rice_block, integers)?,
            (_, FitsCodec::Plio) => plio::decode(bytes, integers)?,
            (_, FitsCodec::Hcompress) => hdecompress(bytes, table.smooth, samples.bitpix, integers)?,
            (_, codec) => {
                let plain_bytes = match codec {
                    FitsCodec::None => bytes.to_vec(),
                    _ => inflate(bytes, pixels, codec == FitsCodec::Gzip2)?,
                };
                if scale.is_none() && plain_bytes.len() == pixels * samples.bytes() {
                    return plain(samples, &plain_bytes, out);
                }
                // Early writers widened every integer to 32 bits.
                (plain_bytes.len() == 4 * pixels).then(|| decode_each(&plain_bytes, integers, i32::from_be_bytes))?;
            }
        }
        let Some(scale) = scale else {
            samples.decode_integers(integers, out);
            return Some(());
        };
        let zero = table.zero.of(row).unwrap_or(0.0);
        let is_single_precision = samples.bitpix == -32;
        let exact_zero = if table.dither == Dither::ButZeros { dither::ZERO.into() } else { i64::MAX };
        let blank = blank.unwrap_or(i64::MAX);
        let restore = |stored: i32, offset: f32| {
            let value = (f64::from(stored) - f64::from(offset) + 0.5) * scale + zero;
            let value = if i64::from(stored) == exact_zero { 0.0 } else { value };
            if i64::from(stored) == blank {
                0.0
            } else {
                samples.real(if is_single_precision { (value as f32).into() } else { value })
            }
        };
        match table.dither {
            Dither::None => out.iter_mut().zip(&*integers).for_each(|(value, &stored)| *value = restore(stored, 0.5)),
            _ => dither::in_runs(index, table.seed, pixels, |start, offsets| {
                for ((value, &stored), &offset) in out[start..].iter_mut().zip(&integers[start..]).zip(offsets) {
                    *value = restore(stored, offset);
                }
            }),
        }
        Some(())
    }
}

/// Inflates a gzipped tile. `shuffled` bytes have the first byte of every sample first, then every second one, and so
/// on.
fn inflate(bytes: &[u8], pixels: usize, shuffled: bool) -> Option<Vec<u8>> {
    let mut plain = Vec::with_capacity(4 * pixels + 1);
    GzDecoder::new(bytes).take(8 * pixels as u64 + 1).read_to_end(&mut plain).ok()?;
    if !shuffled {
        return Some(plain);
    }
    let size = plain.len() / pixels;
    let mut ordered = vec![0; plain.len()];
    for (place, bytes) in plain.chunks_exact(pixels).enumerate() {
        ordered.chunks_exact_mut(size).zip(bytes).for_each(|(sample, &byte)| sample[place] = byte);
    }
    Some(ordered)
}

/// Decodes an HCOMPRESS tile. The library panics on some damaged ones.
fn hdecompress(bytes: &[u8], smooth: bool, bitpix: i64, out: &mut [i32]) -> Option<()> {
    let pixels = out.len();
    let (rows, columns, _) = catch_unwind(AssertUnwindSafe(|| {
        if matches!(bitpix, 8 | 16) {
            return HCDecoder::new().read(bytes, smooth.into(), out);
        }
        // The result is packed into the first half of the wide buffer.
        let mut wide = vec![0i64; pixels];
        let outcome = HCDecoder::new().read64(bytes, smooth.into(), &mut wide);
        out.copy_from_slice(&bytemuck::cast_slice(&wide)[..pixels]);
        outcome
    }))
    .ok()?
    .ok()?;
    // Lossy compression may have pushed values out of their type's range.
    match bitpix {
        8 => out.iter_mut().for_each(|value| *value = (*value).clamp(0, 255)),
        16 => out.iter_mut().for_each(|value| *value = (*value).clamp(-32768, 32767)),
        _ => {}
    }
    (rows * columns == pixels).then_some(())
}
