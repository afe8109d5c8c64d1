//! FITS images (the FITS standard, version 4.0). The cards that describe the array are handled here; all others
//! pass to and from the daemon as text.

mod header;
mod reader;
mod writer;

pub use header::Header;
pub use reader::Reader;
pub use writer::Writer;

const BLOCK: usize = 2880;
const CARD: usize = 80;
