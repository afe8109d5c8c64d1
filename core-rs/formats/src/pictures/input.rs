//! A picture's file, and the limits that its decoder must keep to.

use crate::pictures::error::{damaged, refused};
use crate::pictures::memory::reserve;
use crate::pictures::{Error, Format, Raster, Result, Size, bitmaps, iris, jpeg, jxl, png, raw, tiff, xisf};
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

/// All about a picture but its pixels.
pub struct Info {
    /// Its size.
    pub size: Size,
    /// The depth that holds it without loss: 8, 16 or 32.
    pub bits: usize,
    /// Its metadata as FITS cards, which describe the picture with its bottom row stored first.
    pub cards: Vec<String>,
    /// The ICC profile that it embeds.
    pub profile: Option<Vec<u8>>,
}

impl Info {
    /// The description of a picture without metadata.
    pub(crate) fn plain(size: Size, bits: usize) -> Self {
        Self { size, bits, cards: crate::pictures::cards::bottom_up(Vec::new()), profile: None }
    }
}

/// A file of a known format that is to be read.
pub struct Input<'a> {
    /// The file's path.
    pub path: &'a Path,
    /// Its format.
    pub format: Format,
    /// A header that asks for more bytes of pixels than this is refused.
    pub memory: usize,
    /// A header that states a side of more pixels than this is refused.
    pub longest_side: usize,
}

impl Input<'_> {
    /// Reads everything but the pixels.
    pub fn describe(&self) -> Result<Info> {
        catching_panics(|| match self.format {
            Format::Bmp | Format::Pnm => bitmaps::describe(self),
            Format::Iris => iris::describe(self),
            Format::Jpeg => jpeg::describe(self),
            Format::JpegXl => jxl::describe(self),
            Format::Png => png::describe(self),
            Format::Raw => raw::describe(self),
            Format::Tiff => tiff::describe(self),
            Format::Xisf => xisf::describe(self),
        })
    }

    /// Reads the pixels.
    pub fn decode(&self) -> Result<Raster> {
        catching_panics(|| match self.format {
            Format::Bmp | Format::Pnm => bitmaps::decode(self),
            Format::Iris => iris::decode(self),
            Format::Jpeg => jpeg::decode(self),
            Format::JpegXl => jxl::decode(self),
            Format::Png => png::decode(self),
            Format::Raw => raw::decode(self),
            Format::Tiff => tiff::decode(self),
            Format::Xisf => xisf::decode(self),
        })
    }

    /// The file's length in bytes.
    pub(crate) fn length(&self) -> Result<usize> {
        Ok(usize::try_from(std::fs::metadata(self.path)?.len()).unwrap_or(usize::MAX))
    }

    /// Opens the file for reading from its start.
    pub(crate) fn reader(&self) -> Result<BufReader<File>> {
        Ok(BufReader::with_capacity(64 << 10, File::open(self.path)?))
    }

    /// Reads the whole file into memory.
    pub(crate) fn whole(&self) -> Result<Vec<u8>> {
        self.part(0, self.length()?)
    }

    /// Reads `length` bytes from `offset` on, after checking that the file has them and the memory allows it.
    pub(crate) fn part(&self, offset: usize, length: usize) -> Result<Vec<u8>> {
        self.require_length(offset.saturating_add(length))?;
        self.require_memory(length)?;
        // This covers the reading. A decoder that keeps many bytes counts them in its own reservation.
        let _reading = reserve(length)?;
        let mut file = File::open(self.path)?;
        let mut bytes = Vec::with_capacity(length);
        file.seek(SeekFrom::Start(offset as u64))?;
        if file.take(length as u64).read_to_end(&mut bytes)? < length { Err(Error::CutShort) } else { Ok(bytes) }
    }

    /// Refuses a file that is shorter than `needed`.
    pub(crate) fn require_length(&self, needed: usize) -> Result<()> {
        let length = self.length()?;
        if length < needed {
            return Err(refused(format!("cut short: {length} bytes where {needed} are needed")));
        }
        Ok(())
    }

    /// Refuses an allocation that is beyond the limit.
    pub(crate) fn require_memory(&self, bytes: usize) -> Result<()> {
        if bytes > self.memory {
            return Err(refused(format!("needs {} MB of memory, and there are {}", bytes >> 20, self.memory >> 20)));
        }
        Ok(())
    }

    /// Checks a header's size before anything is allocated for it. `max_pixels_per_byte` is the best that the format
    /// can compress, so a short file cannot claim a huge picture.
    pub(crate) fn checked_size(
        &self,
        width: usize,
        height: usize,
        samples: usize,
        max_pixels_per_byte: usize,
    ) -> Result<Size> {
        let allowed = 1..=self.longest_side;
        if !allowed.contains(&width) || !allowed.contains(&height) || samples == 0 {
            return Err(refused(format!("an image cannot be {width}x{height} pixels in {samples} layer(s)")));
        }
        let pixels = width.saturating_mul(height);
        let length = self.length()?;
        if pixels / max_pixels_per_byte > length {
            return Err(damaged(format!("{length} bytes cannot hold {width}x{height} pixels")));
        }
        self.require_memory(pixels.saturating_mul(samples).saturating_mul(size_of::<f32>()))?;
        Ok(Size { width, height, channels: if samples < 3 { 1 } else { 3 } })
    }
}

/// Turns a panic into an error, since some decoders panic on damaged files.
fn catching_panics<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged("its decoder gave up")))
}
