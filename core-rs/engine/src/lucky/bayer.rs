//! Fills in each colour of a Bayer frame from that colour's own samples, by cubic interpolation.
//!
//! Sharper methods borrow the finest detail from green. Where the air has moved the colours apart, that detail would
//! lie in the wrong place, and no shift could take the fringes out.

use super::pyramid::{filtered, zeros};
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Border, Context, Error, Frame, Mosaic, Origin, Result, read, read_around};
use starpipe_kernels::{Shape, convolve};

pub const GREEN: usize = 1;
/// Keeps every second sample, and interpolates those between.
const CUBIC: [f32; 7] = [-1.0 / 16.0, 0.0, 9.0 / 16.0, 1.0, 9.0 / 16.0, 0.0, -1.0 / 16.0];
const REACH: usize = CUBIC.len() / 2;

/// The three channels of a raw frame with a pattern of two by two.
pub fn interpolated(raw: &dyn Frame, mosaic: &Mosaic, context: &Context) -> Result<Image> {
    let shape = raw.shape();
    if shape.channels != 1 || !mosaic.is_whole() || mosaic.bayer_red().is_none() {
        return Err(Error::Invalid("the frame has no Bayer pattern".into()));
    }
    let pixels = read(raw, Origin::default(), shape)?;
    let mut colours = image::uninitialised(Shape { channels: 3, ..shape })?;
    for channel in 0..3 {
        let mut own = zeros(shape)?;
        for y in 0..shape.height {
            for first in (0..2).filter(|&x| mosaic.at(x, y) == channel) {
                own.row_mut(0, y)
                    .iter_mut()
                    .zip(pixels.view().row(0, y).iter().copied())
                    .skip(first)
                    .step_by(2)
                    .for_each(|(sample, value)| *sample = value);
            }
        }
        let mut out = colours.crop_mut(0, 0, channel, shape);
        if channel == GREEN {
            let padded = read_around(&own, Origin::default(), shape, REACH, Border::Mirror)?;
            convolve::direct(context.level, &padded.view(), &along_diagonals(), CUBIC.len(), &mut out);
        } else {
            out.copy_from(&filtered(&own, &CUBIC, context)?.view());
        }
    }
    Ok(colours)
}

/// The weights for green, whose samples form a square grid that is turned by 45°.
fn along_diagonals() -> Vec<f32> {
    let tap = |offset: isize| CUBIC.get(REACH.wrapping_add_signed(offset)).copied().unwrap_or(0.0);
    let offsets = -(REACH as isize)..=REACH as isize;
    offsets.clone().flat_map(|y| offsets.clone().map(move |x| tap(x + y) * tap(x - y))).collect()
}
