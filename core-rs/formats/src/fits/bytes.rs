//! Where the bytes of a FITS file come from: the disk, or a gzip stream.

use super::GZIP_MAGIC;
use crate::pinned::Pinned;
use crate::positioned::read_at;
use flate2::read::MultiGzDecoder;
use starpipe_frame::{Context, Error, Result};
use std::fs::File;
use std::io::{self, Read, Seek};

/// Bytes inflated between two looks at the cancel flag.
const CANCEL_CHECK_BYTES: u64 = 8 << 20;

/// Reads a file from its start on, and inflates it if it is gzipped.
pub enum Stream {
    Plain(File),
    Gzip(Box<MultiGzDecoder<File>>),
}

impl Stream {
    /// Opens the file, whose first bytes tell whether it is gzipped.
    pub fn new(pinned: &Pinned) -> Result<Self> {
        let file = pinned.open()?;
        let mut magic = [0; 2];
        let gzip = read_at(&file, &mut magic, 0).is_ok() && magic == GZIP_MAGIC;
        // Only on Unix does a positioned read leave the cursor alone.
        #[cfg(not(unix))]
        (&file).rewind().map_err(Error::io(&pinned.path))?;
        Ok(if gzip { Self::Gzip(Box::new(MultiGzDecoder::new(file))) } else { Self::Plain(file) })
    }

    /// Moves from the position `from` towards `to`, and gives the position reached before the file ended.
    pub fn skip(&mut self, from: u64, to: u64, pinned: &Pinned, context: &Context) -> Result<u64> {
        match self {
            Self::Plain(file) => file.seek(io::SeekFrom::Start(to.min(pinned.length))).map_err(Error::io(&pinned.path)),
            Self::Gzip(_) => Ok(from + self.copy(to - from, &mut io::sink(), pinned, context)?),
        }
    }

    /// Copies up to `length` bytes, and tells how many there were.
    pub fn copy(&mut self, length: u64, out: &mut impl io::Write, pinned: &Pinned, context: &Context) -> Result<u64> {
        let mut done = 0;
        loop {
            context.check()?;
            let copied = io::copy(&mut self.take((length - done).min(CANCEL_CHECK_BYTES)), out);
            match copied.map_err(|error| pinned.error(format!("cut short or damaged: {error}")))? {
                0 => return Ok(done),
                more => done += more,
            }
        }
    }
}

impl Read for Stream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(file) => file.read(bytes),
            // Between two members there is no header. As in gzip, bytes there that start no member are passed over.
            Self::Gzip(decoder) => decoder.read(bytes).or_else(|error| decoder.header().map_or(Ok(0), |_| Err(error))),
        }
    }
}

/// The data of one unit.
pub struct Data {
    /// The file that the data come from.
    pub pinned: Pinned,
    /// Where they are now.
    pub place: Place,
}

/// Where a unit's data are: in its file, or inflated in memory.
pub enum Place {
    Disk { offset: u64 },
    Memory(Vec<u8>),
}

/// A unit's data, ready for reading. On disk, they are an open file and their offset in it.
pub enum OpenData<'a> {
    Disk(File, u64, &'a Pinned),
    Memory(&'a [u8]),
}

impl Data {
    /// Opens the file, if the data are on disk.
    pub fn open(&self) -> Result<OpenData<'_>> {
        Ok(match &self.place {
            Place::Disk { offset } => OpenData::Disk(self.pinned.open()?, *offset, &self.pinned),
            Place::Memory(bytes) => OpenData::Memory(bytes),
        })
    }
}

impl OpenData<'_> {
    /// Fills `out` from `offset` on. The range must lie within the unit's data.
    pub fn read(&self, out: &mut [u8], offset: u64) -> Result<()> {
        match self {
            Self::Disk(file, start, pinned) => read_at(file, out, start + offset).map_err(Error::io(&pinned.path))?,
            Self::Memory(bytes) => out.copy_from_slice(&bytes[offset as usize..][..out.len()]),
        }
        Ok(())
    }
}
