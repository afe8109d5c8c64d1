//! FITS images (the FITS standard, version 4.0). The cards that describe the array are handled here; all others
//! pass to and from the daemon as text.

mod bytes;
mod cards;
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

const BLOCK: usize = 2880;
const CARD: usize = 80;
pub const MAGIC: &[u8] = b"SIMPLE";
pub const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

fn padded(length: u64) -> u64 {
    length.div_ceil(BLOCK as u64).saturating_mul(BLOCK as u64)
}
