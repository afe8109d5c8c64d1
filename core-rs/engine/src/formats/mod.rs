//! Image files. Writers create the path that they are given; the daemon gives them a temporary name.

pub mod bad_pixels;
pub mod fits;
pub mod jpeg;
pub mod png;
mod positioned;

use crate::Result;
use crate::frame::SharedFrame;
use starpipe_kernels::Level;
use std::path::Path;
use std::sync::Arc;

/// In pixels. Far above any sensor or mosaic, and low enough that positions stay precise in `f32`.
pub const LONGEST_SIDE: usize = 100_000;

pub fn open(path: &Path, full_scale: f32, level: Level) -> Result<SharedFrame> {
    Ok(Arc::new(fits::Reader::open(path, full_scale, level)?))
}
