//! Noise reduction by a local Wiener filter on each scale of a Laplacian pyramid. Detail is kept where its power,
//! averaged over a few pixels, stands above that of the noise. Brightness and colour are judged apart.

use super::filled_in_all_channels;
use super::pyramid::{OPPONENT, Split, add_doubled, split, white_sigma};
use serde::{Deserialize, Serialize};
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Border, Context, Error, Result, SharedFrame, read_around};
use starpipe_kernels::spatial::weighted::sum_rows;
use starpipe_kernels::tones::math::{TINY, max};
use starpipe_kernels::{Level, Shape, TileMut, TileRef};
use ts_rs::TS;

/// The weights by which power is averaged along each axis.
const WINDOW: [f32; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];
const HALO: usize = WINDOW.len() / 2;
/// This share of the brightness's power counts for the colour too, so that a faint star keeps its colour.
const BRIGHTNESS_SHARE: f32 = 0.3;
/// With more, the coarsest scale of the largest image would be a single pixel.
const MAX_SCALES: usize = 16;

/// What is done to one scale.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Shrinkage {
    /// Detail as weak as white noise of this sigma counts as noise: in brightness, and in two colour differences.
    /// A mono frame has only the first.
    thresholds: [f32; 3],
    /// The share of such detail that stays in the brightness, so that the sky keeps a fine grain.
    kept_brightness: f32,
    /// The same for colour.
    kept_colour: f32,
}

/// The denoised frame. All scales but the finest are computed at once, and take up to half of the frame's memory.
pub fn denoised(frame: SharedFrame, scales: &[Shrinkage], context: &Context) -> Result<SharedFrame> {
    if scales.len() > MAX_SCALES {
        return Err(Error::Invalid(format!("noise cannot be reduced on {} scales", scales.len())));
    }
    denoised_from(0, frame, scales, context)
}

fn denoised_from(scale: usize, frame: SharedFrame, scales: &[Shrinkage], context: &Context) -> Result<SharedFrame> {
    let Some(&shrinkage) = scales.get(scale) else { return Ok(frame) };
    let Split { detail, coarse } = split(frame, context)?;
    let clean_coarse = image::collect(&*denoised_from(scale + 1, coarse, scales, context)?, context)?;
    let level = context.level;
    let per_threshold = shrinkage.thresholds.map(|threshold| 1.0 / (threshold * white_sigma(scale)).max(TINY.sqrt()));
    Ok(filled_in_all_channels(detail.shape(), detail.overhead().with_halo(HALO), move |origin, out| {
        let around = read_around(&*detail, origin, out.shape(), HALO, Border::Repeat)?;
        let powers = powers(&around.view(), per_threshold)?;
        shrinkage.apply(&around.view().crop(HALO, HALO, 0, out.shape()), &powers, out, level);
        add_doubled(&clean_coarse, 1.0, origin, out, level)
    }))
}

/// The power of the brightness and, for a colour tile, of the colour, in squared thresholds.
fn powers(detail: &TileRef, per_threshold: [f32; 3]) -> Result<Image> {
    let shape = detail.shape();
    let mut powers = image::uninitialised(Shape { channels: shape.channels.min(2), ..shape })?;
    let [brightness, first, second] = [0, 1, 2].map(|plane| OPPONENT[plane].map(|part| part * per_threshold[plane]));
    let power = |basis: [f32; 3], [red, green, blue]: [f32; 3]| {
        let component = basis[0] * red + basis[1] * green + basis[2] * blue;
        component * component
    };
    for y in 0..shape.height {
        if shape.channels == 1 {
            for (power, value) in powers.row_mut(0, y).iter_mut().zip(detail.row(0, y)) {
                *power = (value * per_threshold[0]).powi(2);
            }
            continue;
        }
        for (out, pixel) in powers.row_mut(0, y).iter_mut().zip(pixels(detail, y)) {
            *out = power(brightness, pixel);
        }
        for (out, pixel) in powers.row_mut(1, y).iter_mut().zip(pixels(detail, y)) {
            *out = 0.5 * (power(first, pixel) + power(second, pixel)) + BRIGHTNESS_SHARE * power(brightness, pixel);
        }
    }
    Ok(powers)
}

#[inline(always)]
fn pixels<'a>(tile: &'a TileRef, y: usize) -> impl Iterator<Item = [f32; 3]> + 'a {
    tile.row(0, y).iter().zip(tile.row(1, y)).zip(tile.row(2, y)).map(|((&red, &green), &blue)| [red, green, blue])
}

impl Shrinkage {
    /// Writes the shrunk detail. `powers` has a halo around it.
    fn apply(self, detail: &TileRef, powers: &Image, out: &mut TileMut, level: Level) {
        let Shape { width, height, channels } = out.shape();
        let mut line = vec![0.0; width + 2 * HALO];
        let mut find_gains = |plane: usize, y: usize, kept: f32, gains: &mut [f32]| {
            let rows: [_; WINDOW.len()] = std::array::from_fn(|tap| (WINDOW[tap], powers.row(plane, y + tap)));
            sum_rows(level, &rows, &mut line);
            let columns: [_; WINDOW.len()] = std::array::from_fn(|tap| (WINDOW[tap], &line[tap..]));
            sum_rows(level, &columns, gains);
            gains.iter_mut().for_each(|power| *power = 1.0 - (1.0 - kept) / max(*power, 1.0));
        };
        let mut brightness_gains = vec![0.0; width];
        let mut colour_gains = vec![0.0; width];
        let mut added = vec![0.0; width];
        for y in 0..height {
            find_gains(0, y, self.kept_brightness, &mut brightness_gains);
            if channels == 3 {
                // Each channel takes the colour's gain, and `added` makes up the difference in their mean.
                find_gains(1, y, self.kept_colour, &mut colour_gains);
                let gains = brightness_gains.iter().zip(&colour_gains);
                for ((added, (brightness, colour)), pixel) in added.iter_mut().zip(gains).zip(pixels(detail, y)) {
                    *added = (brightness - colour) * (pixel[0] + pixel[1] + pixel[2]) * (1.0 / 3.0);
                }
            }
            let gains = if channels == 3 { &colour_gains } else { &brightness_gains };
            for channel in 0..channels {
                let terms = detail.row(channel, y).iter().zip(gains).zip(&added);
                for (out, ((value, gain), added)) in out.row_mut(channel, y).iter_mut().zip(terms) {
                    *out = value * gain + added;
                }
            }
        }
    }
}
