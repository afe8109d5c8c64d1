//! Elementary functions without branches or calls, good to a few units in the last place.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Keeps a divisor from being 0.
pub const TINY: f32 = 1e-30;

/// The smaller of two numbers, or `limit` if `value` is NaN. This is one instruction, where `f32::min` takes three.
#[inline(always)]
pub fn min(value: f32, limit: f32) -> f32 {
    if value < limit { value } else { limit }
}

/// The larger of two numbers, or `limit` if `value` is NaN.
#[inline(always)]
pub fn max(value: f32, limit: f32) -> f32 {
    if value > limit { value } else { limit }
}

/// Clips to the range from 0 to 1. NaN becomes 0.
#[inline(always)]
pub fn unit(value: f32) -> f32 {
    min(max(value, 0.0), 1.0)
}

#[inline(always)]
fn power_of_two(exponent: i32) -> f32 {
    f32::from_bits(((exponent + 127) << 23) as u32)
}

/// The exponent of the power of two that is nearest to a positive number.
#[inline(always)]
fn exponent_of(value: f32) -> i32 {
    (value.to_bits() as i32).wrapping_sub(FRAC_1_SQRT_2.to_bits() as i32) >> 23
}

/// ln((1 + fraction) 2^exponent), by the series of the inverse hyperbolic tangent.
#[inline(always)]
fn ln_of_parts(fraction: f32, exponent: i32) -> f32 {
    let s = fraction / (2.0 + fraction);
    let z = s * s;
    exponent as f32 * LN_2 + s * ((2.0 + z * (2.0 / 3.0)) + z * z * (2.0 / 5.0 + z * (2.0 / 7.0)))
}

/// `ln(1 + value)`, which stays precise near 0.
#[inline(always)]
pub fn ln_1p(value: f32) -> f32 {
    let value = max(value, f32::EPSILON / 2.0 - 1.0);
    let exponent = exponent_of(1.0 + value);
    let scale = power_of_two(-exponent);
    ln_of_parts(value * scale + (scale - 1.0), exponent)
}

/// `e^value` as a fraction and a scale, whose product `(1 + fraction) * scale` it is.
#[inline(always)]
fn exp_parts(value: f32) -> (f32, f32) {
    // Adding this leaves a rounded whole number in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    /// Beyond this, the scale would soon leave the range of normal floats.
    const MAX_EXPONENT: f32 = 80.0;
    let value = min(max(value, -MAX_EXPONENT), MAX_EXPONENT);
    let rounded = value * LOG2_E + ROUNDER;
    let r = value - (rounded - ROUNDER) * LN_2;
    let z = r * r;
    let tail = (1.0 / 2.0 + r * (1.0 / 6.0)) + z * ((1.0 / 24.0 + r * (1.0 / 120.0)) + z * (1.0 / 720.0));
    (r + z * tail, power_of_two(rounded.to_bits() as i32 - ROUNDER.to_bits() as i32))
}

/// `e^value - 1`, which stays precise near 0.
#[inline(always)]
pub fn exp_m1(value: f32) -> f32 {
    let (fraction, scale) = exp_parts(value);
    fraction * scale + (scale - 1.0)
}

/// `base^power`, or 0 where the base is not positive.
#[inline(always)]
pub fn pow(base: f32, power: f32) -> f32 {
    let positive = min(max(base, TINY), 1.0 / TINY);
    let exponent = exponent_of(positive);
    let (fraction, scale) = exp_parts(power * ln_of_parts(positive * power_of_two(-exponent) - 1.0, exponent));
    if base > 0.0 { (1.0 + fraction) * scale } else { 0.0 }
}

/// The inverse hyperbolic sine of a number that is not negative.
#[inline(always)]
pub fn asinh(value: f32) -> f32 {
    let square = value * value;
    ln_1p(value + square / (1.0 + (1.0 + square).sqrt()))
}

/// The hyperbolic sine.
#[inline(always)]
pub fn sinh(value: f32) -> f32 {
    let grown = exp_m1(value);
    (grown + grown / (grown + 1.0)) / 2.0
}

/// The cube root of a positive number. Newton's method finds its reciprocal, starting from a third of the exponent.
#[inline(always)]
pub fn cbrt(value: f32) -> f32 {
    let mut root = f32::from_bits(0x54a2_1d2a_u32.wrapping_sub((value.to_bits() >> 16) * 0x5555));
    for _ in 0..3 {
        root *= 4.0 / 3.0 - (value * (1.0 / 3.0) * root) * (root * root);
    }
    value * root * root
}
