//! Keeps the detail that stands out from the noise, at each size of a Laplacian pyramid (Burt and Adelson 1983).

use crate::Between;
use crate::stars::plane::Plane;

/// The number of times that the plane is halved. What is larger than its cells is kept whole.
const LEVELS: usize = 5;
/// A plane with a shorter side is not halved.
const MIN_SIDE: usize = 16;
/// The sigma of the smoothing before a plane is halved, in its pixels.
const SMOOTHING: f32 = 1.0;
/// The power of the detail is averaged by a Gaussian of this sigma.
const NEIGHBOURHOOD: f32 = 1.5;
/// Detail is kept where its power is this many times that of the noise, which noise alone seldom reaches.
const MIN_POWER: f32 = 3.0;

/// The plane without its noise. Pixels without data are 0, and so is the sky.
pub fn denoised(plane: &Plane) -> Plane {
    denoised_from(plane, LEVELS)
}

fn denoised_from(plane: &Plane, levels: usize) -> Plane {
    if levels == 0 || plane.width.min(plane.height) < MIN_SIDE {
        return plane.like(|x, y| plane.at(x, y));
    }
    let half = plane.blurred(SMOOTHING).halved();
    let detail = plane.like(|x, y| plane.at(x, y) - enlarged_at(&half, 2, x, y));
    let floor = MIN_POWER * detail.noise(plane).powi(2);
    let power = detail.like(|x, y| detail.at(x, y).powi(2)).blurred(NEIGHBOURHOOD);
    let smooth = denoised_from(&half, levels - 1);
    // Squaring the ratio leaves strong detail all but whole.
    let gain = |x: usize, y: usize| 1.0 - (floor / power.at(x, y).max(floor)).powi(2);
    plane.like(|x, y| enlarged_at(&smooth, 2, x, y) + gain(x, y) * detail.at(x, y))
}

/// A pixel of `plane` enlarged by `factor`, by bilinear interpolation.
#[inline]
pub fn enlarged_at(plane: &Plane, factor: usize, x: usize, y: usize) -> f32 {
    let locate = |pixel: usize, cells: usize| {
        Between::at(((pixel as f32 + 0.5) / factor as f32 - 0.5).clamp(0.0, (cells - 1) as f32), cells)
    };
    plane.interpolated(locate(x, plane.width), locate(y, plane.height))
}
