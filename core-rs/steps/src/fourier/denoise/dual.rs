//! Data-adaptive dual-domain denoising (Pierazzo, Rais, Morel and Facciolo 2015). The pixels that a guide shows to be
//! like the middle one of a patch are shrunk together in the Fourier domain.

use super::Planes;
use crate::fourier::fft::{Complex, ComplexFft};
use starpipe_frame::{Context, Result};
use starpipe_kernels::convolve::functions::decay;
use std::array::from_fn;

const SIDE: usize = 64;
pub const MARGIN: usize = SIDE / 2;
const POINTS: usize = SIDE * SIDE;
const MIDDLE: usize = SIDE / 2 * SIDE + SIDE / 2;
/// A sigma in pixels and a squared difference of level: for the fit of a plane, and for the shape that is denoised.
const PLANE_REACH: (f32, f32) = (20.0, 7.0);
const SHAPE_REACH: (f32, f32) = (14.0, 0.7);
const SHRINKAGE: f32 = 0.8;
/// A pixel with this much weight needs no patch of its own.
const ENOUGH_WEIGHT: f32 = 2.0;
/// A smaller shape has no spectrum to speak of, and keeps the guide's pixels.
const SMALLEST_SHAPE: f32 = 10.0;

type Patch = [f32; POINTS];

/// Valid but for the margin.
pub fn refine(noisy: &[Vec<f32>], guide: &[Vec<f32>], width: usize, context: &Context) -> Result<Planes> {
    let (length, height) = (noisy[0].len(), noisy[0].len() / width);
    let filter = Filter::new();
    let (mut sums, mut weights) = (vec![vec![0.0; length]; noisy.len()], vec![0.0; length]);
    // From coarse to fine, so that few patches cover the flat parts.
    for step in [32, 16, 8, 4, 2, 1] {
        for y in (MARGIN..height - MARGIN).step_by(step) {
            for x in (MARGIN..width - MARGIN).step_by(step) {
                if weights[y * width + x] >= ENOUGH_WEIGHT {
                    continue;
                }
                let corner = (y - SIDE / 2) * width + x - SIDE / 2;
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
    let mut patch = [0.0; POINTS];
    patch.chunks_mut(SIDE).zip(plane.chunks(width)).for_each(|(row, line)| row.copy_from_slice(&line[..SIDE]));
    patch
}

fn add_product(plane: &mut [f32], width: usize, a: &Patch, b: &Patch) {
    for (line, (a, b)) in plane.chunks_mut(width).zip(a.chunks(SIDE).zip(b.chunks(SIDE))) {
        line.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
}

/// Sums by columns, which vectorises.
#[inline(always)]
fn total(term: impl Fn(usize) -> f32) -> f32 {
    let mut columns = [0.0; SIDE];
    for row in 0..SIDE {
        columns.iter_mut().enumerate().for_each(|(x, sum)| *sum += term(row * SIDE + x));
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
        let offset = |place: usize| place as f32 - (SIDE / 2) as f32;
        Self {
            fft: ComplexFft::new(SIDE, SIDE),
            x: from_fn(|at| offset(at % SIDE)),
            y: from_fn(|at| offset(at / SIDE)),
        }
    }

    /// Bilateral weights, from a guide that is 0 in the middle.
    fn likeness(&self, guide: &[Patch], (sigma, tolerance): (f32, f32)) -> Patch {
        let (per_distance, per_difference) = (0.5 / (sigma * sigma), 1.0 / (tolerance * guide.len() as f32));
        let mut exponents: Patch = from_fn(|at| (self.x[at].powi(2) + self.y[at].powi(2)) * per_distance);
        for plane in guide {
            exponents.iter_mut().zip(plane).for_each(|(sum, value)| *sum += value * value * per_difference);
        }
        exponents.iter_mut().for_each(|exponent| *exponent = decay(*exponent));
        exponents
    }

    /// The weights of the patch's shape, and each channel's estimate times those weights.
    fn estimate(&self, mut noisy: Vec<Patch>, mut guide: Vec<Patch>, context: &Context) -> Result<(Patch, Vec<Patch>)> {
        let levels: Vec<f32> = guide.iter().map(|plane| plane[MIDDLE]).collect();
        for (patch, level) in noisy.iter_mut().zip(&levels).chain(guide.iter_mut().zip(&levels)) {
            patch.iter_mut().for_each(|value| *value -= level);
        }
        let near = self.likeness(&guide, PLANE_REACH);
        let moment = |a: &Patch, b: &Patch| total(|at| near[at] * a[at] * b[at]);
        let (xx, xy, yy) = (moment(&self.x, &self.x) + 1.0, moment(&self.x, &self.y), moment(&self.y, &self.y) + 1.0);
        let mut trends = Vec::new();
        for (noisy, guide) in noisy.iter_mut().zip(&mut guide) {
            let (along, down, determinant) = (moment(&self.x, noisy), moment(&self.y, noisy), xx * yy - xy * xy);
            let slopes = ((along * yy - down * xy) / determinant, (down * xx - along * xy) / determinant);
            let trend: Patch = from_fn(|at| slopes.0 * self.x[at] + slopes.1 * self.y[at]);
            for patch in [noisy, guide] {
                patch.iter_mut().zip(&trend).for_each(|(value, trend)| *value -= trend);
            }
            trends.push(trend);
        }
        let shape = self.likeness(&guide, SHAPE_REACH);
        let mut estimates = Vec::new();
        for (((noisy, guide), trend), level) in noisy.iter().zip(&guide).zip(&trends).zip(&levels) {
            let detail = self.shrunk(noisy, guide, &shape, context)?;
            estimates.push(from_fn(|at| detail[at] + shape[at] * (trend[at] + level)));
        }
        Ok((shape, estimates))
    }

    fn shrunk(&self, noisy: &Patch, guide: &Patch, shape: &Patch, context: &Context) -> Result<Patch> {
        let (area, variance) = (total(|at| shape[at]), total(|at| shape[at] * shape[at]));
        if variance < SMALLEST_SHAPE {
            return Ok(from_fn(|at| shape[at] * guide[at]));
        }
        // The two real patches go through one transform, as its real and its imaginary part.
        let mean = Complex::new(total(|at| shape[at] * noisy[at]), total(|at| shape[at] * guide[at])) / area;
        let both = (0..POINTS).map(|at| (Complex::new(noisy[at], guide[at]) - mean) * shape[at]).collect();
        let both = self.fft.forward(both, context)?;
        let opposite: [Complex; POINTS] =
            from_fn(|at| both[(SIDE - at / SIDE) % SIDE * SIDE + (SIDE - at % SIDE) % SIDE]);
        let terms = both.iter().zip(&opposite).map(|(own, opposite)| {
            let guide_power = (own - opposite.conj()).norm_sqr() / 4.0;
            (own + opposite.conj()) * (decay(SHRINKAGE * variance / guide_power) * 0.5 / POINTS as f32)
        });
        let values = self.fft.inverse(terms.collect(), context)?;
        Ok(from_fn(|at| values[at].re + shape[at] * mean.re))
    }
}
