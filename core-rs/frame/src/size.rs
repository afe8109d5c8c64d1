//! The limit on the sides of an image.

use crate::{Error, Result};

/// In pixels. Far above any sensor or mosaic, and low enough that positions stay precise in `f32`.
pub const LONGEST_SIDE: usize = 100_000;

/// The width and height, if an image may have them.
pub fn checked_size(width: usize, height: usize) -> Result<(usize, usize)> {
    let allowed = 1..=LONGEST_SIDE;
    if allowed.contains(&width) && allowed.contains(&height) {
        return Ok((width, height));
    }
    Err(Error::Invalid(format!("an image cannot be {width}x{height} pixels")))
}
