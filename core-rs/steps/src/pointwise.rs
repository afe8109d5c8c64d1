//! Steps in which each pixel is computed on its own: bias, dark and flat correction, and simple scaling.

use crate::Curve;
use starpipe_frame::{Error, Origin, Result, SharedFrame, filled_by, read};
use starpipe_kernels::pointwise::{self, map, zip};
use starpipe_kernels::{Level, Shape, TileMut};

/// A frame that fills a tile from `source`, and then lets `change` alter it.
fn in_place(
    source: SharedFrame,
    change: impl Fn(Origin, &mut TileMut) -> Result<()> + Send + Sync + 'static,
) -> SharedFrame {
    filled_by(source.shape(), source.overhead(), move |origin, out| {
        source.fill(origin, out)?;
        change(origin, out)
    })
}

fn map_pixels(
    source: SharedFrame,
    level: Level,
    function: impl Fn(f32) -> f32 + Copy + Send + Sync + 'static,
) -> SharedFrame {
    in_place(source, move |_, out| {
        map(level, out, function);
        Ok(())
    })
}

/// Combines each pixel with the same pixel of a master of the same shape.
fn with_master(
    source: SharedFrame,
    master: SharedFrame,
    level: Level,
    function: impl Fn(f32, f32) -> f32 + Copy + Send + Sync + 'static,
) -> Result<SharedFrame> {
    if source.shape() != master.shape() {
        return Err(Error::Invalid(format!(
            "a master of {} does not fit a frame of {}",
            master.shape(),
            source.shape()
        )));
    }
    Ok(in_place(source, move |origin, out| {
        zip(level, out, &read(&*master, origin, out.shape())?.view(), function);
        Ok(())
    }))
}

/// Subtracts a master bias or dark.
pub fn subtract(source: SharedFrame, master: SharedFrame, level: Level) -> Result<SharedFrame> {
    with_master(source, master, level, |value, master| value - master)
}

/// Subtracts `factor` times a master dark, for dark optimisation.
pub fn subtract_scaled(source: SharedFrame, master: SharedFrame, factor: f32, level: Level) -> Result<SharedFrame> {
    with_master(source, master, level, move |value, master| value - factor * master)
}

/// Multiplies by a frame of gains from [`flat_gain`], and clips at full scale.
pub fn multiply(source: SharedFrame, gain: SharedFrame, level: Level) -> Result<SharedFrame> {
    with_master(source, gain, level, |value, gain| (value * gain).clamp(-1.0, 1.0))
}

/// Combines each pixel with its entry in a pattern of rows that repeats over the sensor.
fn with_pattern(
    source: SharedFrame,
    pattern: Vec<Vec<f32>>,
    function: impl Fn(f32, f32) -> f32 + Send + Sync + 'static,
) -> Result<SharedFrame> {
    if pattern.is_empty() || pattern.iter().any(Vec::is_empty) {
        return Err(Error::Invalid("a pattern of levels cannot be empty".into()));
    }
    Ok(in_place(source, move |origin, out| {
        let shape = out.shape();
        let repeated =
            |row: &Vec<f32>| row.iter().copied().cycle().skip(origin.x % row.len()).take(shape.width).collect();
        let rows: Vec<Vec<f32>> = pattern.iter().map(repeated).collect();
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                for (value, &entry) in out.row_mut(channel, y).iter_mut().zip(&rows[(origin.y + y) % rows.len()]) {
                    *value = function(*value, entry);
                }
            }
        }
        Ok(())
    }))
}

/// The gains that correct for a flat: its normal level divided by each pixel. Where the flat saw no light the gain is
/// 0, which leaves the pixel without data.
pub fn flat_gain(flat: SharedFrame, levels: Vec<Vec<f32>>) -> Result<SharedFrame> {
    with_pattern(flat, levels, |value, level| if value > f32::EPSILON { level / value } else { 0.0 })
}

/// Multiplies each colour of a mosaic by its gain, and clips at full scale.
pub fn balance(source: SharedFrame, gains: Vec<Vec<f32>>) -> Result<SharedFrame> {
    with_pattern(source, gains, |value, gain| (value * gain).clamp(-1.0, 1.0))
}

/// Subtracts a constant, such as a synthetic bias.
pub fn offset(source: SharedFrame, offset: f32, level: Level) -> SharedFrame {
    map_pixels(source, level, move |value| value - offset)
}

/// Maps `low..high` to `0..1`, and clips to that. Pixels without data stay 0.
pub fn rescale(source: SharedFrame, low: f32, high: f32, level: Level) -> SharedFrame {
    let range = (high - low).max(f32::MIN_POSITIVE);
    map_pixels(source, level, move |value| if value == 0.0 { 0.0 } else { ((value - low) / range).clamp(0.0, 1.0) })
}

/// Rounds as storing in a file of 8 or 16 bits does.
pub fn quantise(source: SharedFrame, bits: u8, level: Level) -> SharedFrame {
    let steps = if bits == 8 { 255.0 } else { 65535.0 };
    map_pixels(source, level, move |value| pointwise::quantise(value, steps))
}

/// Gives what reading the frame from a FITS file of floats would. The arithmetic is that of the FITS reader, so that
/// the bits are the same.
pub fn read_floats(source: SharedFrame, black: f64, full_scale: f32, truncate: bool, level: Level) -> SharedFrame {
    let finite = |value: f32| if value.is_finite() { value } else { 0.0 };
    let zero = 0.0 - black;
    if truncate {
        let scaled = move |value: f32| ((f64::from(value) + zero) / f64::from(full_scale)) as f32;
        map_pixels(source, level, move |value| finite(scaled(value)).clamp(0.0, 1.0))
    } else if black == 0.0 && full_scale.to_bits() == 1f32.to_bits() {
        // The usual case needs no division. Adding 0 turns -0 into 0.
        map_pixels(source, level, move |value| finite(value + 0.0))
    } else {
        map_pixels(source, level, move |value| finite((value + zero as f32) / full_scale))
    }
}

/// Applies a midtones transfer function to each channel.
pub fn stretch(source: SharedFrame, curves: Vec<Curve>, level: Level) -> Result<SharedFrame> {
    if curves.len() != source.shape().channels {
        return Err(Error::Invalid("a stretch needs one curve for each channel".into()));
    }
    Ok(in_place(source, move |origin, out| {
        let shape = out.shape();
        for channel in 0..shape.channels {
            let curve = curves[origin.channel + channel];
            map(level, &mut out.crop_mut(0, 0, channel, Shape { channels: 1, ..shape }), move |value| {
                curve.apply(value)
            });
        }
        Ok(())
    }))
}
