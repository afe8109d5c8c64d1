//! Writes SER films.

use super::{
    HEADER_BYTES, LABEL_BYTES, LABELS_OFFSET, MAGIC, NUMBERS_OFFSET, PATTERNS, RGB, START_TIME_OFFSET, UNIX_EPOCH_TICKS,
};
use crate::positioned::{reserve, write_at};
use serde::Deserialize;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Error, Origin, Result};
use starpipe_kernels::codec::to_integer;
use starpipe_kernels::{Shape, TileRef};
use std::fs::File;
use std::path::{Path, PathBuf};
use ts_rs::TS;

/// What a film says beside its pixels.
#[derive(Deserialize, TS)]
pub struct SerLabels {
    /// The observer, the camera and the telescope.
    names: [String; 3],
    /// The Bayer pattern, from the last stored row on.
    #[ts(optional)]
    pattern: Option<String>,
    /// Microseconds since 1970, for every frame or for none.
    times: Vec<f64>,
}

/// A new film, which takes bands of its frames in any order and from any thread.
pub struct Writer {
    file: File,
    path: PathBuf,
    shape: Shape,
    sample_bytes: usize,
}

impl Writer {
    /// Creates a film of `count` frames with 8 or 16 `bits`, and writes all but its pixels.
    pub fn create(path: &Path, shape: Shape, bits: usize, count: usize, labels: &SerLabels) -> Result<Self> {
        let pattern = PATTERNS.iter().find(|(_, name)| Some(*name) == labels.pattern.as_deref());
        let colours = if shape.channels == 3 { RGB } else { pattern.map_or(0, |(code, _)| *code) };
        // The byte order is given as 0 for little-endian. That contradicts the description, but every reader expects
        // it.
        let numbers = [0, colours, 0, shape.width as i32, shape.height as i32, bits as i32, count as i32];
        let ticks =
            labels.times.iter().map(|&micros| (micros as i64).saturating_mul(10).saturating_add(UNIX_EPOCH_TICKS));
        let trailer: Vec<u8> = ticks.flat_map(i64::to_le_bytes).collect();

        let mut header = [0; HEADER_BYTES];
        header[..NUMBERS_OFFSET].copy_from_slice(MAGIC);
        header[NUMBERS_OFFSET..LABELS_OFFSET].copy_from_slice(numbers.map(i32::to_le_bytes).as_flattened());
        for (field, name) in header[LABELS_OFFSET..START_TIME_OFFSET].chunks_mut(LABEL_BYTES).zip(&labels.names) {
            field.iter_mut().zip(name.bytes()).for_each(|(place, byte)| *place = byte);
        }
        if let Some(start) = trailer.get(..8) {
            header[START_TIME_OFFSET..].copy_from_slice(&start.repeat(2));
        }
        let end = (HEADER_BYTES + count * shape.samples() * bits / 8) as u64;
        let file = File::create_new(path).map_err(Error::io(path))?;
        reserve(&file, end + trailer.len() as u64).map_err(Error::io(path))?;
        write_at(&file, &header, 0).and_then(|()| write_at(&file, &trailer, end)).map_err(Error::io(path))?;
        Ok(Self { file, path: path.into(), shape, sample_bytes: bits / 8 })
    }

    /// Writes a band of the frame `index`. It must have whole rows and every channel.
    pub fn put(&self, index: usize, origin: Origin, band: &TileRef) -> Result<()> {
        let rows = band.shape().height;
        let row_bytes = self.shape.width * self.shape.channels * self.sample_bytes;
        let mut buffer = Buffer::new((rows * row_bytes).div_ceil(size_of::<f32>()))?;
        let bytes = &mut buffer.bytes_mut()[..rows * row_bytes];
        let to_byte = |value| [to_integer(value, 255.0) as u8];
        let to_word = |value| (to_integer(value, 65535.0) as u16).to_le_bytes();
        for (y, line) in bytes.chunks_mut(row_bytes).rev().enumerate() {
            match (self.shape.channels, self.sample_bytes) {
                (1, 1) => interleave([band.row(0, y)], line, to_byte),
                (1, _) => interleave([band.row(0, y)], line, to_word),
                (_, 1) => interleave([0, 1, 2].map(|channel| band.row(channel, y)), line, to_byte),
                _ => interleave([0, 1, 2].map(|channel| band.row(channel, y)), line, to_word),
            }
        }
        let first_row = (index + 1) * self.shape.height - origin.y - rows;
        write_at(&self.file, bytes, (HEADER_BYTES + first_row * row_bytes) as u64).map_err(Error::io(&self.path))
    }
}

#[inline]
fn interleave<const CHANNELS: usize, const N: usize>(
    rows: [&[f32]; CHANNELS],
    out: &mut [u8],
    encode: impl Fn(f32) -> [u8; N],
) {
    let pixels = out.as_chunks_mut::<N>().0.as_chunks_mut::<CHANNELS>().0;
    for (channel, row) in rows.into_iter().enumerate() {
        pixels.iter_mut().zip(row).for_each(|(pixel, &value)| pixel[channel] = encode(value));
    }
}
