//! The weights of each interpolation, as tables and as polynomials.

use std::f64::consts::PI;

/// Every filter is held as this many taps: from three pixels before a position to four after it.
pub const TAPS: usize = 8;
/// The bits of a position's fraction that choose its weights.
pub(super) const PHASE_BITS: u32 = 7;
/// Positions are rounded to this fraction of a pixel.
pub(super) const PHASES: usize = 1 << PHASE_BITS;
/// The phase whose weights are all zero, for positions outside the frame.
pub(super) const OUTSIDE: usize = PHASES;

/// How a value between pixels is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// The nearest pixel is taken.
    Nearest,
    /// The two pixels on each axis are mixed.
    Linear,
    /// Keys's cubic convolution over four pixels on each axis.
    Cubic,
    /// The Lanczos window over eight pixels on each axis.
    Lanczos4,
}

impl Interpolation {
    /// The weight of a pixel that lies `distance` after the position.
    pub fn weight(self, distance: f64) -> f64 {
        let d = distance.abs();
        match self {
            Self::Nearest => f64::from(distance > -0.5 && distance <= 0.5),
            Self::Linear => (1.0 - d).max(0.0),
            // Keys (1981), with a = -0.75.
            Self::Cubic if d < 1.0 => (1.25 * d - 2.25) * d * d + 1.0,
            Self::Cubic if d < 2.0 => ((-0.75 * d + 3.75) * d - 6.0) * d + 3.0,
            Self::Lanczos4 if d == 0.0 => 1.0,
            Self::Lanczos4 if d < 4.0 && d.fract() != 0.0 => {
                4.0 * (PI * d).sin() * (PI * d / 4.0).sin() / (PI * d).powi(2)
            }
            _ => 0.0,
        }
    }
}

/// The weights at one fractional position. They fill one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Phase {
    /// Those of the chosen interpolation.
    pub sharp: [f32; TAPS],
    /// Those of linear interpolation, for clamping.
    pub linear: [f32; TAPS],
}

/// The weight tables of an interpolation.
pub struct Filter {
    /// The weights for each fraction of a pixel. Those from [`OUTSIDE`] on are zero.
    pub(super) phases: Box<[Phase; 2 * PHASES]>,
    /// Whether the polynomials below give the weights. They cannot for nearest-neighbour weights, which jump.
    pub(super) smooth: bool,
    /// For each of the first four taps, in t = fraction - ½: the cubics in t² whose values `even + t * odd` are its
    /// weight, and `even - t * odd` that of the tap opposite.
    pub(super) polynomials: [[[f32; 4]; 2]; TAPS / 2],
    /// Whether ringing is clamped.
    pub(super) clamp: bool,
}

impl Filter {
    /// Computes the weights. With `clamp`, linear interpolation takes over wherever the sharper result rings below it.
    pub fn new(interpolation: Interpolation, clamp: bool) -> Self {
        let mut phases = Box::new([Phase::default(); 2 * PHASES]);
        for (index, phase) in phases[..PHASES].iter_mut().enumerate() {
            let fraction = index as f64 / PHASES as f64;
            *phase = Phase { sharp: taps(interpolation, fraction), linear: taps(Interpolation::Linear, fraction) };
        }
        let polynomials = std::array::from_fn(|tap| {
            let at = |t: f64| f64::from(taps(interpolation, 0.5 + t)[tap]);
            [fit_cubic(|t| (at(t) + at(-t)) / 2.0), fit_cubic(|t| (at(t) - at(-t)) / (2.0 * t))]
        });
        let smooth = interpolation != Interpolation::Nearest;
        Self {
            phases,
            smooth,
            polynomials,
            clamp: clamp && matches!(interpolation, Interpolation::Cubic | Interpolation::Lanczos4),
        }
    }
}

/// The cubic in t², lowest power first, through an even function's Chebyshev-Lobatto points for t from -½ to ½.
/// Those include the ends, so a whole-pixel shift copies pixels.
fn fit_cubic(function: impl Fn(f64) -> f64) -> [f32; 4] {
    let points: [f64; 4] = std::array::from_fn(|index| 0.5 * (PI * index as f64 / 7.0).cos());
    let mut sum = [0.0; 4];
    for &point in &points {
        let mut basis = [function(point), 0.0, 0.0, 0.0];
        for other in points.into_iter().filter(|&other| other != point) {
            let lower = |power: usize| power.checked_sub(1).map_or(0.0, |lower| basis[lower]);
            basis = std::array::from_fn(|power| {
                (lower(power) - other * other * basis[power]) / (point * point - other * other)
            });
        }
        sum = std::array::from_fn(|power| sum[power] + basis[power]);
    }
    sum.map(|coefficient| coefficient as f32)
}

/// The weights for a position `fraction` after a pixel, scaled to a sum of 1.
fn taps(interpolation: Interpolation, fraction: f64) -> [f32; TAPS] {
    let weights: [f64; TAPS] = std::array::from_fn(|tap| interpolation.weight(tap as f64 - 3.0 - fraction));
    let sum: f64 = weights.iter().sum();
    weights.map(|weight| (weight / sum) as f32)
}
