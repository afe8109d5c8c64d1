//! Changes in which a pixel's channels depend on each other.

use super::math::{TINY, max, min, pow, unit};
use super::{Rows, dot, lab, map_channels, map_pixels, map_row, measure_pixels, transform};
use crate::Level;

/// A tone curve, applied to a row.
pub type RowCurve<'a> = &'a dyn Fn(&mut [f32]);

/// The luma of ITU-R BT.601.
const LUMA: [f32; 3] = [0.299, 0.587, 0.114];

/// The hues that `unpurple` changes, in degrees: from bluish green through purple, nearly to red.
const FRINGE_HUES: std::ops::RangeInclusive<f32> = 144.0..=356.4;

#[inline(always)]
fn extremes([red, green, blue]: [f32; 3]) -> (f32, f32) {
    (min(min(red, green), blue), max(max(red, green), blue))
}

/// The hue in degrees, which is 0 for grey.
#[inline(always)]
fn hue(pixel @ [red, green, blue]: [f32; 3]) -> f32 {
    let (low, high) = extremes(pixel);
    let (centre, imbalance) = if high == green { (120.0, blue - red) } else { (240.0, red - green) };
    let (centre, imbalance) = if high == red { (0.0, green - blue) } else { (centre, imbalance) };
    let degrees = centre + 60.0 * imbalance / max(high - low, TINY);
    if degrees < 0.0 { degrees + 360.0 } else { degrees }
}

/// A pixel's saturation and lightness in the HSL model.
#[inline(always)]
fn saturation_and_lightness(pixel: [f32; 3]) -> (f32, f32) {
    let (low, high) = extremes(pixel);
    ((high - low) / max(min(high + low, (1.0 - high) + (1.0 - low)), TINY), (high + low) / 2.0)
}

/// Gives a pixel the saturation that `wanted` makes of its own, and keeps its hue and lightness.
#[inline(always)]
fn with_saturation(pixel: [f32; 3], wanted: impl Fn(f32) -> f32) -> [f32; 3] {
    let (saturation, lightness) = saturation_and_lightness(pixel);
    let factor = unit(wanted(saturation)) / max(saturation, TINY);
    map_channels(
        pixel,
        #[inline(always)]
        |value| unit(lightness + (value - lightness) * factor),
    )
}

#[inline(always)]
fn choose(condition: bool, yes: [f32; 3], no: [f32; 3]) -> [f32; 3] {
    let pick = |yes: f32, no: f32| if condition { yes } else { no };
    [pick(yes[0], no[0]), pick(yes[1], no[1]), pick(yes[2], no[2])]
}

/// Clips every sample to the range from 0 to 1.
pub fn clip(level: Level, rows: &mut Rows) {
    rows.iter_mut().for_each(|row| map_row(level, row, unit));
}

/// Turns RGB into hue in turns, saturation and lightness. As in Siril, pure red has a hue of 1, and only grey has 0.
pub fn to_hsl(level: Level, rows: &mut Rows) {
    map_pixels(
        level,
        rows,
        [],
        #[inline(always)]
        |pixel, []| {
            let pixel = map_channels(pixel, unit);
            let (saturation, lightness) = saturation_and_lightness(pixel);
            let turns = hue(pixel) * (1.0 / 360.0);
            [if (turns == 0.0) & (saturation > 0.0) { 1.0 } else { turns }, saturation, lightness]
        },
    );
}

/// Turns RGB into hue in turns, saturation and value.
pub fn to_hsv(level: Level, rows: &mut Rows) {
    map_pixels(
        level,
        rows,
        [],
        #[inline(always)]
        |pixel, []| {
            let pixel = map_channels(pixel, unit);
            let (low, high) = extremes(pixel);
            [hue(pixel) * (1.0 / 360.0), (high - low) / max(high, TINY), high]
        },
    );
}

/// Multiplies the saturation of pixels that are at least as light as `threshold`, and whose hue is between `from` and
/// `to` degrees. That range may wrap around red.
pub fn saturate(level: Level, rows: &mut Rows, factor: f32, threshold: f32, (from, to): (f32, f32)) {
    map_pixels(
        level,
        rows,
        [],
        #[inline(always)]
        move |given, []| {
            let pixel = map_channels(given, unit);
            let hue = hue(pixel);
            let chosen = ((hue >= from) == (hue <= to)) == (from <= to);
            let light = saturation_and_lightness(pixel).1 >= threshold;
            choose(chosen & light, with_saturation(pixel, |saturation| saturation * factor), given)
        },
    );
}

/// Applies a curve to each pixel's HSL saturation.
pub fn stretch_saturation(level: Level, rows: &mut Rows, curve: RowCurve) {
    clip(level, rows);
    let mut wanted = measure_pixels(
        level,
        rows,
        #[inline(always)]
        |pixel| saturation_and_lightness(pixel).0,
    );
    curve(&mut wanted);
    map_pixels(
        level,
        rows,
        [&wanted],
        #[inline(always)]
        |pixel, [wanted]| with_saturation(pixel, |_| wanted),
    );
}

/// Scales all channels as the curve scales their weighted sum (Lupton et al. 2004). They may pass 1.
pub fn stretch_luminance(level: Level, rows: &mut Rows, weights: [f32; 3], curve: RowCurve) {
    let luminance = measure_pixels(
        level,
        rows,
        #[inline(always)]
        move |pixel| dot(weights, map_channels(pixel, unit)),
    );
    let mut wanted = luminance.clone();
    curve(&mut wanted);
    map_pixels(
        level,
        rows,
        [&luminance, &wanted],
        #[inline(always)]
        |pixel, [luminance, wanted]| {
            let factor = wanted / max(luminance, TINY);
            map_channels(
                pixel,
                #[inline(always)]
                |value| unit(value) * factor,
            )
        },
    );
}

/// Darkens each pixel until its brightest channel fits.
pub fn rescale_overflow(level: Level, rows: &mut Rows) {
    map_pixels(
        level,
        rows,
        [],
        #[inline(always)]
        |pixel, []| {
            let high = max(extremes(pixel).1, 1.0);
            map_channels(pixel, |value| value / high)
        },
    );
}

/// Brings each pixel that exceeds 1 back into range, by blending it with what the curve makes of each channel of the
/// `original`.
pub fn blend_overflow(level: Level, rows: &mut Rows, original: &mut [Vec<f32>; 3], curve: RowCurve) {
    original.iter_mut().for_each(|row| curve(row));
    map_pixels(
        level,
        rows,
        original.each_ref().map(Vec::as_slice),
        #[inline(always)]
        |pixel, safe| {
            let room = |channel: usize| {
                let share = (1.0 - safe[channel]) / max(pixel[channel] - safe[channel], TINY);
                if pixel[channel] > 1.0 { share } else { 1.0 }
            };
            let share = min(min(room(0), room(1)), room(2));
            let mixed = |channel: usize| unit(safe[channel] + share * (pixel[channel] - safe[channel]));
            [mixed(0), mixed(1), mixed(2)]
        },
    );
}

/// Multiplies each pixel by a colour matrix, and raises the result to `power`.
pub fn mix(level: Level, rows: &mut Rows, matrix: [[f32; 3]; 3], power: f32) {
    map_pixels(
        level,
        rows,
        [],
        #[inline(always)]
        move |pixel, []| transform(&matrix, pixel),
    );
    if power != 1.0 {
        rows.iter_mut().for_each(|row| {
            map_row(
                level,
                row,
                #[inline(always)]
                move |value| pow(value, power),
            )
        });
    }
}

/// Subtractive chromatic noise reduction: `limit` gives a pixel's new green.
pub fn remove_green(level: Level, rows: &mut Rows, keep_lightness: bool, limit: impl Fn([f32; 3]) -> f32 + Copy) {
    let lightness = keep_lightness.then(|| lab::lightness(level, rows));
    map_pixels(
        level,
        rows,
        [],
        #[inline(always)]
        move |pixel, []| map_channels([pixel[0], limit(pixel), pixel[2]], unit),
    );
    if let Some(lightness) = lightness {
        lab::relight(level, rows, &lightness);
    }
}

/// Ties the blue of bluish and purple pixels to their green, where `thresholds` are below their luma.
pub fn unpurple(level: Level, rows: &mut Rows, amount: f32, thresholds: &[f32]) {
    map_pixels(
        level,
        rows,
        [thresholds],
        #[inline(always)]
        move |pixel @ [red, green, blue], [threshold]| {
            let hue = hue(pixel);
            let chosen = FRINGE_HUES.contains(&hue) & (dot(LUMA, pixel) > threshold);
            let tied = amount * (1.0 + green) * (amount * blue + (1.0 - amount) * (LUMA[1] / LUMA[2]) * green);
            [red, green, if chosen { tied } else { blue }]
        },
    );
}
