//! Elementary functions without branches or calls, so that loops around them vectorise. Errors are about 1e-7.

use std::f32::consts::{LN_2, LOG2_E, TAU};

/// Adding this rounds to a whole number, which then stands in the lowest bits.
const ROUNDER: f32 = 12_582_912.0;

#[inline(always)]
fn polynomial<const N: usize>(x: f32, highest_first: [f32; N]) -> f32 {
    highest_first[1..].iter().fold(highest_first[0], |sum, factor| sum * x + factor)
}

/// `exp(-x)` for positive `x`. It levels off before products of its results become subnormal, which is slow.
#[inline(always)]
pub fn exp_negative(x: f32) -> f32 {
    /// The result here is about 1e-11, far below any weight that matters.
    const MAX_EXPONENT: f32 = 25.0;
    let power = if x < MAX_EXPONENT { x } else { MAX_EXPONENT } * -LOG2_E;
    let rounded = power + ROUNDER;
    let rest = (power - (rounded - ROUNDER)) * LN_2;
    let series = polynomial(rest, [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0]);
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

/// The sine of an angle in turns.
#[inline(always)]
pub fn sine(turns: f32) -> f32 {
    let near = turns - ((turns + ROUNDER) - ROUNDER);
    let x = TAU * if near.abs() > 0.25 { 0.5_f32.copysign(near) - near } else { near };
    x * polynomial(x * x, [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0])
}

/// The angle of the point `(x, y)` in turns, from -0.5 to 0.5.
#[inline(always)]
pub fn angle(x: f32, y: f32) -> f32 {
    /// The slope that is halfway between the axis and the diagonal.
    const TAN_22_5_DEGREES: f32 = 0.4142;
    let is_steep = y.abs() > x.abs();
    let (short, long) = if is_steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    // The series converges quickly if the angle is measured from the axis or the diagonal, whichever is nearer.
    let is_diagonal = short > TAN_22_5_DEGREES * long;
    let (rise, run, base) = if is_diagonal { (short - long, short + long, 0.125) } else { (short, long, 0.0) };
    let slope = rise / (run + f32::MIN_POSITIVE);
    let series = [1.0 / 13.0, -1.0 / 11.0, 1.0 / 9.0, -1.0 / 7.0, 1.0 / 5.0, -1.0 / 3.0, 1.0];
    let octant = base + slope * polynomial(slope * slope, series) / TAU;
    let quadrant = if is_steep { 0.25 - octant } else { octant };
    (if x < 0.0 { 0.5 - quadrant } else { quadrant }).copysign(y)
}
