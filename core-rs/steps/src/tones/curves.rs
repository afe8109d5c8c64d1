//! Tone curves, on each channel or on luminance.

use super::rows::{map_colour_rows, map_rows};
use crate::Curve;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, Result, SharedFrame};
use starpipe_kernels::Level;
use starpipe_kernels::tones::hyperbolic::{BaseCurve, Hyperbolic};
use starpipe_kernels::tones::math::{ln_1p, max, min};
use starpipe_kernels::tones::{colour, map_row};
use ts_rs::TS;

/// A function from a pixel's value to its new value.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "shape", rename_all = "camelCase")]
pub enum ToneCurve {
    /// gain x + offset, kept within the limits that are given.
    Line {
        offset: f32,
        gain: f32,
        #[ts(optional)]
        low: Option<f32>,
        #[ts(optional)]
        high: Option<f32>,
    },
    /// Replaces what is not positive.
    Floor { level: f32 },
    /// gain ln(1 + x), where x runs from 0 at `low` to 1 at `high`.
    Logarithm { low: f32, high: f32, gain: f32 },
    /// The midtones transfer function, or its inverse.
    Midtones { curve: Curve, inverse: bool },
    /// The generalised hyperbolic stretch or, without an intensity, the arcsinh.
    Hyperbolic { strength: f64, intensity: Option<f64>, shadows: f64, symmetry: f64, highlights: f64, inverse: bool },
}

impl ToneCurve {
    /// Puts every value of a row through the curve.
    pub fn apply(self, level: Level, row: &mut [f32]) {
        match self {
            Self::Line { offset, gain, low, high } => {
                let low = low.unwrap_or(f32::MIN);
                let high = high.unwrap_or(f32::MAX);
                map_row(level, row, move |value| min(max(value * gain + offset, low), high));
            }
            Self::Floor { level: floor } => map_row(level, row, move |value| if value > 0.0 { value } else { floor }),
            Self::Logarithm { low, high, gain } => {
                let scale = if high > low { 1.0 / (high - low) } else { 0.0 };
                map_row(
                    level,
                    row,
                    #[inline(always)]
                    move |value| gain * ln_1p((value - low) * scale),
                );
            }
            Self::Midtones { curve, inverse: false } => map_row(level, row, move |value| curve.apply(value)),
            Self::Midtones { curve: Curve { shadows, midtones, highlights }, inverse: true } => {
                let inverse_curve = Curve { shadows: 0.0, midtones: 1.0 - midtones, highlights: 1.0 };
                map_row(level, row, move |value| shadows + (highlights - shadows) * inverse_curve.apply(value));
            }
            Self::Hyperbolic { strength, intensity, shadows, symmetry, highlights, inverse } => {
                let base_curve = intensity
                    .map_or(BaseCurve::arcsinh(strength), |intensity| BaseCurve::hyperbolic(strength, intensity));
                let curve = Hyperbolic::new(base_curve, shadows, symmetry, highlights);
                if inverse { curve.inverse() } else { curve }.apply(level, row);
            }
        }
    }
}

/// What becomes of a pixel that a stretch of luminance takes beyond full scale.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Overflow {
    /// It is left above full scale.
    Keep,
    /// Each channel is clipped on its own.
    Clip,
    /// It is darkened, and keeps its colour.
    Rescale,
    /// It is mixed with what stretching each channel gives.
    Blend,
}

/// Applies a curve to each channel that has one.
pub fn each_channel(frame: SharedFrame, curves: Vec<Option<ToneCurve>>, level: Level) -> Result<SharedFrame> {
    if curves.len() != frame.shape().channels {
        return Err(Error::Invalid("a stretch needs one curve for each channel".into()));
    }
    Ok(map_rows(frame, move |start, row| curves[start.channel].into_iter().for_each(|curve| curve.apply(level, row))))
}

/// Stretches the weighted sum of the channels and scales each channel alike, which keeps the colours. A channel of
/// weight 0 is left untouched.
pub fn luminance(
    frame: SharedFrame,
    curve: ToneCurve,
    weights: [f32; 3],
    overflow: Overflow,
    level: Level,
) -> Result<SharedFrame> {
    map_colour_rows(frame, move |_, rows| {
        let untouched = [0, 1, 2].map(|channel| (weights[channel] == 0.0).then(|| rows[channel].to_vec()));
        // Those channels are set to black meanwhile, so that they cannot overflow.
        rows.iter_mut().zip(&untouched).filter(|(_, untouched)| untouched.is_some()).for_each(|(row, _)| row.fill(0.0));
        let mut per_channel =
            rows.each_ref().map(|row| if overflow == Overflow::Blend { row.to_vec() } else { Vec::new() });
        colour::stretch_luminance(level, rows, weights, &|row| curve.apply(level, row));
        match overflow {
            Overflow::Keep => {}
            Overflow::Clip => colour::clip(level, rows),
            Overflow::Rescale => colour::rescale_overflow(level, rows),
            Overflow::Blend => colour::blend_overflow(level, rows, &mut per_channel, &|row| curve.apply(level, row)),
        }
        for (row, untouched) in rows.iter_mut().zip(untouched) {
            if let Some(untouched) = untouched {
                row.copy_from_slice(&untouched);
            }
        }
    })
}
