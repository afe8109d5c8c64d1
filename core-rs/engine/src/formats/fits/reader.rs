use super::Header;
use crate::buffer::Buffer;
use crate::formats::positioned::read_at;
use crate::frame::{Frame, Origin, read, tiling};
use crate::{Context, Error, Result};
use starpipe_kernels::codec::{self, Encoding, Scaling};
use starpipe_kernels::{Level, Shape, TileMut, pointwise};
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Bytes read at a time: decoded while they are still in cache.
const CHUNK: usize = 128 << 10;
/// Reading over this many unwanted bytes between two rows costs as much as another system call.
const WORTHWHILE_GAP: usize = 2 << 10;
/// Float pixels above this cannot be normalised ones that overshot 1.
const LARGEST_NORMALISED: f32 = 10.0;

/// A FITS file as a frame. It is opened for each tile, so that a stack of any size needs one descriptor a thread,
/// and read and not mapped, so that a file cut short under us is an error and not a signal.
pub struct Reader {
    path: PathBuf,
    version: Version,
    shape: Shape,
    encoding: Encoding,
    scaling: Scaling,
    data_offset: u64,
    level: Level,
}

type Version = (u64, Option<SystemTime>);

fn version(metadata: &Metadata) -> Version {
    (metadata.len(), metadata.modified().ok())
}

impl Reader {
    pub fn open(path: &Path, full_scale: f32, level: Level) -> Result<Self> {
        Ok(Self::with_header(path, full_scale, level)?.0)
    }

    fn with_header(path: &Path, full_scale: f32, level: Level) -> Result<(Self, Header)> {
        // Opening a pipe would wait for a writer.
        let metadata = std::fs::metadata(path).map_err(Error::io(path))?;
        if !metadata.is_file() {
            return Err(Error::file(path, "not a regular file"));
        }
        let header = Header::read(&mut File::open(path).map_err(Error::io(path))?, path)?;
        let Header { shape, encoding, data_offset, .. } = header;
        let needed = data_offset + (shape.samples() * encoding.bytes()) as u64;
        if metadata.len() < needed {
            return Err(Error::file(path, format!("cut short: {} bytes where {needed} are needed", metadata.len())));
        }
        let (scale, zero) = (header.number("BSCALE").unwrap_or(1.0), header.number("BZERO").unwrap_or(0.0));
        let scaling = Scaling { scale: scale as f32, zero: zero as f32, full_scale };
        Ok((
            Self { path: path.into(), version: version(&metadata), shape, encoding, scaling, data_offset, level },
            header,
        ))
    }

    /// A file's header, and the pixel value that stands for 1 in it.
    pub fn describe(path: &Path, context: &Context) -> Result<(Header, f32)> {
        let (reader, header) = Self::with_header(path, 1.0, context.level)?;
        let normalising =
            |program: &str| ["'Siril", "'Starpipe"].iter().any(|name| program.trim_start().starts_with(name));
        let full_scale = match header.encoding {
            Encoding::U8 => 255.0,
            Encoding::I16 => 65535.0,
            _ if header.field("PROGRAM").is_some_and(normalising) => 1.0,
            _ if reader.exceeds(LARGEST_NORMALISED, context)? => 65535.0,
            _ => 1.0,
        };
        Ok((header, full_scale))
    }

    fn exceeds(&self, limit: f32, context: &Context) -> Result<bool> {
        for (origin, shape) in tiling::bands(self, context) {
            context.check()?;
            if pointwise::extremes(self.level, &read(self, origin, shape)?.view()).1 > limit {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Frame for Reader {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let file = File::open(&self.path).map_err(Error::io(&self.path))?;
        if version(&file.metadata().map_err(Error::io(&self.path))?) != self.version {
            return Err(Error::file(&self.path, "changed while it was being read"));
        }
        let (shape, size) = (out.shape(), self.encoding.bytes());
        let (row_bytes, wanted_bytes) = (self.shape.width * size, shape.width * size);
        let rows_at_once = if row_bytes - wanted_bytes <= WORTHWHILE_GAP { (CHUNK / row_bytes).max(1) } else { 1 };
        let mut buffer = Buffer::new((rows_at_once * row_bytes).div_ceil(size_of::<f32>()))?;
        let buffer = buffer.bytes_mut();
        for channel in 0..shape.channels {
            for top in (0..shape.height).step_by(rows_at_once) {
                let rows = rows_at_once.min(shape.height - top);
                let first_row = (origin.channel + channel) * self.shape.height + origin.y + top;
                let offset = self.data_offset + (first_row * row_bytes + origin.x * size) as u64;
                let bytes = &mut buffer[..(rows - 1) * row_bytes + wanted_bytes];
                read_at(&file, bytes, offset).map_err(Error::io(&self.path))?;
                for (y, row) in (top..).zip(bytes.chunks(row_bytes)) {
                    codec::decode(self.level, self.encoding, self.scaling, row, out.row_mut(channel, y));
                }
            }
        }
        Ok(())
    }
}
