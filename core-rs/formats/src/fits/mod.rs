//! FITS images (the FITS standard, version 4.0). The cards that describe the array are handled here; all others
//! pass to and from the daemon as text.

mod bytes;
mod checksum;
mod directory;
mod reader;
mod rewrite;
mod samples;
mod tiles;
mod unit;
mod writer;

pub use checksum::{seal, seal_room};
pub use directory::Directory;
pub use reader::{describe, open};
pub use rewrite::rewrite_headers;
pub use tiles::{FitsCompression, write_compressed};
pub use writer::{Array, Writer};

use crate::cards::BLOCK_BYTES;

/// How a FITS file begins.
pub const MAGIC: &[u8] = b"SIMPLE";
/// How a gzipped file begins.
pub const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// Rounds a length in bytes up to whole blocks.
fn padded(length: u64) -> u64 {
    length.div_ceil(BLOCK_BYTES as u64).saturating_mul(BLOCK_BYTES as u64)
}
