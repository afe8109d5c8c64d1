//! From pixel values to screen colours: the chosen channel, then the look-up table, then the mask.

use serde::Deserialize;
use starpipe_frame::image::Image;
use starpipe_frame::{Error, Result};
use starpipe_kernels::Shape;
use starpipe_kernels::codec::to_integer;
use ts_rs::TS;

type Colour = [f32; 3];

/// The entries of a look-up table: one for each 8-bit level.
const TABLE_ENTRIES: usize = 256;

/// How a frame's values become colours.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "PictureStyle")]
pub struct Style {
    channel: DisplayChannel,
    /// A colour for each of the 256 levels. Each channel is looked up in its own column.
    #[ts(optional)]
    table: Option<Vec<[u8; 3]>>,
    mask_mode: MaskMode,
    mask_inverted: bool,
}

/// What is shown of a colour image. All but `Rgb` give a grey picture.
#[derive(Clone, Copy, PartialEq, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum DisplayChannel {
    Rgb,
    Red,
    Green,
    Blue,
    /// CIE L*, of values taken as sRGB.
    Lightness,
    Hue,
    Saturation,
    Value,
    Intensity,
}

/// How a mask is shown.
#[derive(Clone, Copy, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum MaskMode {
    /// The mask in place of the image.
    Replace,
    /// The image where the mask is white, and the colour where it is black.
    Overlay { colour: [f32; 3] },
}

impl Style {
    /// Refuses a table of the wrong length, or a mask of the wrong size.
    pub fn check(&self, frame: Shape, mask: Option<Shape>) -> Result<()> {
        if self.table.as_ref().is_some_and(|table| table.len() != TABLE_ENTRIES) {
            return Err(Error::Invalid("a look-up table needs 256 entries".into()));
        }
        match mask {
            Some(mask) if (mask.width, mask.height) != (frame.width, frame.height) => {
                Err(Error::Invalid(format!("a mask of {mask} does not fit a frame of {frame}")))
            }
            _ => Ok(()),
        }
    }

    /// The picture's number of channels, given the frame's and the mask's. It is 1 where the picture can only be grey.
    pub fn channels(&self, frame: usize, mask: Option<usize>) -> usize {
        let tinted = self.table.iter().flatten().any(|&[red, green, blue]| red != green || green != blue);
        let image = if tinted || (self.channel == DisplayChannel::Rgb && frame == 3) { 3 } else { 1 };
        match (mask, self.mask_mode) {
            (None, _) => image,
            (Some(mask), MaskMode::Replace) => mask,
            (Some(mask), MaskMode::Overlay { colour }) if colour == [colour[0]; 3] => mask.max(image),
            (Some(_), MaskMode::Overlay { .. }) => 3,
        }
    }

    /// Fills `out` with the screen colours of the row `y`.
    pub fn paint_row(&self, pixels: &Image, mask: Option<&Image>, y: usize, out: &mut [u8]) {
        let channels = out.len() / pixels.shape().width;
        let rows = colour_rows(pixels, y);
        let mask = mask.map(|mask| colour_rows(mask, y));
        // The viewer asks for this plain case after every frame, so it has a faster loop.
        if self.channel == DisplayChannel::Rgb && self.table.is_none() && mask.is_none() {
            for (channel, row) in rows.into_iter().enumerate().take(channels) {
                out.chunks_exact_mut(channels).zip(row).for_each(|(bytes, &value)| bytes[channel] = to_byte(value));
            }
            return;
        }
        let at = |rows: [&[f32]; 3], x: usize| rows.map(|row| row[x].clamp(0.0, 1.0));
        for (x, bytes) in out.chunks_exact_mut(channels).enumerate() {
            let mut colour = self.looked_up(self.channel.of(at(rows, x)));
            if let Some(mask) = mask {
                colour = self.masked(colour, at(mask, x));
            }
            bytes.iter_mut().zip(colour).for_each(|(byte, value)| *byte = to_byte(value));
        }
    }

    fn looked_up(&self, colour: Colour) -> Colour {
        let Some(table) = &self.table else { return colour };
        std::array::from_fn(|channel| f32::from(table[usize::from(to_byte(colour[channel]))][channel]) / 255.0)
    }

    fn masked(&self, image: Colour, mask: Colour) -> Colour {
        let mask = if self.mask_inverted { mask.map(|value| 1.0 - value) } else { mask };
        match self.mask_mode {
            MaskMode::Replace => mask,
            MaskMode::Overlay { colour } => std::array::from_fn(|c| image[c] * mask[c] + colour[c] * (1.0 - mask[c])),
        }
    }
}

impl DisplayChannel {
    /// The colour that is shown for a pixel.
    fn of(self, colour @ [red, green, blue]: Colour) -> Colour {
        let high = red.max(green).max(blue);
        let range = high - red.min(green).min(blue);
        let grey = match self {
            Self::Rgb => return colour,
            Self::Red => red,
            Self::Green => green,
            Self::Blue => blue,
            Self::Lightness => lightness(colour),
            Self::Hue | Self::Saturation if range == 0.0 => 0.0,
            Self::Hue if high == red => ((green - blue) / range).rem_euclid(6.0) / 6.0,
            Self::Hue if high == green => ((blue - red) / range + 2.0) / 6.0,
            Self::Hue => ((red - green) / range + 4.0) / 6.0,
            Self::Saturation => range / high,
            Self::Value => high,
            Self::Intensity => (red + green + blue) / 3.0,
        };
        [grey; 3]
    }
}

/// CIE L* from 0 to 1, with the constants of the sRGB and CIELAB standards.
fn lightness(colour: Colour) -> f32 {
    let [red, green, blue] = colour.map(|v| if v <= 0.04045 { v / 12.92 } else { ((v + 0.055) / 1.055).powf(2.4) });
    let luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue;
    if luminance > 0.008856 { 1.16 * luminance.cbrt() - 0.16 } else { 9.033 * luminance }
}

/// The red, green and blue of a row. A mono image gives its one row three times.
fn colour_rows(image: &Image, y: usize) -> [&[f32]; 3] {
    std::array::from_fn(|channel| image.row(channel.min(image.shape().channels - 1), y))
}

fn to_byte(value: f32) -> u8 {
    to_integer(value, 255.0) as u8
}
