//! Aligns red and blue to green. The air bends blue light more than red, which gives a low planet coloured fringes.

use super::Shift;
use super::bayer::GREEN;
use super::locate::Anchor;
use super::pyramid::{Pyramid, luminance};
use super::rank::MIN_CORRELATION;
use super::resample::{resampled, translation};
use starpipe_frame::image::Image;
use starpipe_frame::{Channel, Context, Frame, Result};

/// Dispersion moves a colour by no more than this share of the frame's shorter side.
const LARGEST_SHIFT: f32 = 0.1;

/// Moves the red and blue of an RGB image. Gives the shift of each, or `None` if it does not match green.
pub fn align(image: &mut Image, context: &Context) -> Result<[Option<Shift>; 2]> {
    let green = Anchor::new(Pyramid::of_plane(&plane(image, GREEN)?, context)?, context)?;
    Ok([align_channel(image, 0, &green, context)?, align_channel(image, 2, &green, context)?])
}

fn plane(image: &Image, channel: usize) -> Result<Image> {
    luminance(&Channel::new(image as &dyn Frame, channel)?)
}

fn align_channel(image: &mut Image, channel: usize, green: &Anchor, context: &Context) -> Result<Option<Shift>> {
    let shape = image.shape();
    let own = plane(image, channel)?;
    let pyramid = Pyramid::of_plane(&own, context)?;
    let found = green.search(&pyramid, context)?;
    let distance = found.shift[0].hypot(found.shift[1]);
    if found.correlation < MIN_CORRELATION || distance > LARGEST_SHIFT * shape.width.min(shape.height) as f32 {
        return Ok(None);
    }
    let shift = green.refine(&pyramid, found, context)?;
    let moved = resampled(&own, &translation(shift), context)?;
    for y in 0..shape.height {
        // Along the edge that the shift uncovers, the channel stays as it was.
        let pairs = image.row_mut(channel, y).iter_mut().zip(moved.row(0, y));
        pairs.filter(|(_, moved)| **moved != 0.0).for_each(|(value, moved)| *value = *moved);
    }
    Ok(Some(shift))
}
