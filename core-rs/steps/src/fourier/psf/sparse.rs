//! A blind PSF from the belief that a sharp image has few edges: an ℓ0 prior on its gradient (Xu et al. 2011, Pan
//! et al. 2014). The sharp image and the PSF are estimated in turn, while edges become cheaper.

use super::{Square, cleaned};
use crate::fourier::Kernel;
use crate::fourier::fft::{Complex, RealFft};
use starpipe_frame::{Context, Result};

const ROUNDS: usize = 12;
const FIRST_PRICE: f32 = 0.02;
/// The coupling between an image's gradient and its sparse copy doubles up to this.
const FULL_COUPLING: f32 = 1000.0;
/// Keeps the PSF smooth, as a share of the mean power of the sharp image's gradient.
const DAMPING: f32 = 0.04;
const FAINTEST: f32 = 0.02;
const SMALLEST_SCALE: usize = 7;

pub fn estimate(sample: &Square, side: usize, lambda: f32, multiscale: bool, context: &Context) -> Result<Kernel> {
    let mut kernel = if multiscale && side > SMALLEST_SCALE {
        doubled(&estimate(&halved(sample), (side / 2) | 1, lambda, true, context)?, side).normalised()?
    } else {
        Kernel::drawn(side, |x, y| f32::from(x == 0.0 && y == 0.0))
    };
    let blurred = faded(sample, side);
    let fft = RealFft::new(blurred.side, blurred.side);
    let problem = Problem { seen: fft.forward(&blurred.tile(), context)?, roughness: fft.roughness(), fft, blurred };
    let first = FIRST_PRICE.max(lambda);
    for round in 0..ROUNDS {
        let price = first * (lambda / first).powf(round as f32 / (ROUNDS - 1) as f32);
        kernel = problem.best_kernel(&problem.sharp_image(&kernel, price, context)?, side, context)?;
    }
    Ok(kernel)
}

struct Problem {
    blurred: Square,
    seen: Vec<Complex>,
    roughness: Vec<f32>,
    fft: RealFft,
}

impl Problem {
    /// Its transform, by half-quadratic splitting.
    fn sharp_image(&self, kernel: &Kernel, price: f32, context: &Context) -> Result<Vec<Complex>> {
        let response = kernel.response(&self.fft, context)?;
        let mut image = Square { side: self.blurred.side, values: self.blurred.values.clone() };
        let (mut coupling, points) = (2.0 * price, image.values.len() as f32);
        loop {
            let mut terms = self.fft.forward(&edge_pull(&image, price / coupling).tile(), context)?;
            for (((term, psf), seen), roughness) in terms.iter_mut().zip(&response).zip(&self.seen).zip(&self.roughness)
            {
                *term = (psf.conj() * seen + *term * coupling) / (psf.norm_sqr() + coupling * roughness);
            }
            coupling *= 2.0;
            if coupling >= FULL_COUPLING {
                return Ok(terms);
            }
            self.fft.inverse(terms, &mut image.values, context)?;
            image.values.iter_mut().for_each(|value| *value /= points);
        }
    }

    /// By least squares on the gradients.
    fn best_kernel(&self, sharp: &[Complex], side: usize, context: &Context) -> Result<Kernel> {
        let powers = sharp.iter().zip(&self.roughness).map(|(term, roughness)| term.norm_sqr() * roughness);
        let damping = DAMPING * (powers.map(f64::from).sum::<f64>() / sharp.len() as f64) as f32;
        let response = (sharp.iter().zip(&self.seen).zip(&self.roughness)).map(|((sharp, seen), roughness)| {
            sharp.conj() * seen * roughness / (sharp.norm_sqr() * roughness + damping)
        });
        cleaned(&Kernel::from_response(response.collect(), &self.fft, side, context)?, FAINTEST)
    }
}

/// The negative divergence of those gradients whose square reaches `least`. The image wraps around.
fn edge_pull(&Square { side, ref values }: &Square, least: f32) -> Square {
    let mut pull = vec![0.0; values.len()];
    let next = |place: usize| if place + 1 == side { 0 } else { place + 1 };
    for y in 0..side {
        for x in 0..side {
            let (own, right, below) = (y * side + x, y * side + next(x), next(y) * side + x);
            let (across, down) = (values[right] - values[own], values[below] - values[own]);
            if across * across + down * down >= least {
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
    let gain = |place: usize| (place.min(side - 1 - place) as f32 / rim as f32).min(1.0);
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
    Kernel::drawn(side, |x, y| nearest(y).iter().flat_map(|&y| nearest(x).map(|x| kernel.around(x, y))).sum())
}
