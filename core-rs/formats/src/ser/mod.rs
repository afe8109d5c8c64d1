//! SER films (the SER format description, version 3): a header, frames of one size, and a time for each.
//!
//! A frame's first row is its top one, and so the last stored row of the image.

mod reader;
mod writer;

pub use reader::{Film, describe, open};
pub use writer::{SerLabels, Writer};

/// How a SER file should begin.
pub const MAGIC: &[u8] = b"LUCAM-RECORDER";
const HEADER_BYTES: usize = 178;
/// Where seven 32-bit numbers start: a camera's number, the colours, the byte order, width, height, depth and count.
const NUMBERS_OFFSET: usize = 14;
/// Where the observer, the camera and the telescope are named.
const LABELS_OFFSET: usize = 42;
const LABEL_BYTES: usize = 40;
/// Where the local time of the start is, with its UTC after it.
const START_TIME_OFFSET: usize = 162;

// The header's codes for the colours of a frame. Mono is 0.
const RGB: i32 = 100;
const BGR: i32 = 101;
const PATTERNS: [(i32, &str); 8] =
    [(8, "RGGB"), (9, "GRBG"), (10, "GBRG"), (11, "BGGR"), (16, "CYYM"), (17, "YCMY"), (18, "YMCY"), (19, "MYYC")];

/// Times are in ticks of a tenth of a microsecond since the year 1. This is the start of 1970.
const UNIX_EPOCH_TICKS: i64 = 621_355_968_000_000_000;
