//! An axis: where values lie on it, which of them are marked, and how they are written.

use crate::GraphAxis;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use std::ops::Range;

/// Larger values are left out, since their differences could overflow.
const MAX_MAGNITUDE: f64 = 1e300;
/// Smaller values count as 0, since a share of them could underflow.
const MIN_MAGNITUDE: f64 = 1e-280;
/// Values that differ by less than this share of their size are equal but for rounding.
const MIN_RELATIVE_SPAN: f64 = 1e-12;
/// Equal values get this share of their size as room on each side.
const FLAT_MARGIN: f64 = 0.05;
/// Even a short axis has room for this many marks.
const MIN_MARKS: f64 = 3.0;
/// Axes that reach these sizes are labelled without an exponent.
const PLAIN_MAGNITUDES: Range<f64> = 1e-3..1e7;
/// Keeps the logarithm of a power of ten from being rounded down to the one below.
const LOG_TOLERANCE: f64 = 1e-9;

/// The range of values that an axis shows.
#[derive(Clone, Copy)]
pub struct Scale {
    /// The lowest value shown.
    pub low: f64,
    /// The highest value shown.
    pub high: f64,
    reversed: bool,
    /// The difference between two marks.
    step: f64,
}

/// The smallest of 1, 2 and 5 times a power of ten that is not below `min_step`.
pub fn round_step(min_step: f64) -> f64 {
    let power = 10_f64.powf(min_step.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= min_step).unwrap_or(10.0)
}

/// The lowest and highest of the finite values, moved apart if they are all but equal.
pub fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let bounds = values.filter(|value| value.abs() < MAX_MAGNITUDE).map(|value| (value, value));
    let (low, high) = bounds.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
    if high - low > MIN_RELATIVE_SPAN * high.abs().max(MIN_MAGNITUDE) {
        return (low, high);
    }
    let half = if high.abs() < MIN_MAGNITUDE { 1.0 } else { FLAT_MARGIN * high.abs() };
    (low - half, high + half)
}

impl Scale {
    /// The axis's own range, or one that spans `values`. `margin` is the share of their span that is left free at each
    /// end.
    pub fn new(axis: &GraphAxis, values: impl Iterator<Item = f64>, margin: f64, max_marks: f64) -> Self {
        let (low, high) = match axis.range {
            Some(range) => span(<[f64; 2]>::from(range).into_iter()),
            None => {
                let (low, high) = span(values);
                (low - margin * (high - low), high + margin * (high - low))
            }
        };
        Self {
            low,
            high,
            reversed: axis.reversed == Some(true),
            step: round_step((high - low) / max_marks.max(MIN_MARKS)),
        }
    }

    /// Whether the axis shows this value.
    pub fn contains(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// The value at a share of the way from the left or the bottom.
    pub fn value_at(&self, share: f64) -> f64 {
        self.low + (self.high - self.low) * if self.reversed { 1.0 - share } else { share }
    }

    /// The values that get a mark and a number, in rising order.
    pub fn marks(&self) -> Vec<f64> {
        let first = (self.low / self.step).ceil() as i64;
        let last = (self.high / self.step).floor() as i64;
        (first..=last).map(|index| index as f64 * self.step).collect()
    }

    /// The text for a mark.
    pub fn label(&self, value: f64) -> String {
        label(value, self.step, self.low.abs().max(self.high.abs()))
    }
}

/// Writes a multiple of `step` with the digits that tell it from its neighbours, which go up to `largest`.
pub fn label(value: f64, step: f64, largest: f64) -> String {
    let last_digit = (step.log10() + LOG_TOLERANCE).floor();
    let written = if PLAIN_MAGNITUDES.contains(&largest) {
        format!("{value:.*}", (-last_digit).max(0.0) as usize)
    } else if value == 0.0 {
        "0".into()
    } else {
        format!("{value:.*e}", ((value.abs().log10() + LOG_TOLERANCE).floor() - last_digit).max(0.0) as usize)
    };
    written.replace('-', "−")
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        let share = (value - self.low) / (self.high - self.low);
        start + (f64::from(end - start) * if self.reversed { 1.0 - share } else { share }).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.marks() }
    }

    fn range(&self) -> Range<f64> {
        self.value_at(0.0)..self.value_at(1.0)
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.label(*value)
    }
}
