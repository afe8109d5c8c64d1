//! A blind PSF from the way an image's power spectrum departs from a power law, after Goldstein and Fattal (2012).
//! That gives the modulus of the PSF's transform; its phase comes from error reduction (Fienup 1982).

use super::{Square, cleaned, featureless};
use crate::fourier::Kernel;
use crate::fourier::fft::{Complex, RealFft};
use nalgebra::{Matrix3, Vector3};
use starpipe_frame::{Context, Result};
use starpipe_measure::median_of;
use std::f32::consts::PI;

/// Rounds of phase retrieval.
const ROUNDS: usize = 50;
/// Weights below this fraction of the PSF's peak are noise.
const MIN_WEIGHT_FRACTION: f32 = 0.03;
/// Above this frequency, in cycles a pixel, the spectrum is taken to be noise alone.
const NOISE_FREQUENCY: f32 = 0.5;
/// Below this many cycles across the window, its leakage hides the true power.
const LEAKAGE_CYCLES: f32 = 2.5;
/// The power law is fitted below this frequency, in cycles a pixel.
const MAX_FIT_FREQUENCY: f32 = 0.25;
/// Only terms with this many times the noise's power enter the fit.
const MIN_FIT_POWER: f32 = 3.0;
/// Fewer terms than this do not determine the power law.
const MIN_FIT_TERMS: f64 = 12.0;
/// Keeps a term of 0 from being divided by.
const MODULUS_FLOOR: f32 = 1e-12;

/// Estimates a PSF of `side` pixels.
pub fn estimate(sample: &Square, side: usize, context: &Context) -> Result<Kernel> {
    let length = (super::MIN_IMAGE_PSF_WIDTHS * side).max(super::MIN_IMAGE_SIDE).min(sample.side);
    let fft = RealFft::new(length, length);
    let moduli = moduli(&mean_power(sample, &fft, context)?, &fft)?;
    let mut response: Vec<Complex> = moduli.iter().map(Complex::from).collect();
    for _ in 0..ROUNDS {
        response = cleaned(&Kernel::from_response(response, &fft, side, context)?, 0.0)?.response(&fft, context)?;
        response.iter_mut().zip(&moduli).for_each(|(term, modulus)| *term *= modulus / (term.norm() + MODULUS_FLOOR));
    }
    cleaned(&Kernel::from_response(response, &fft, side, context)?, MIN_WEIGHT_FRACTION)
}

/// Welch's estimate, from Hann windows that overlap by half.
fn mean_power(sample: &Square, fft: &RealFft, context: &Context) -> Result<Vec<f32>> {
    let side = fft.width;
    let window: Vec<f32> = (0..side).map(|place| (PI * (place as f32 + 0.5) / side as f32).sin().powi(2)).collect();
    let starts = || (0..=sample.side - side).step_by(side / 2);
    let mut power = vec![0.0; fft.columns() * side];
    for (left, top) in starts().flat_map(|top| starts().map(move |left| (left, top))) {
        let rows = (top..top + side).flat_map(|y| &sample.values[y * sample.side + left..][..side]);
        let mean = rows.clone().sum::<f32>() / (side * side) as f32;
        let values =
            rows.enumerate().map(|(index, value)| (value - mean) * window[index % side] * window[index / side]);
        let terms = fft.forward(&Square { side, values: values.collect() }.tile(), context)?;
        power.iter_mut().zip(terms).for_each(|(power, term)| *power += term.norm_sqr());
    }
    Ok(power)
}

/// The root of the power above the noise, over the power law that the sharp image would follow.
fn moduli(power: &[f32], fft: &RealFft) -> Result<Vec<f32>> {
    let terms = || fft.frequencies().map(|(u, v)| u.hypot(v)).zip(power.iter().copied());
    let noise = median_of(&mut terms().filter(|term| term.0 > NOISE_FREQUENCY).map(|term| term.1).collect::<Vec<_>>());
    let lowest = LEAKAGE_CYCLES / fft.width as f32;
    // The third term stands for the PSF, so that it does not steepen the law.
    let mut normal = Matrix3::<f64>::zeros();
    let mut moments = Vector3::zeros();
    let is_usable = |&(frequency, power): &(f32, f32)| {
        frequency > lowest && frequency < MAX_FIT_FREQUENCY && power > MIN_FIT_POWER * noise
    };
    for (frequency, power) in terms().filter(is_usable) {
        let basis = Vector3::new(1.0, frequency.ln(), frequency * frequency).cast::<f64>();
        normal += basis * basis.transpose();
        moments += basis * f64::from(power - noise).ln();
    }
    let law =
        normal.cholesky().filter(|_| normal[0] >= MIN_FIT_TERMS).ok_or_else(featureless)?.solve(&moments).cast::<f32>();
    let modulus = |(frequency, power): (f32, f32)| {
        let expected = (law[0] + law[1] * frequency.ln()).exp();
        if frequency > lowest { ((power - noise) / expected).clamp(0.0, 1.0).sqrt() } else { 1.0 }
    };
    Ok(terms().map(modulus).collect())
}
