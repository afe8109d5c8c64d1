//! Checked reads from a binary catalogue file.

use starpipe_formats::positioned::read_at;
use starpipe_frame::{Error, Result};
use std::fs::File;
use std::path::{Path, PathBuf};

/// A sound catalogue never needs a read of this size, so a longer one means that a count is damaged.
const MAX_READ_BYTES: usize = 256 << 20;

/// A file whose offsets and counts are not trusted.
pub struct CatalogueFile {
    file: File,
    path: PathBuf,
    /// The file's size, in bytes.
    pub length: u64,
    /// The byte order of its numbers.
    pub big_endian: bool,
}

impl CatalogueFile {
    /// Opens a file, which is taken as little-endian until its header says otherwise.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(Error::io(path))?;
        let length = file.metadata().map_err(Error::io(path))?.len();
        Ok(Self { file, path: path.into(), length, big_endian: false })
    }

    /// An error that names this file.
    pub fn error(&self, reason: &str) -> Error {
        Error::file(&self.path, reason)
    }

    /// The error for an offset or a count that cannot be right.
    pub fn damaged(&self) -> Error {
        self.error("the catalogue is damaged or cut short")
    }

    /// Reads `length` bytes, which must lie within the file.
    pub fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        if length > MAX_READ_BYTES || offset.saturating_add(length as u64) > self.length {
            return Err(self.damaged());
        }
        let mut bytes = vec![0; length];
        read_at(&self.file, &mut bytes, offset).map_err(Error::io(&self.path))?;
        Ok(bytes)
    }

    /// Reads `count` unsigned 32-bit integers.
    pub fn read_u32s(&self, offset: u64, count: usize) -> Result<Vec<u32>> {
        Ok(self
            .read(offset, count.saturating_mul(4))?
            .chunks(4)
            .map(|bytes| u32::from_le_bytes(self.at(bytes, 0)))
            .collect())
    }

    /// The bytes of a number in a record, least significant first.
    pub fn at<const N: usize>(&self, record: &[u8], start: usize) -> [u8; N] {
        std::array::from_fn(|index| record[start + if self.big_endian { N - 1 - index } else { index }])
    }

    /// The signed 16-bit integer that begins at byte `start` of a record.
    pub fn i16(&self, record: &[u8], start: usize) -> f32 {
        i16::from_le_bytes(self.at(record, start)).into()
    }

    /// The signed 32-bit integer that begins at byte `start` of a record.
    pub fn i32(&self, record: &[u8], start: usize) -> f64 {
        i32::from_le_bytes(self.at(record, start)).into()
    }
}
