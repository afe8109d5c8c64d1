//! SER films (the SER format description, version 3): a header, frames of one size, and a time for each.
//!
//! A frame's first row is its top one, and so the last stored row of the image.

mod reader;
mod writer;

pub use reader::{Film, describe, open};
pub use writer::{SerLabels, Writer};

pub const MAGIC: &[u8] = b"LUCAM-RECORDER";
const HEADER: usize = 178;
/// Where seven 32-bit numbers start: a camera's number, the colours, the byte order, width, height, depth and count.
const NUMBERS: usize = 14;
/// Where the observer, the camera and the telescope are named.
const LABELS: usize = 42;
const LABEL: usize = 40;
/// Where the local time of the start is, with its UTC after it.
const START: usize = 162;

const RGB: i32 = 100;
const BGR: i32 = 101;
const PATTERNS: [(i32, &str); 8] =
    [(8, "RGGB"), (9, "GRBG"), (10, "GBRG"), (11, "BGGR"), (16, "CYYM"), (17, "YCMY"), (18, "YMCY"), (19, "MYYC")];

/// Times count tenths of microseconds from the year 1. This is the start of 1970.
const UNIX_EPOCH: i64 = 621_355_968_000_000_000;
