use super::{BLOCK, header};
use crate::buffer::Buffer;
use crate::formats::positioned::{reserve, write_at, write_uncached_at};
use crate::frame::Origin;
use crate::{Error, Result};
use starpipe_kernels::codec::{self, Encoding};
use starpipe_kernels::{Level, Shape, TileRef};
use std::fs::File;
use std::path::{Path, PathBuf};

/// Bytes encoded and written at a time.
const CHUNK: usize = 2 << 20;

/// A new FITS file, which takes its tiles in any order and from any thread.
pub struct Writer {
    file: File,
    path: PathBuf,
    shape: Shape,
    encoding: Encoding,
    data_offset: u64,
    level: Level,
    /// Whether the file is worth keeping in the system's cache.
    pub cached: bool,
}

impl Writer {
    pub fn create(path: &Path, shape: Shape, encoding: Encoding, cards: &[String], level: Level) -> Result<Self> {
        let header = header::format(shape, encoding, cards);
        let length = header.len() + (shape.samples() * encoding.bytes()).next_multiple_of(BLOCK);
        let file = File::create_new(path).map_err(Error::io(path))?;
        reserve(&file, length as u64).and_then(|()| write_at(&file, &header, 0)).map_err(Error::io(path))?;
        Ok(Self { file, path: path.into(), shape, encoding, data_offset: header.len() as u64, level, cached: true })
    }

    pub fn put(&self, origin: Origin, tile: &TileRef) -> Result<()> {
        let (shape, size) = (tile.shape(), self.encoding.bytes());
        let row_bytes = shape.width * size;
        let rows_at_once = if shape.width == self.shape.width { (CHUNK / row_bytes).max(1) } else { 1 };
        let mut buffer = Buffer::new((rows_at_once * row_bytes).div_ceil(size_of::<f32>()))?;
        for channel in 0..shape.channels {
            for top in (0..shape.height).step_by(rows_at_once) {
                let bytes = &mut buffer.bytes_mut()[..rows_at_once.min(shape.height - top) * row_bytes];
                for (y, row) in (top..).zip(bytes.chunks_mut(row_bytes)) {
                    codec::encode(self.level, self.encoding, tile.row(channel, y), row);
                }
                let first_row = (origin.channel + channel) * self.shape.height + origin.y + top;
                let offset = self.data_offset + ((first_row * self.shape.width + origin.x) * size) as u64;
                let write = if self.cached { write_at } else { write_uncached_at };
                write(&self.file, bytes, offset).map_err(Error::io(&self.path))?;
            }
        }
        Ok(())
    }
}
