//! Data-adaptive dual-domain denoising (Pierazzo, Rais, Morel and Facciolo 2015). The pixels that a guide shows to be
//! like the middle one of a patch are shrunk together in the Fourier domain.

use super::Planes;
use crate::fourier::fft::{Complex, ComplexFft};
use starpipe_frame::{Context, Result};
use starpipe_kernels::convolve::functions::exp_negative;
use std::array::from_fn;

const PATCH_SIDE: usize = 64;
/// The pixels around a block that its patches read.
pub const MARGIN: usize = PATCH_SIDE / 2;
const PATCH_PIXELS: usize = PATCH_SIDE * PATCH_SIDE;
/// The index of a patch's middle pixel.
const MIDDLE: usize = PATCH_SIDE / 2 * PATCH_SIDE + PATCH_SIDE / 2;
/// The widths of the bilateral weights for fitting a plane: a sigma in pixels, and a squared difference of level in
/// variances of the noise.
const PLANE_FIT_WIDTHS: (f32, f32) = (20.0, 7.0);
/// The same for the shape that is denoised.
const SHAPE_WIDTHS: (f32, f32) = (14.0, 0.7);
/// A frequency is damped to 1/e where the guide's power is this many times that of the noise.
const SHRINKAGE: f32 = 0.8;
/// A pixel with this much weight needs no patch of its own.
const ENOUGH_WEIGHT: f32 = 2.0;
/// A shape whose squared weights sum to less than this has no useful spectrum, and keeps the guide's pixels.
const MIN_SHAPE_PIXELS: f32 = 10.0;

type Patch = [f32; PATCH_PIXELS];

/// Denoises `noisy` with the help of an earlier estimate, `guide`. The result is valid except within [`MARGIN`] of
/// the edge.
pub fn refine(noisy: &[Vec<f32>], guide: &[Vec<f32>], width: usize, context: &Context) -> Result<Planes> {
    let length = noisy[0].len();
    let height = noisy[0].len() / width;
    let filter = Filter::new();
    let mut sums = vec![vec![0.0; length]; noisy.len()];
    let mut weights = vec![0.0; length];
    // From coarse to fine, so that few patches cover the flat parts.
    for step in [32, 16, 8, 4, 2, 1] {
        for y in (MARGIN..height - MARGIN).step_by(step) {
            for x in (MARGIN..width - MARGIN).step_by(step) {
                if weights[y * width + x] >= ENOUGH_WEIGHT {
                    continue;
                }
                let corner = (y - PATCH_SIDE / 2) * width + x - PATCH_SIDE / 2;
                let cut = |planes: &[Vec<f32>]| planes.iter().map(|plane| cut(&plane[corner..], width)).collect();
                let (shape, estimates) = filter.estimate(cut(noisy), cut(guide), context)?;
                for (sums, estimate) in sums.iter_mut().zip(&estimates) {
                    add_product(&mut sums[corner..], width, &shape, estimate);
                }
                add_product(&mut weights[corner..], width, &shape, &shape);
            }
            context.check()?;
        }
    }
    for plane in &mut sums {
        plane.iter_mut().zip(&weights).for_each(|(sum, weight)| *sum /= weight.max(f32::MIN_POSITIVE));
    }
    Ok(sums)
}

fn cut(plane: &[f32], width: usize) -> Patch {
    let mut patch = [0.0; PATCH_PIXELS];
    patch
        .chunks_mut(PATCH_SIDE)
        .zip(plane.chunks(width))
        .for_each(|(row, line)| row.copy_from_slice(&line[..PATCH_SIDE]));
    patch
}

fn add_product(plane: &mut [f32], width: usize, a: &Patch, b: &Patch) {
    for (line, (a, b)) in plane.chunks_mut(width).zip(a.chunks(PATCH_SIDE).zip(b.chunks(PATCH_SIDE))) {
        line.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
}

/// Sums by columns, which vectorises.
#[inline(always)]
fn total(term: impl Fn(usize) -> f32) -> f32 {
    let mut columns = [0.0; PATCH_SIDE];
    for row in 0..PATCH_SIDE {
        columns.iter_mut().enumerate().for_each(|(x, sum)| *sum += term(row * PATCH_SIDE + x));
    }
    columns.iter().sum()
}

struct Filter {
    fft: ComplexFft,
    /// Each point's offset from the middle.
    x: Patch,
    y: Patch,
}

impl Filter {
    fn new() -> Self {
        let offset = |place: usize| place as f32 - (PATCH_SIDE / 2) as f32;
        Self {
            fft: ComplexFft::new(PATCH_SIDE, PATCH_SIDE),
            x: from_fn(|index| offset(index % PATCH_SIDE)),
            y: from_fn(|index| offset(index / PATCH_SIDE)),
        }
    }

    /// Bilateral weights, from a guide that is 0 in the middle.
    fn bilateral_weights(&self, guide: &[Patch], (sigma, tolerance): (f32, f32)) -> Patch {
        let per_distance = 0.5 / (sigma * sigma);
        let per_difference = 1.0 / (tolerance * guide.len() as f32);
        let mut exponents: Patch = from_fn(|index| (self.x[index].powi(2) + self.y[index].powi(2)) * per_distance);
        for plane in guide {
            exponents.iter_mut().zip(plane).for_each(|(sum, value)| *sum += value * value * per_difference);
        }
        exponents.iter_mut().for_each(|exponent| *exponent = exp_negative(*exponent));
        exponents
    }

    /// The weights of the patch's shape, and each channel's estimate times those weights.
    fn estimate(&self, mut noisy: Vec<Patch>, mut guide: Vec<Patch>, context: &Context) -> Result<(Patch, Vec<Patch>)> {
        let levels: Vec<f32> = guide.iter().map(|plane| plane[MIDDLE]).collect();
        for (patch, level) in noisy.iter_mut().zip(&levels).chain(guide.iter_mut().zip(&levels)) {
            patch.iter_mut().for_each(|value| *value -= level);
        }
        let near = self.bilateral_weights(&guide, PLANE_FIT_WIDTHS);
        let moment = |a: &Patch, b: &Patch| total(|index| near[index] * a[index] * b[index]);
        let xx = moment(&self.x, &self.x) + 1.0;
        let xy = moment(&self.x, &self.y);
        let yy = moment(&self.y, &self.y) + 1.0;
        let mut trends = Vec::new();
        for (noisy, guide) in noisy.iter_mut().zip(&mut guide) {
            let along = moment(&self.x, noisy);
            let down = moment(&self.y, noisy);
            let determinant = xx * yy - xy * xy;
            let slopes = ((along * yy - down * xy) / determinant, (down * xx - along * xy) / determinant);
            let trend: Patch = from_fn(|index| slopes.0 * self.x[index] + slopes.1 * self.y[index]);
            for patch in [noisy, guide] {
                patch.iter_mut().zip(&trend).for_each(|(value, trend)| *value -= trend);
            }
            trends.push(trend);
        }
        let shape = self.bilateral_weights(&guide, SHAPE_WIDTHS);
        let mut estimates = Vec::new();
        for (((noisy, guide), trend), level) in noisy.iter().zip(&guide).zip(&trends).zip(&levels) {
            let detail = self.shrunk(noisy, guide, &shape, context)?;
            estimates.push(from_fn(|index| detail[index] + shape[index] * (trend[index] + level)));
        }
        Ok((shape, estimates))
    }

    /// The noisy patch within `shape`, with each frequency damped by how weak it is in the guide.
    fn shrunk(&self, noisy: &Patch, guide: &Patch, shape: &Patch, context: &Context) -> Result<Patch> {
        let area = total(|index| shape[index]);
        let variance = total(|index| shape[index] * shape[index]);
        if variance < MIN_SHAPE_PIXELS {
            return Ok(from_fn(|index| shape[index] * guide[index]));
        }
        // The two real patches go through one transform, as its real and its imaginary part.
        let mean =
            Complex::new(total(|index| shape[index] * noisy[index]), total(|index| shape[index] * guide[index])) / area;
        let both =
            (0..PATCH_PIXELS).map(|index| (Complex::new(noisy[index], guide[index]) - mean) * shape[index]).collect();
        let both = self.fft.forward(both, context)?;
        let opposite: [Complex; PATCH_PIXELS] = from_fn(|index| {
            both[(PATCH_SIDE - index / PATCH_SIDE) % PATCH_SIDE * PATCH_SIDE
                + (PATCH_SIDE - index % PATCH_SIDE) % PATCH_SIDE]
        });
        let terms = both.iter().zip(&opposite).map(|(own, opposite)| {
            let guide_power = (own - opposite.conj()).norm_sqr() / 4.0;
            (own + opposite.conj()) * (exp_negative(SHRINKAGE * variance / guide_power) * 0.5 / PATCH_PIXELS as f32)
        });
        let values = self.fft.inverse(terms.collect(), context)?;
        Ok(from_fn(|index| values[index].re + shape[index] * mean.re))
    }
}
