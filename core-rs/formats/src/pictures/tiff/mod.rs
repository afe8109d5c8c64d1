//! TIFF and BigTIFF. Astro-TIFF is a TIFF with a FITS header as its description.

mod directory;
mod reader;
pub mod tags;
mod writer;

pub use reader::{decode, describe};
pub use writer::write;
