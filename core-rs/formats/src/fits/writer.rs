//! Writes uncompressed FITS files.

use super::padded;
use crate::cards::Cards;
use crate::positioned::{reserve, write_at, write_uncached_at};
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Error, Origin, Result};
use starpipe_kernels::codec::{self, Encoding};
use starpipe_kernels::{Level, Shape, TileRef};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// This much is encoded and written at a time.
const WRITE_BYTES: usize = 2 << 20;

/// An image to be written.
#[derive(Clone, Copy)]
pub struct Array<'a> {
    /// Its size.
    pub shape: Shape,
    /// The type of its stored samples.
    pub encoding: Encoding,
    /// Whether 16-bit samples run from -32768 to 32767, with no BZERO to make them unsigned.
    pub signed: bool,
    /// Its header. Cards that describe the array are replaced.
    pub cards: &'a [String],
}

impl Array<'_> {
    /// Adds BITPIX and the axes, under keywords with this prefix.
    pub(super) fn push_axes(&self, prefix: &str, cards: &mut Cards) {
        let Shape { width, height, channels } = self.shape;
        let bits = 8 * self.encoding.bytes() as i64;
        let lengths = &[width, height, channels][..if channels == 1 { 2 } else { 3 }];
        cards.push(&format!("{prefix}BITPIX"), if bits > 16 { -bits } else { bits });
        cards.push(&format!("{prefix}NAXIS"), lengths.len());
        for (axis, length) in lengths.iter().enumerate() {
            cards.push(&format!("{prefix}NAXIS{}", axis + 1), length);
        }
    }

    /// Adds the scaling of unsigned samples, and the image's own cards.
    pub(super) fn push_description(&self, cards: &mut Cards) {
        if self.encoding == Encoding::I16 && !self.signed {
            cards.push("BZERO", 32768);
            cards.push("BSCALE", 1);
        }
        cards.push_descriptive(self.cards);
    }

    /// Its header, as the unit `index` of a file with `count` of them.
    pub fn header(&self, index: usize, count: usize) -> Vec<u8> {
        let mut cards = Cards::default();
        match index {
            0 => cards.push("SIMPLE", "T"),
            _ => cards.push_text("XTENSION", "IMAGE"),
        }
        self.push_axes("", &mut cards);
        if index > 0 {
            cards.push("PCOUNT", 0);
            cards.push("GCOUNT", 1);
        } else if count > 1 {
            cards.push("EXTEND", "T");
        }
        self.push_description(&mut cards);
        cards.to_bytes()
    }

    /// The bytes of its data, with their padding.
    pub fn data_length(&self) -> u64 {
        padded((self.shape.samples() * self.encoding.bytes()) as u64)
    }
}

/// A new FITS image, which takes its tiles in any order and from any thread.
pub struct Writer {
    file: Arc<File>,
    path: PathBuf,
    shape: Shape,
    encoding: Encoding,
    data_offset: u64,
    level: Level,
    /// Whether the file is worth keeping in the system's cache.
    pub cached: bool,
}

impl Writer {
    /// Creates a file of one image, whose integers are unsigned.
    pub fn create(path: &Path, shape: Shape, encoding: Encoding, cards: &[String], level: Level) -> Result<Self> {
        let array = Array { shape, encoding, signed: false, cards };
        Ok(Self::create_all(path, &[array], level)?.remove(0))
    }

    /// Creates a file with a unit for each array, and gives a writer for each.
    pub fn create_all(path: &Path, arrays: &[Array], level: Level) -> Result<Vec<Self>> {
        let headers: Vec<_> = arrays.iter().enumerate().map(|(at, array)| array.header(at, arrays.len())).collect();
        let length = headers.iter().zip(arrays).map(|(header, array)| header.len() as u64 + array.data_length()).sum();
        let file = Arc::new(File::create_new(path).map_err(Error::io(path))?);
        reserve(&file, length).map_err(Error::io(path))?;
        let mut offset = 0;
        let begin = |(header, array): (&Vec<u8>, &Array)| {
            write_at(&file, header, offset).map_err(Error::io(path))?;
            let Array { shape, encoding, .. } = *array;
            let data_offset = offset + header.len() as u64;
            offset = data_offset + array.data_length();
            Ok(Self { file: file.clone(), path: path.into(), shape, encoding, data_offset, level, cached: true })
        };
        headers.iter().zip(arrays).map(begin).collect()
    }

    /// Writes the tile whose first pixel is at `origin`.
    pub fn put(&self, origin: Origin, tile: &TileRef) -> Result<()> {
        let shape = tile.shape();
        let sample_bytes = self.encoding.bytes();
        let row_bytes = shape.width * sample_bytes;
        let rows_at_once = if shape.width == self.shape.width { (WRITE_BYTES / row_bytes).max(1) } else { 1 };
        let mut buffer = Buffer::new((rows_at_once * row_bytes).div_ceil(size_of::<f32>()))?;
        for channel in 0..shape.channels {
            for top in (0..shape.height).step_by(rows_at_once) {
                let bytes = &mut buffer.bytes_mut()[..rows_at_once.min(shape.height - top) * row_bytes];
                for (y, row) in (top..).zip(bytes.chunks_mut(row_bytes)) {
                    codec::encode(self.level, self.encoding, tile.row(channel, y), row);
                }
                let first_row = (origin.channel + channel) * self.shape.height + origin.y + top;
                let offset = self.data_offset + ((first_row * self.shape.width + origin.x) * sample_bytes) as u64;
                let write = if self.cached { write_at } else { write_uncached_at };
                write(&self.file, bytes, offset).map_err(Error::io(&self.path))?;
            }
        }
        Ok(())
    }
}
