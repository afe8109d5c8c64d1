//! Image formats other than FITS and SER, and colour profiles.
//!
//! - An [`Input`] is a file of a known [`Format`]. It gives its [`Info`] cheaply, and its pixels as a [`Raster`].
//! - [`write`] draws the rows of a [`Canvas`] into a file.
//!
//! Rows are counted from the top of the picture.

mod bitmaps;
mod canvas;
pub(crate) mod develop;
mod error;
mod exif;
mod format;
pub mod frames;
pub mod icc;
mod input;
mod iris;
mod jpeg;
mod jpeg_scan;
mod jxl;
mod memory;
mod png;
mod png_chunks;
pub mod profiles;
mod raster;
mod raw;
mod screen;
mod tiff;
mod time;
mod xisf;

use crate::cards;
pub use canvas::{Canvas, Output, RowVisitor};
pub use error::{Error, Result};
pub use format::Format;
pub use input::{Info, Input};
pub use raster::Raster;
pub use raw::Sensor;
pub use screen::Bitmap;
use std::collections::BTreeMap;
use std::io::{Seek, Write};

/// The size of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// The number of channels, which is 1 or 3. Alpha is left out.
    pub channels: usize,
}

/// Format hints, as the keys and values that the daemon made of the user's words.
#[derive(Clone, Copy)]
pub struct Hints<'a>(pub &'a BTreeMap<String, String>);

impl<'a> Hints<'a> {
    /// The value of a hint, if it was given.
    pub fn text(self, key: &str) -> Option<&'a str> {
        self.0.get(key).map(String::as_str)
    }

    /// Whether a switch was turned on.
    pub fn is_on(self, key: &str) -> bool {
        self.text(key) == Some("true")
    }

    /// The value of a hint, if it is a number of this type.
    pub fn number<T: std::str::FromStr>(self, key: &str) -> Option<T> {
        self.text(key)?.parse().ok()
    }
}

/// Writes a picture in one of the [`Format::WRITABLE`] formats.
pub fn write(format: Format, output: &Output, file: &mut (impl Write + Seek)) -> Result<()> {
    match format {
        Format::Bmp => bitmaps::write_bmp(output, file),
        Format::Pnm => bitmaps::write_pnm(output, file),
        Format::Jpeg => jpeg::write(output, file),
        Format::JpegXl => jxl::write(output, file),
        Format::Png => png::write(output, file),
        Format::Tiff => tiff::write(output, file),
        Format::Xisf => xisf::write(output, file),
        Format::Iris | Format::Raw => Err(Error::Refused(format!("{} files cannot be written", format.name()))),
    }
}
