//! A blind PSF from the belief that a sharp image has few edges: an ℓ0 prior on its gradient (Xu et al. 2011, Pan
//! et al. 2014). The sharp image and the PSF are estimated in turn, while edges become cheaper.

use super::{Square, cleaned};
use crate::fourier::Kernel;
use crate::fourier::fft::{Complex, RealFft};
use starpipe_frame::{Context, Result};

/// How often the image and the PSF are each estimated.
const ROUNDS: usize = 12;
/// The cost of an edge in the first round, for an image of range 1. It falls geometrically to `lambda`.
const INITIAL_EDGE_COST: f32 = 0.02;
/// The coupling between an image's gradient and its sparse copy doubles up to this.
const FULL_COUPLING: f32 = 1000.0;
/// Keeps the PSF smooth, as a share of the mean power of the sharp image's gradient.
const DAMPING: f32 = 0.04;
/// Weights below this fraction of the PSF's peak are noise.
const MIN_WEIGHT_FRACTION: f32 = 0.02;
/// A multiscale estimate halves the PSF until it is at most this many pixels wide.
const COARSEST_SIDE: usize = 7;

/// Estimates a PSF of `side` pixels. With `multiscale`, it starts from an estimate at half the resolution.
pub fn estimate(sample: &Square, side: usize, lambda: f32, multiscale: bool, context: &Context) -> Result<Kernel> {
    let mut kernel = if multiscale && side > COARSEST_SIDE {
        doubled(&estimate(&halved(sample), (side / 2) | 1, lambda, true, context)?, side).normalised()?
    } else {
        Kernel::drawn(side, |x, y| f32::from(x == 0.0 && y == 0.0))
    };
    let blurred = faded(sample, side);
    let fft = RealFft::new(blurred.side, blurred.side);
    let problem = Problem {
        observed: fft.forward(&blurred.tile(), context)?,
        laplacian_response: fft.laplacian_response(),
        fft,
        blurred,
    };
    let first = INITIAL_EDGE_COST.max(lambda);
    for round in 0..ROUNDS {
        let edge_cost = first * (lambda / first).powf(round as f32 / (ROUNDS - 1) as f32);
        kernel = problem.best_kernel(&problem.sharp_image(&kernel, edge_cost, context)?, side, context)?;
    }
    Ok(kernel)
}

struct Problem {
    blurred: Square,
    observed: Vec<Complex>,
    laplacian_response: Vec<f32>,
    fft: RealFft,
}

impl Problem {
    /// The transform of the sharp image that best fits `kernel`, by half-quadratic splitting.
    fn sharp_image(&self, kernel: &Kernel, edge_cost: f32, context: &Context) -> Result<Vec<Complex>> {
        let response = kernel.response(&self.fft, context)?;
        let mut image = Square { side: self.blurred.side, values: self.blurred.values.clone() };
        let mut coupling = 2.0 * edge_cost;
        let points = image.values.len() as f32;
        loop {
            let mut terms = self.fft.forward(&edge_pull(&image, edge_cost / coupling).tile(), context)?;
            for (((term, psf), observed), laplacian_response) in
                terms.iter_mut().zip(&response).zip(&self.observed).zip(&self.laplacian_response)
            {
                *term = (psf.conj() * observed + *term * coupling) / (psf.norm_sqr() + coupling * laplacian_response);
            }
            coupling *= 2.0;
            if coupling >= FULL_COUPLING {
                return Ok(terms);
            }
            self.fft.inverse(terms, &mut image.values, context)?;
            image.values.iter_mut().for_each(|value| *value /= points);
        }
    }

    /// The PSF that best takes `sharp` to the observed image, by least squares on the gradients.
    fn best_kernel(&self, sharp: &[Complex], side: usize, context: &Context) -> Result<Kernel> {
        let powers = sharp
            .iter()
            .zip(&self.laplacian_response)
            .map(|(term, laplacian_response)| term.norm_sqr() * laplacian_response);
        let damping = DAMPING * (powers.map(f64::from).sum::<f64>() / sharp.len() as f64) as f32;
        let response = (sharp.iter().zip(&self.observed).zip(&self.laplacian_response)).map(
            |((sharp, observed), laplacian_response)| {
                sharp.conj() * observed * laplacian_response / (sharp.norm_sqr() * laplacian_response + damping)
            },
        );
        cleaned(&Kernel::from_response(response.collect(), &self.fft, side, context)?, MIN_WEIGHT_FRACTION)
    }
}

/// The negative divergence of those gradients whose square reaches `threshold`. The image wraps around.
fn edge_pull(&Square { side, ref values }: &Square, threshold: f32) -> Square {
    let mut pull = vec![0.0; values.len()];
    let next = |index_along: usize| if index_along + 1 == side { 0 } else { index_along + 1 };
    for y in 0..side {
        for x in 0..side {
            let own = y * side + x;
            let right = y * side + next(x);
            let below = next(y) * side + x;
            let across = values[right] - values[own];
            let down = values[below] - values[own];
            if across * across + down * down >= threshold {
                pull[own] -= across + down;
                pull[right] += across;
                pull[below] += down;
            }
        }
    }
    Square { side, values: pull }
}

/// Fades to 0 at the rim, so that wrapping around makes no edge.
fn faded(&Square { side, ref values }: &Square, rim: usize) -> Square {
    let gain = |index_along: usize| (index_along.min(side - 1 - index_along) as f32 / rim as f32).min(1.0);
    let values = values.iter().enumerate().map(|(index, value)| value * gain(index % side) * gain(index / side));
    Square { side, values: values.collect() }
}

fn halved(&Square { side, ref values }: &Square) -> Square {
    let half = side / 2;
    let mean = |corner: usize| [0, 1, side, side + 1].map(|step| values[corner + step]).iter().sum::<f32>() / 4.0;
    Square {
        side: half,
        values: (0..half * half).map(|index| mean(2 * (index / half * side + index % half))).collect(),
    }
}

fn doubled(kernel: &Kernel, side: usize) -> Kernel {
    let nearest = |offset: f32| [(offset / 2.0).floor(), (offset / 2.0).ceil()];
    Kernel::drawn(side, |x, y| nearest(y).iter().flat_map(|&y| nearest(x).map(|x| kernel.at_offset(x, y))).sum())
}
