//! The generalised hyperbolic stretch (Payne and Cranfield), its arcsinh variant, and their inverses.
//!
//! A base curve is mirrored about the symmetry point, continued by its tangents below and above the protection points,
//! and scaled to run from (0, 0) to (1, 1). The inverse is built in the same way from the inverse base curve.

use super::map_row;
use super::math::{asinh, exp_m1, ln_1p, max, min, sinh, unit};
use crate::Level;

/// Stands for 0 where a formula has only a limit there.
const ALMOST_ZERO: f64 = 1e-7;
/// A tangent is never taken to be flatter than this, so that its inverse is finite.
const MIN_SLOPE: f64 = 1e-20;

/// A function that leaves the origin with a slope of 1.
#[derive(Clone, Copy)]
pub enum BaseCurve {
    /// `((1 + rate x)^power - 1) / (rate power)`
    Power { rate: f64, power: f64 },
    /// `asinh(rate x) / rate`
    Arcsinh { rate: f64 },
    /// `sinh(rate x) / rate`
    Sinh { rate: f64 },
}

impl BaseCurve {
    /// The curve of a generalised hyperbolic stretch. `intensity` is its b: logarithmic at -1, exponential at 0,
    /// harmonic at 1.
    pub fn hyperbolic(strength: f64, intensity: f64) -> Self {
        let size = intensity.abs().max(ALMOST_ZERO);
        let power = f64::from(intensity < 0.0) - 1.0 / size;
        Self::Power { rate: size * strength.max(ALMOST_ZERO), power: if power == 0.0 { ALMOST_ZERO } else { power } }
    }

    /// The curve of a modified arcsinh stretch.
    pub fn arcsinh(strength: f64) -> Self {
        Self::Arcsinh { rate: strength.max(ALMOST_ZERO) }
    }

    fn inverse(self) -> Self {
        match self {
            Self::Power { rate, power } => Self::Power { rate: rate * power, power: 1.0 / power },
            Self::Arcsinh { rate } => Self::Sinh { rate },
            Self::Sinh { rate } => Self::Arcsinh { rate },
        }
    }

    fn value_and_slope(self, x: f64) -> (f64, f64) {
        match self {
            Self::Power { rate, power } => {
                let log = (rate * x).ln_1p();
                ((power * log).exp_m1() / (rate * power), ((power - 1.0) * log).exp())
            }
            Self::Arcsinh { rate } => ((rate * x).asinh() / rate, 1.0 / (rate * x).hypot(1.0)),
            Self::Sinh { rate } => ((rate * x).sinh() / rate, (rate * x).cosh()),
        }
    }
}

/// One side of the symmetry point, in distances from it.
#[derive(Clone, Copy)]
struct Side {
    /// Where the base curve ends, and its value and slope there.
    knee: f64,
    height: f64,
    slope: f64,
    /// Where the tangent ends, at black or white, and its value there.
    end: f64,
    top: f64,
}

impl Side {
    fn new(curve: BaseCurve, knee: f64, end: f64) -> Self {
        let (height, slope) = curve.value_and_slope(knee);
        Self { knee, height, slope, end, top: height + slope * (end - knee) }
    }

    fn inverse(self) -> Self {
        Self {
            knee: self.height,
            height: self.knee,
            slope: 1.0 / self.slope.max(MIN_SLOPE),
            end: self.top,
            top: self.end,
        }
    }
}

/// A whole stretch, from black to white.
#[derive(Clone, Copy)]
pub struct Hyperbolic {
    curve: BaseCurve,
    below: Side,
    above: Side,
}

impl Hyperbolic {
    /// A stretch with these protection and symmetry points, which must ascend within 0 to 1.
    pub fn new(curve: BaseCurve, shadows: f64, symmetry: f64, highlights: f64) -> Self {
        let below = Side::new(curve, symmetry - shadows, symmetry);
        Self { curve, below, above: Side::new(curve, highlights - symmetry, 1.0 - symmetry) }
    }

    /// The stretch that undoes this one.
    pub fn inverse(self) -> Self {
        Self { curve: self.curve.inverse(), below: self.below.inverse(), above: self.above.inverse() }
    }

    /// Stretches each sample of a row.
    pub fn apply(&self, level: Level, row: &mut [f32]) {
        match self.curve {
            BaseCurve::Power { rate, power } => {
                let scale = (1.0 / (rate * power)) as f32;
                let rate = rate as f32;
                let power = power as f32;
                self.apply_with(
                    level,
                    row,
                    #[inline(always)]
                    move |x| exp_m1(power * ln_1p(rate * x)) * scale,
                );
            }
            BaseCurve::Arcsinh { rate } => {
                let scale = (1.0 / rate) as f32;
                let rate = rate as f32;
                self.apply_with(
                    level,
                    row,
                    #[inline(always)]
                    move |x| asinh(rate * x) * scale,
                );
            }
            BaseCurve::Sinh { rate } => {
                let scale = (1.0 / rate) as f32;
                let rate = rate as f32;
                self.apply_with(
                    level,
                    row,
                    #[inline(always)]
                    move |x| sinh(rate * x) * scale,
                );
            }
        }
    }

    fn apply_with(&self, level: Level, row: &mut [f32], curve: impl Fn(f32) -> f32 + Copy) {
        let below = self.below;
        let above = self.above;
        let span = (below.end + above.end) as f32;
        let start = below.end as f32;
        let floor = below.top as f32;
        let scale = (1.0 / (below.top + above.top)) as f32;
        let low = -below.knee as f32;
        let high = above.knee as f32;
        let low_slope = below.slope as f32;
        let high_slope = above.slope as f32;
        map_row(
            level,
            row,
            #[inline(always)]
            move |value| {
                let x = unit(value) * span - start;
                let inner = min(max(x, low), high);
                let y = curve(inner.abs()).copysign(inner) + (x - inner) * if x < 0.0 { low_slope } else { high_slope };
                // Black, which means no data, and white stay exactly what they are.
                if value > 0.0 && value < 1.0 { unit((y + floor) * scale) } else { unit(value) }
            },
        );
    }
}
