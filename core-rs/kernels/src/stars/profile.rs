//! One round of a least-squares fit of a profile to a star's pixels: the residuals and the normal equations.

use crate::Level;
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8, i32x8};
use fearless_simd_macros::simd;
use std::f32::consts::{LN_2, LOG2_E};

/// The number of samples in a vector. It is the same at every level, so sums are taken in the same order.
const FIT_LANES: usize = 8;

/// The places of a model's parameters. The model is `BACKGROUND + AMPLITUDE · f(q)`, where
/// `q = SHARPNESS · (dx² + dy²) + STRETCH · (dx² − dy²) + SHEAR · 2 dx dy` is 1 at half maximum.
pub mod parameter {
    /// The level of the sky.
    pub const BACKGROUND: usize = 0;
    /// The height of the peak above the sky.
    pub const AMPLITUDE: usize = 1;
    /// The column of the centre.
    pub const X: usize = 2;
    /// The row of the centre.
    pub const Y: usize = 3;
    /// The inverse square of the half width, averaged over directions.
    pub const SHARPNESS: usize = 4;
    /// The elongation along the axes.
    pub const STRETCH: usize = 5;
    /// The elongation along the diagonals.
    pub const SHEAR: usize = 6;
    /// The parameter of the [`super::Family`], if it has one.
    pub const SHAPE: usize = 7;
    /// The number of parameters.
    pub const COUNT: usize = 8;
}
use parameter::{COUNT, SHAPE};

/// The function `f(q)` of a star's profile.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// `2^−q`
    Gaussian,
    /// `(1 + (2^t − 1) q)^(−1/t)`. The shape `t` is 1/β, which passes smoothly into a Gaussian.
    Moffat,
    /// `2^(−q^(β/2))`, with the shape β.
    Variable,
}

/// The pixels that a profile is fitted to, in any order.
#[derive(Clone, Default)]
pub struct Samples {
    /// Their columns.
    pub x: Vec<f32>,
    /// Their rows.
    pub y: Vec<f32>,
    /// Their values.
    pub values: Vec<f32>,
    /// The factor on each residual, which is the reciprocal of the pixel's noise.
    pub weights: Vec<f32>,
}

impl Samples {
    /// No samples yet, with room for `count` and their padding.
    pub fn with_capacity(count: usize) -> Self {
        let column = || Vec::with_capacity(count + FIT_LANES);
        Self { x: column(), y: column(), values: column(), weights: column() }
    }

    /// Adds one pixel.
    #[inline]
    pub fn push(&mut self, x: f32, y: f32, value: f32, weight: f32) {
        self.x.push(x);
        self.y.push(y);
        self.values.push(value);
        self.weights.push(weight);
    }

    /// Adds weightless samples up to a whole number of vectors, as [`linearise`] needs.
    pub fn pad(&mut self) {
        while !self.x.len().is_multiple_of(FIT_LANES) {
            self.push(0.0, 0.0, 0.0, 0.0);
        }
    }
}

/// The normal equations, where J is the weighted derivatives and r the weighted residuals.
#[derive(Clone, Copy)]
pub struct Equations {
    /// JᵀJ
    pub curvature: [[f32; COUNT]; COUNT],
    /// Jᵀr
    pub gradient: [f32; COUNT],
    /// rᵀr
    pub squares: f32,
}

/// The normal equations of `model`. It also sets `residuals` to each sample less the model.
pub fn linearise(
    level: Level,
    family: Family,
    model: &[f32; COUNT],
    samples: &Samples,
    residuals: &mut [f32],
) -> Equations {
    dispatch!(level, simd => accumulate(simd, family, model, samples, residuals))
}

#[simd]
fn accumulate<S: Simd>(
    simd: S,
    family: Family,
    model: &[f32; COUNT],
    samples: &Samples,
    residuals: &mut [f32],
) -> Equations {
    let [background, amplitude, x, y, sharpness, stretch, shear, _] = *model;
    let shape = model[SHAPE];
    let zero = f32x8::splat(simd, 0.0);
    let steepness = (shape * LN_2).exp_m1();
    let mut curvature = [[zero; COUNT]; COUNT];
    let mut gradient = [zero; COUNT];
    let mut squares = zero;
    for (index, out) in residuals.chunks_exact_mut(FIT_LANES).enumerate() {
        let at = index * FIT_LANES..(index + 1) * FIT_LANES;
        let dx = f32x8::from_slice(simd, &samples.x[at.clone()]) - x;
        let dy = f32x8::from_slice(simd, &samples.y[at.clone()]) - y;
        let weight = f32x8::from_slice(simd, &samples.weights[at.clone()]);
        let along_x = dx * (sharpness + stretch) + dy * shear;
        let along_y = dy * (sharpness - stretch) + dx * shear;
        let (height, by_q, by_shape) =
            profile_and_derivatives(simd, family, dx * along_x + dy * along_y, shape, steepness);
        let residual = f32x8::from_slice(simd, &samples.values[at]) - height * amplitude - background;
        residual.store_slice(out);

        let slope = by_q * weight * amplitude;
        let residual = residual * weight;
        let derivatives = [
            weight,
            weight * height,
            slope * along_x * -2.0,
            slope * along_y * -2.0,
            slope * (dx * dx + dy * dy),
            slope * (dx * dx - dy * dy),
            slope * dx * dy * 2.0,
            by_shape * weight * amplitude,
        ];
        squares += residual * residual;
        for row in 0..COUNT {
            gradient[row] += derivatives[row] * residual;
            for column in 0..COUNT {
                if column <= row {
                    curvature[row][column] += derivatives[row] * derivatives[column];
                }
            }
        }
    }
    let mut sums =
        Equations { curvature: [[0.0; COUNT]; COUNT], gradient: [0.0; COUNT], squares: squares.reduce_sum() };
    for row in 0..COUNT {
        sums.gradient[row] = gradient[row].reduce_sum();
        for (column, lanes) in curvature[row][..=row].iter().enumerate() {
            sums.curvature[row][column] = lanes.reduce_sum();
            sums.curvature[column][row] = sums.curvature[row][column];
        }
    }
    sums
}

/// `f(q)`, and its derivatives by `q` and by the shape.
#[inline(always)]
fn profile_and_derivatives<S: Simd>(
    simd: S,
    family: Family,
    q: f32x8<S>,
    shape: f32,
    steepness: f32,
) -> (f32x8<S>, f32x8<S>, f32x8<S>) {
    match family {
        Family::Gaussian => {
            let height = exp2(simd, -q);
            (height, height * -LN_2, f32x8::splat(simd, 0.0))
        }
        Family::Moffat => {
            let base = q * steepness + 1.0;
            let exponent = log2(base) * (1.0 / shape);
            let height = exp2(simd, -exponent);
            let by_base = -height / (base * shape);
            (height, by_base * steepness, (height * exponent * (1.0 / shape) + by_base * q * (steepness + 1.0)) * LN_2)
        }
        Family::Variable => {
            // The floor keeps the logarithm finite at the centre, and the ceiling below is where `exp2` levels off.
            let q = q.max(1e-6);
            let logarithm = log2(q);
            let power = exp2(simd, (logarithm * (0.5 * shape)).min(5.0));
            let height = exp2(simd, -power);
            let common = height * power * (-0.5 * LN_2);
            (height, common * shape / q, common * logarithm * LN_2)
        }
    }
}

/// 2ˣ, good to 2e-7. It levels off at 2⁻³², so that products of results are never denormal, which is slow.
#[inline(always)]
fn exp2<S: Simd>(simd: S, x: f32x8<S>) -> f32x8<S> {
    let x = x.max(-32.0);
    let whole = (x + 0.5).floor();
    let u = (x - whole) * LN_2;
    let mut series = f32x8::splat(simd, 1.0 / 720.0);
    for coefficient in [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        series = series * u + coefficient;
    }
    series * ((whole.to_int::<i32x8<S>>() + 127) << 23).bitcast::<f32x8<S>>()
}

/// The binary logarithm of x > 0, from its exponent and the series of artanh for a mantissa between √½ and √2.
#[inline(always)]
fn log2<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let bits = x.bitcast::<i32x8<S>>();
    let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = (bits - (exponent << 23)).bitcast::<f32x8<S>>();
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let z2 = z * z;
    exponent.to_float::<f32x8<S>>() + z * (((z2 * (1.0 / 7.0) + 0.2) * z2 + 1.0 / 3.0) * z2 + 1.0) * (2.0 * LOG2_E)
}
