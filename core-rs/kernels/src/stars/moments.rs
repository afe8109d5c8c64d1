//! Adaptive moments (Bernstein and Jarvis 2002): a Gaussian weight is reshaped until it matches the star, which
//! gives the least-squares elliptical Gaussian without a general fitter.

use super::peaks::Peak;
use super::{HALO, Star};
use crate::TileRef;
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

const FWHM_PER_SIGMA: f32 = 2.354_82;
/// A fit that has not converged after this many rounds is of no star.
const MAX_ROUNDS: usize = 12;
/// How far the centre may move from the peak.
const MAX_DRIFT_PIXELS: usize = 4;
/// The largest window that stays within the halo after that drift.
const MAX_RADIUS_PIXELS: usize = HALO - MAX_DRIFT_PIXELS - 1;
/// The neighbours of a star's brightest pixel hold at least this share of it; a hot pixel's hold nothing.
const MIN_SHOULDER: f32 = 0.08;
/// In square pixels. A narrower weight sees a single pixel and collapses.
const MIN_VARIANCE: f32 = 0.2;
/// The window's radius in sigmas of the weight, which has fallen to 0.2% there.
const WINDOW_SIGMAS: f32 = 3.5;
/// A fit has converged when its centre moves by less than this.
const CONVERGED_SHIFT_PIXELS: f32 = 0.01;
/// Its covariance must also change by less than this share of the long axis's variance.
const CONVERGED_CHANGE: f32 = 0.02;

/// A symmetric 2 × 2 matrix.
#[derive(Clone, Copy)]
struct Covariance {
    xx: f32,
    xy: f32,
    yy: f32,
}

impl Covariance {
    fn determinant(self) -> f32 {
        self.xx * self.yy - self.xy * self.xy
    }

    fn inverse(self) -> Option<Self> {
        let determinant = self.determinant();
        let inverse = Self { xx: self.yy / determinant, xy: -self.xy / determinant, yy: self.xx / determinant };
        (self.xx > 0.0 && determinant > 0.0).then_some(inverse)
    }

    fn times(self, (x, y): (f32, f32)) -> (f32, f32) {
        (self.xx * x + self.xy * y, self.xy * x + self.yy * y)
    }

    /// The variances along the long and the short axis.
    fn axes(self) -> (f32, f32) {
        let mean = (self.xx + self.yy) / 2.0;
        let difference = ((self.xx - self.yy) / 2.0).hypot(self.xy);
        (mean + difference, mean - difference)
    }
}

/// The weighted light: its sum, its centre relative to the weight's, and its covariance.
struct Moments {
    sum: f32,
    offset: (f32, f32),
    covariance: Covariance,
}

/// Fits a Gaussian to the star at `peak`. Gives `None` for a hot pixel, and for a fit that drifts, swells or does not
/// converge.
#[simd]
pub fn measure<S: Simd>(simd: S, band: &TileRef, smooth: &TileRef, peak: &Peak) -> Option<Star> {
    let background = background(smooth, peak);
    if !has_shoulders(band, peak, background) {
        return None;
    }
    let start = starting_variance(smooth, peak, background);
    let mut centre = (0.0, 0.0);
    let mut weight = Covariance { xx: start, xy: 0.0, yy: start };
    for _ in 0..MAX_ROUNDS {
        let precision = weight.inverse()?;
        let radius = ((WINDOW_SIGMAS * weight.xx.max(weight.yy).sqrt()) as usize + 1).min(MAX_RADIUS_PIXELS);
        let moments = weighted_moments(simd, band, peak, centre, radius, precision, background);
        let weighted = moments.covariance;
        // The product of two Gaussians adds their precisions, so the star's own is the measured one less the weight's.
        let combined = weighted.inverse().filter(|_| moments.sum > 0.0)?;
        let own = Covariance {
            xx: combined.xx - precision.xx,
            xy: combined.xy - precision.xy,
            yy: combined.yy - precision.yy,
        };
        let doubled = Covariance { xx: 2.0 * weighted.xx, xy: 2.0 * weighted.xy, yy: 2.0 * weighted.yy };
        let mut next = own.inverse().filter(|own| own.axes().0 < 2.0 * weight.axes().0).unwrap_or(doubled);
        let shift = next.times(combined.times(moments.offset));
        let widening = (MIN_VARIANCE - next.axes().1).max(0.0);
        next.xx += widening;
        next.yy += widening;

        centre = (centre.0 + shift.0, centre.1 + shift.1);
        let (long, short) = next.axes();
        if !(centre.0.abs() < MAX_DRIFT_PIXELS as f32
            && centre.1.abs() < MAX_DRIFT_PIXELS as f32
            && long.sqrt() < MAX_RADIUS_PIXELS as f32 / 2.0)
        {
            return None;
        }
        let change = (next.xx - weight.xx).abs() + (next.yy - weight.yy).abs() + (next.xy - weight.xy).abs();
        if shift.0.abs() + shift.1.abs() < CONVERGED_SHIFT_PIXELS && change < CONVERGED_CHANGE * long {
            return Some(Star {
                x: peak.x as f32 + centre.0,
                y: peak.y as f32 + centre.1,
                flux: 2.0 * moments.sum,
                major: FWHM_PER_SIGMA * long.sqrt(),
                minor: FWHM_PER_SIGMA * short.sqrt(),
                background,
                significance: peak.significance,
            });
        }
        weight = next;
    }
    None
}

/// Estimates a round star at the peak itself from the few pixels around it, so that a neighbour cannot lead it astray.
pub fn estimate_roughly(band: &TileRef, smooth: &TileRef, peak: &Peak) -> Option<Star> {
    let background = background(smooth, peak);
    let variance = starting_variance(smooth, peak, background);
    let fwhm = FWHM_PER_SIGMA * variance.sqrt();
    has_shoulders(band, peak, background).then(|| Star {
        x: peak.x as f32,
        y: peak.y as f32,
        flux: std::f32::consts::TAU * (variance + 1.0) * (smooth.row(0, peak.y)[peak.x] - background),
        major: fwhm,
        minor: fwhm,
        background,
        significance: peak.significance,
    })
}

/// The sky at a peak: the median of sixteen points on a ring of 13 pixels' radius.
fn background(smooth: &TileRef, peak: &Peak) -> f32 {
    const QUADRANT: [(isize, isize); 4] = [(13, 0), (12, 5), (9, 9), (5, 12)];
    let at = |dx: isize, dy: isize| smooth.row(0, peak.y.wrapping_add_signed(dy))[peak.x.wrapping_add_signed(dx)];
    let mut ring = QUADRANT.map(|(a, b)| [at(a, b), at(-b, a), at(-a, -b), at(b, -a)]);
    let ring = ring.as_flattened_mut();
    ring.sort_unstable_by(f32::total_cmp);
    (ring[7] + ring[8]) / 2.0
}

/// Whether a peak is a hot pixel or a cosmic ray.
pub fn is_spike(band: &TileRef, smooth: &TileRef, peak: &Peak) -> bool {
    /// A spike keeps 14% of its height under the smoothing. A peak that keeps more than this needs no closer look.
    const MAX_SMOOTHED_SHARE: f32 = 0.2;
    let raw = band.row(0, peak.y)[peak.x];
    let smoothed = smooth.row(0, peak.y);
    let base = smoothed[peak.x - 4].min(smoothed[peak.x + 4]);
    smoothed[peak.x] - base < MAX_SMOOTHED_SHARE * (raw - base) && !has_shoulders(band, peak, base)
}

/// Whether the brightest pixel at a peak has bright neighbours both in its row and in its column.
fn has_shoulders(band: &TileRef, peak: &Peak, background: f32) -> bool {
    let at = |x: usize, y: usize| band.row(0, y)[x] - background;
    let around = (peak.y - 1..=peak.y + 1).flat_map(|y| (peak.x - 1..=peak.x + 1).map(move |x| (x, y)));
    let (x, y) = around.max_by(|a, b| at(a.0, a.1).total_cmp(&at(b.0, b.1))).unwrap_or((peak.x, peak.y));
    let min_shoulders = 2.0 * MIN_SHOULDER * at(x, y);
    at(x - 1, y) + at(x + 1, y) > min_shoulders && at(x, y - 1) + at(x, y + 1) > min_shoulders
}

/// A first guess of a star's variance, from the fall of the smoothed profile over two pixels. The smoothing's own
/// variance of 1 is taken off.
fn starting_variance(smooth: &TileRef, &Peak { x, y, .. }: &Peak, background: f32) -> f32 {
    /// In square pixels: a FWHM of about 1.8 pixels. The fit can still go below it.
    const MIN_GUESS: f32 = 0.6;
    /// A FWHM of about 8 pixels.
    const MAX_GUESS: f32 = 12.0;
    /// A FWHM of about 3.3 pixels, for a profile that does not fall as a star's does.
    const DEFAULT_GUESS: f32 = 2.0;
    let at = |x: usize, y: usize| smooth.row(0, y)[x] - background;
    let fall = (at(x - 2, y) + at(x + 2, y) + at(x, y - 2) + at(x, y + 2)) / (4.0 * at(x, y));
    if fall > 0.0 && fall < 1.0 { (-2.0 / fall.ln() - 1.0).clamp(MIN_GUESS, MAX_GUESS) } else { DEFAULT_GUESS }
}

#[inline(always)]
fn weighted_moments<S: Simd>(
    simd: S,
    band: &TileRef,
    peak: &Peak,
    centre: (f32, f32),
    radius: usize,
    precision: Covariance,
    background: f32,
) -> Moments {
    let zero = f32x8::splat(simd, 0.0);
    let ramp = f32x8::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let column = centre.0.round() as isize;
    let row = centre.1.round() as isize;
    let half_width = (radius + 1).next_multiple_of(4) as isize;
    let mut sum = zero;
    let mut x = zero;
    let mut y = zero;
    let mut xx = zero;
    let mut xy = zero;
    let mut yy = zero;
    for line in row - radius as isize..=row + radius as isize {
        let pixels = band.row(0, peak.y.wrapping_add_signed(line));
        let dy = line as f32 - centre.1;
        for first in (column - half_width..column + half_width).step_by(8) {
            let dx = ramp + (first as f32 - centre.0);
            let exponent = dx * (dx * (0.5 * precision.xx) + precision.xy * dy) + 0.5 * precision.yy * dy * dy;
            let values = f32x8::from_slice(simd, &pixels[peak.x.wrapping_add_signed(first)..][..8]);
            let light = (values - background) * exp_negative(exponent);
            let light_x = light * dx;
            let light_y = light * dy;
            sum += light;
            x += light_x;
            y += light_y;
            xx += light_x * dx;
            xy += light_x * dy;
            yy += light_y * dy;
        }
    }
    let sum = sum.reduce_sum();
    let x = x.reduce_sum() / sum;
    let y = y.reduce_sum() / sum;
    let xx = xx.reduce_sum() / sum;
    let xy = xy.reduce_sum() / sum;
    let yy = yy.reduce_sum() / sum;
    Moments { sum, offset: (x, y), covariance: Covariance { xx: xx - x * x, xy: xy - x * y, yy: yy - y * y } }
}

/// e⁻ᵗ for t ≥ 0, as the 16th power of a short series: good to 1e-4 of the peak.
#[inline(always)]
fn exp_negative<S: Simd>(t: f32x8<S>) -> f32x8<S> {
    let u = t.min(16.0) * (1.0 / 16.0);
    let mut power = ((u * (-1.0 / 6.0) + 0.5) * u - 1.0) * u + 1.0;
    for _ in 0..4 {
        power *= power;
    }
    power
}
