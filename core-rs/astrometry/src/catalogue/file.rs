use starpipe_formats::positioned::read_at;
use starpipe_frame::{Error, Result};
use std::fs::File;
use std::path::{Path, PathBuf};

/// No part of a sound catalogue that is read at once comes near this.
const LARGEST_READ: usize = 256 << 20;

/// A file whose offsets and counts are not trusted.
pub struct CatalogueFile {
    file: File,
    path: PathBuf,
    pub length: u64,
    pub big_endian: bool,
}

impl CatalogueFile {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(Error::io(path))?;
        let length = file.metadata().map_err(Error::io(path))?.len();
        Ok(Self { file, path: path.into(), length, big_endian: false })
    }

    pub fn error(&self, reason: &str) -> Error {
        Error::file(&self.path, reason)
    }

    pub fn damaged(&self) -> Error {
        self.error("the catalogue is damaged or cut short")
    }

    pub fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        if length > LARGEST_READ || offset.saturating_add(length as u64) > self.length {
            return Err(self.damaged());
        }
        let mut bytes = vec![0; length];
        read_at(&self.file, &mut bytes, offset).map_err(Error::io(&self.path))?;
        Ok(bytes)
    }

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

    pub fn i16(&self, record: &[u8], start: usize) -> f32 {
        i16::from_le_bytes(self.at(record, start)).into()
    }

    pub fn i32(&self, record: &[u8], start: usize) -> f64 {
        i32::from_le_bytes(self.at(record, start)).into()
    }
}
