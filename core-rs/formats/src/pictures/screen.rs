//! Pictures that are already in a screen's 8-bit colours: previews and graphs.

use crate::pictures::{Size, jpeg, png};
use std::io::{self, Write};

/// A finished 8-bit picture in memory.
pub struct Bitmap {
    /// Its size, with one channel for grey or three for RGB.
    pub size: Size,
    /// The top row comes first, and the channels of a pixel lie together.
    pub bytes: Vec<u8>,
}

impl Bitmap {
    /// Writes it as a PNG file that names Starpipe as its maker. The daemon knows its own pictures by that mark.
    pub fn write_png(&self, dots_per_inch: f64, out: impl Write) -> io::Result<()> {
        let settings = png::Settings { dots_per_inch: Some(dots_per_inch), is_marked: true, ..Default::default() };
        png::encode(self.size, settings, out, |rows| rows.write_all(&self.bytes))
    }

    /// Writes it as a baseline JPEG file, with a `quality` from 1 to 100.
    pub fn write_jpeg(&self, quality: u8, dots_per_inch: f64, out: impl Write) -> io::Result<()> {
        let settings = jpeg::Settings { quality, dots_per_inch: Some(dots_per_inch), ..Default::default() };
        jpeg::encode(self.size, &self.bytes, settings, out).map_err(io::Error::other)
    }
}
