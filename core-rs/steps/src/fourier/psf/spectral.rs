//! A blind PSF from the way an image's power spectrum departs from a power law, after Goldstein and Fattal (2012).
//! That gives the modulus of the PSF's transform; its phase comes from error reduction (Fienup 1982).

use super::{Square, cleaned, featureless};
use crate::fourier::Kernel;
use crate::fourier::fft::{Complex, RealFft};
use nalgebra::{Matrix3, Vector3};
use starpipe_frame::{Context, Result};
use starpipe_measure::median_of;
use std::f32::consts::PI;

const ROUNDS: usize = 50;
const FAINTEST: f32 = 0.03;

pub fn estimate(sample: &Square, side: usize, context: &Context) -> Result<Kernel> {
    let length = (4 * side).max(64).min(sample.side);
    let fft = RealFft::new(length, length);
    let moduli = moduli(&mean_power(sample, &fft, context)?, &fft)?;
    let mut response: Vec<Complex> = moduli.iter().map(Complex::from).collect();
    for _ in 0..ROUNDS {
        response = cleaned(&Kernel::from_response(response, &fft, side, context)?, 0.0)?.response(&fft, context)?;
        response.iter_mut().zip(&moduli).for_each(|(term, modulus)| *term *= modulus / (term.norm() + 1e-12));
    }
    cleaned(&Kernel::from_response(response, &fft, side, context)?, FAINTEST)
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
    let noise = median_of(&mut terms().filter(|term| term.0 > 0.5).map(|term| term.1).collect::<Vec<_>>());
    // Below this the window leaks.
    let lowest = 2.5 / fft.width as f32;
    // The third term stands for the PSF, so that it does not steepen the law.
    let (mut normal, mut moments) = (Matrix3::<f64>::zeros(), Vector3::zeros());
    for (frequency, power) in terms().filter(|&(at, power)| at > lowest && at < 0.25 && power > 3.0 * noise) {
        let basis = Vector3::new(1.0, frequency.ln(), frequency * frequency).cast::<f64>();
        normal += basis * basis.transpose();
        moments += basis * f64::from(power - noise).ln();
    }
    let law = normal.cholesky().filter(|_| normal[0] >= 12.0).ok_or_else(featureless)?.solve(&moments).cast::<f32>();
    let modulus = |(frequency, power): (f32, f32)| {
        let expected = (law[0] + law[1] * frequency.ln()).exp();
        if frequency > lowest { ((power - noise) / expected).clamp(0.0, 1.0).sqrt() } else { 1.0 }
    };
    Ok(terms().map(modulus).collect())
}
