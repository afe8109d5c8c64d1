use crate::pictures::error::{damaged, refused};
use crate::pictures::{Error, Format, Raster, Result, Size, bitmaps, iris, jpeg, jxl, png, raw, tiff, xisf};
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

/// All about a picture but its pixels.
pub struct Info {
    pub size: Size,
    /// The depth that holds it without loss: 8, 16 or 32.
    pub bits: usize,
    /// Its metadata as FITS cards, which describe the picture with its bottom row stored first.
    pub cards: Vec<String>,
    pub profile: Option<Vec<u8>>,
}

impl Info {
    pub(crate) fn plain(size: Size, bits: usize) -> Self {
        Self { size, bits, cards: crate::pictures::cards::bottom_up(Vec::new()), profile: None }
    }
}

pub struct Input<'a> {
    pub path: &'a Path,
    pub format: Format,
    /// A header that asks for more bytes of pixels than this is refused.
    pub memory: usize,
    pub longest_side: usize,
}

impl Input<'_> {
    pub fn describe(&self) -> Result<Info> {
        surviving(|| match self.format {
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

    pub fn decode(&self) -> Result<Raster> {
        surviving(|| match self.format {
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

    pub(crate) fn length(&self) -> Result<usize> {
        Ok(usize::try_from(std::fs::metadata(self.path)?.len()).unwrap_or(usize::MAX))
    }

    pub(crate) fn reader(&self) -> Result<BufReader<File>> {
        Ok(BufReader::with_capacity(64 << 10, File::open(self.path)?))
    }

    pub(crate) fn whole(&self) -> Result<Vec<u8>> {
        self.part(0, self.length()?)
    }

    pub(crate) fn part(&self, offset: usize, length: usize) -> Result<Vec<u8>> {
        self.require_length(offset.saturating_add(length))?;
        self.require_memory(length)?;
        let (mut file, mut bytes) = (File::open(self.path)?, Vec::with_capacity(length));
        file.seek(SeekFrom::Start(offset as u64))?;
        if file.take(length as u64).read_to_end(&mut bytes)? < length { Err(Error::CutShort) } else { Ok(bytes) }
    }

    pub(crate) fn require_length(&self, needed: usize) -> Result<()> {
        let length = self.length()?;
        if length < needed {
            return Err(refused(format!("cut short: {length} bytes where {needed} are needed")));
        }
        Ok(())
    }

    pub(crate) fn require_memory(&self, bytes: usize) -> Result<()> {
        if bytes > self.memory {
            return Err(refused(format!("needs {} MB of memory, and there are {}", bytes >> 20, self.memory >> 20)));
        }
        Ok(())
    }

    /// Checks a header's size before anything is allocated for it. A byte of the file holds at most `densest` pixels.
    pub(crate) fn checked_size(&self, width: usize, height: usize, samples: usize, densest: usize) -> Result<Size> {
        let allowed = 1..=self.longest_side;
        if !allowed.contains(&width) || !allowed.contains(&height) || samples == 0 {
            return Err(refused(format!("an image cannot be {width}x{height} pixels in {samples} layer(s)")));
        }
        let (pixels, length) = (width.saturating_mul(height), self.length()?);
        if pixels / densest > length {
            return Err(damaged(format!("{length} bytes cannot hold {width}x{height} pixels")));
        }
        self.require_memory(pixels.saturating_mul(samples).saturating_mul(size_of::<f32>()))?;
        Ok(Size { width, height, channels: if samples < 3 { 1 } else { 3 } })
    }
}

/// Some decoders panic on damaged files.
fn surviving<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged("its decoder gave up")))
}
