//! XISF 1.0 in one file: a signature, an XML header, and blocks of data that are attached or embedded.

mod block;
mod codec;
mod properties;
mod reader;
mod solution;
mod writer;

pub use reader::{decode, describe};
pub use writer::write;

const SIGNATURE: &[u8] = b"XISF0100";
/// The signature, the header's length, and four reserved bytes.
const PREAMBLE_BYTES: usize = 16;
