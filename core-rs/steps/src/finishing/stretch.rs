//! The stretch of a finished picture. The mean of the channels goes through an inverse hyperbolic sine, and colour is
//! put back from their ratios (after Lupton et al. 2004), so a star's hue does not depend on its brightness.

use super::filled_in_all_channels;
use serde::{Deserialize, Serialize};
use starpipe_frame::SharedFrame;
use starpipe_kernels::tones::map_row;
use starpipe_kernels::tones::math::{TINY, asinh, max, min, unit};
use starpipe_kernels::{Level, Shape, TileMut};
use ts_rs::TS;

/// The darkest result. Exactly 0 would mean that a pixel has no data.
const DARKEST: f32 = 1.0 / 65535.0;

/// Levels other than `sky` and `grey` are counted from the sky.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct PictureStretch {
    /// The level of the sky in every channel.
    sky: f32,
    /// What the sky becomes.
    grey: f32,
    /// The level that becomes white.
    white: f32,
    /// Below this level the curve is linear, and above it logarithmic.
    softening: f32,
    /// The midtones of a transfer function that follows. One half changes nothing.
    midtones: f32,
    /// The factor on weak colours.
    saturation: f32,
    /// Strong colours approach this difference between the channels, as a multiple of their mean.
    colour_limit: f32,
    /// Colour fades out below this level, where it is mostly noise.
    colour_floor: f32,
    /// The share of green's excess over the mean of red and blue that is removed.
    green_removal: f32,
    /// The share of green's deficit against both red and blue that is filled.
    magenta_removal: f32,
    /// From this level to twice it, a pixel comes to count as a star, whose green lies midway between red and blue.
    /// That takes away the fringes which lenses, and demosaicing around a clipped core, leave.
    #[ts(optional)]
    star_level: Option<f32>,
}

/// The stretched frame, from 0 to 1.
pub fn stretched(source: SharedFrame, stretch: PictureStretch, level: Level) -> SharedFrame {
    filled_in_all_channels(source.shape(), source.overhead(), move |origin, out| {
        source.fill(origin, out)?;
        let Shape { width, height, channels } = out.shape();
        let mut scratch = [(); 4].map(|()| vec![0.0; width]);
        for y in 0..height {
            match channels {
                1 => stretch.brighten(out.row_mut(0, y), level),
                _ => stretch.colour_row(out, y, &mut scratch, level),
            }
        }
        Ok(())
    })
}

impl PictureStretch {
    /// Puts levels through the curve. Below the sky it only approaches black, so that noise leaves no pits.
    fn brighten(self, row: &mut [f32], level: Level) {
        let per_softening = 1.0 / self.softening;
        let per_white = 1.0 / asinh(self.white * per_softening);
        map_row(level, row, move |value| {
            let signal = value - self.sky;
            let share = min(asinh(signal.abs() * per_softening) * per_white, 1.0);
            let lifted = (1.0 - self.midtones) * share;
            let lifted = lifted / (lifted + self.midtones * (1.0 - share));
            let distance = (1.0 - self.grey) * lifted;
            let below = self.grey * self.grey / (self.grey + distance + TINY);
            max(if signal < 0.0 { below } else { self.grey + distance }, DARKEST)
        });
    }

    fn colour_row(self, tile: &mut TileMut, y: usize, scratch: &mut [Vec<f32>; 4], level: Level) {
        let [reds, greens, blues, brightness] = scratch;
        reds.copy_from_slice(tile.row(0, y));
        greens.copy_from_slice(tile.row(1, y));
        blues.copy_from_slice(tile.row(2, y));
        let per_star_level = self.star_level.map_or(0.0, |level| 1.0 / max(level, TINY));
        for (((mean, red), green), blue) in brightness.iter_mut().zip(&*reds).zip(&mut *greens).zip(&*blues) {
            *mean = (red + *green + blue) * (1.0 / 3.0);
            *green -= self.green_removal * max(*green - 0.5 * (red + blue), 0.0);
            *green += self.magenta_removal * max(min(*red, *blue) - *green, 0.0);
            let starlike = unit((*mean - self.sky) * per_star_level - 1.0);
            *green += starlike * (0.5 * (red + blue) - *green);
        }
        self.brighten(brightness, level);
        for (((red, green), blue), &brightness) in reds.iter_mut().zip(&mut *greens).zip(&mut *blues).zip(&*brightness)
        {
            [*red, *green, *blue] = self.coloured([*red, *green, *blue], brightness);
        }
        for (channel, row) in [reds, greens, blues].into_iter().enumerate() {
            tile.row_mut(channel, y).copy_from_slice(row);
        }
    }

    /// A pixel of this stretched brightness with the colour of a linear one.
    #[inline(always)]
    fn coloured(self, [red, green, blue]: [f32; 3], brightness: f32) -> [f32; 3] {
        let mean = (red + green + blue) * (1.0 / 3.0);
        let spread = max(max(red, green), blue) - min(min(red, green), blue);
        let signal = max(mean - self.sky, 0.0) + self.colour_floor;
        let excess = self.saturation * spread / self.colour_limit;
        let squared = brightness * brightness;
        // Colour fades out towards white too, as there is no room for it.
        let room = max(brightness - self.grey, 0.0) * (1.0 - squared * squared);
        let factor = self.saturation * room / (signal * signal + excess * excess + TINY).sqrt();
        let channel = |value: f32| max(brightness + factor * (value - mean), DARKEST);
        let [red, green, blue] = [channel(red), channel(green), channel(blue)];
        // Dimming all channels keeps the hue, which clipping one would change.
        let dimming = 1.0 / max(max(max(red, green), blue), 1.0);
        [red * dimming, green * dimming, blue * dimming]
    }
}
