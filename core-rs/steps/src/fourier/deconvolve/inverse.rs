//! Deconvolution by regularised inverse filters. Each is made into a kernel, so that the image goes block by block.

use super::{crop_like, largest_magnitude};
use crate::fourier::fft::{Complex, RealFft, fast_length};
use crate::fourier::{Convolver, Kernel, blocks};
use rayon::prelude::*;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Result, ledger};
use starpipe_kernels::{Shape, pointwise};

/// The share of a filter's energy that may be cut off with its tails.
const LOST_ENERGY: f64 = 1e-7;
/// An inverse filter is computed on a grid this many times as wide as the PSF, to leave room for its tails.
const FILTER_PSF_WIDTHS: usize = 4;
/// The smallest such grid, in pixels.
const MIN_FILTER_SIDE: usize = 192;
/// The first iteration of the split Bregman method has enough rounds to give a usable picture.
const FIRST_ITERATION_ROUNDS: usize = 7;
/// The rounds of each further iteration.
const LATER_ITERATION_ROUNDS: usize = 2;
/// The weight that ties the slopes to their shrunk copy, over the root of `alpha`. It sets the speed of convergence.
const COUPLING_FACTOR: f32 = 1.2;
/// Building a filter holds this many arrays of the size of its spectrum.
const FILTER_SPECTRA: usize = 3;

/// Builds a filter as a kernel. `gain` gives its response at each frequency, from the responses of the PSF and of the
/// negative Laplacian.
fn inverse_filter(
    psf: &Kernel,
    shape: Shape,
    context: &Context,
    gain: impl Fn(Complex, f32) -> Complex,
) -> Result<Convolver> {
    let psf = psf.normalised()?;
    let length = fast_length((FILTER_PSF_WIDTHS * psf.size().0.max(psf.size().1)).max(MIN_FILTER_SIDE));
    let fft = RealFft::new(length, length);
    let _spectra = ledger::reserve(FILTER_SPECTRA * fft.spectrum_bytes())?;
    let response = psf.response(&fft, context)?.into_iter().zip(fft.laplacian_response());
    let response: Vec<Complex> = response.map(|(psf, laplacian_response)| gain(psf, laplacian_response)).collect();
    let flat_gain = response[0].re;
    let whole = Kernel::from_response(response, &fft, length - 1, context)?;
    let middle = length / 2 - 1;
    let mut rings = vec![0.0; length / 2];
    for (index, weight) in whole.weights().into_iter().enumerate() {
        let x = index % (length - 1);
        let y = index / (length - 1);
        rings[x.abs_diff(middle).max(y.abs_diff(middle))] += f64::from(weight).powi(2);
    }
    let allowed = LOST_ENERGY * rings.iter().sum::<f64>();
    let radius = (0..middle).find(|radius| rings[radius + 1..].iter().sum::<f64>() <= allowed).unwrap_or(middle);
    let cut = Kernel::drawn(2 * radius + 1, |x, y| whole.at_offset(x, y));
    // What the tails added to a flat image is shared among the weights that stay.
    let lost = f64::from(flat_gain) - cut.weights().into_iter().map(f64::from).sum::<f64>();
    let share = (lost / (2 * radius + 1).pow(2) as f64) as f32;
    Convolver::new(&Kernel::drawn(2 * radius + 1, |x, y| cut.at_offset(x, y) + share), shape, None, context)
}

/// Wiener deconvolution. `alpha` is the ratio of the signal's power to the noise's. The level of the sky is kept.
pub fn wiener(observed: &Image, psf: &Kernel, alpha: f32, context: &Context) -> Result<Image> {
    let gain = |psf: Complex, _| psf.conj() * (alpha + 1.0) / (alpha * psf.norm_sqr() + 1.0);
    let mut result = image::uninitialised(observed.shape())?;
    inverse_filter(psf, observed.shape(), context, gain)?.apply(observed, &mut result, blocks::copy)?;
    Ok(result)
}

/// Minimises the total variation plus `alpha` times the squared residual, for an image whose peak is 1, by the split
/// Bregman method (Goldstein and Osher 2009).
pub fn split_bregman(
    observed: &Image,
    psf: &Kernel,
    alpha: f32,
    iterations: usize,
    context: &Context,
) -> Result<Image> {
    let shape = observed.shape();
    let fidelity = 2.0 * alpha;
    let coupling = COUPLING_FACTOR * alpha.sqrt();
    let limit = largest_magnitude(observed, context) / coupling;
    let stiffness = |psf: Complex, laplacian_response: f32| fidelity * psf.norm_sqr() + coupling * laplacian_response;
    let data_filter = inverse_filter(psf, shape, context, |psf, laplacian_response| {
        psf.conj() * fidelity / stiffness(psf, laplacian_response)
    })?;
    let edge_filter = inverse_filter(psf, shape, context, |psf, laplacian_response| {
        (-coupling / stiffness(psf, laplacian_response)).into()
    })?;

    let mut smooth = image::uninitialised(shape)?;
    let mut estimate = image::uninitialised(shape)?;
    let mut divergence = image::uninitialised(shape)?;
    data_filter.apply(observed, &mut smooth, blocks::copy)?;
    estimate.copy_from(&observed.view());
    let mut slopes = image::uninitialised(Shape { channels: 2, ..shape })?;
    slopes.fill(0.0);
    let rounds = FIRST_ITERATION_ROUNDS + LATER_ITERATION_ROUNDS * iterations.saturating_sub(1);
    let pass = context.pass(rounds);
    for _ in 0..rounds {
        pass.advance(1)?;
        add_gradient(&mut slopes, &estimate, limit, context)?;
        write_divergence(&slopes, limit, &mut divergence, context)?;
        edge_filter.apply(&divergence, &mut estimate, |origin, edges, out| {
            out.copy_from(edges);
            let smooth = crop_like(&smooth, origin, out);
            pointwise::zip(context.level, out, &smooth, |edges, smooth| edges + smooth);
        })?;
    }
    Ok(estimate)
}

/// The share of a slope that shrinking by `limit` takes away. That part is the Bregman variable.
#[inline(always)]
fn shrunk_away(across: f32, down: f32, limit: f32) -> f32 {
    let length = (across * across + down * down).sqrt();
    limit / if length > limit { length } else { limit }
}

/// Makes `slopes` the Bregman variable plus the gradient of `estimate`.
fn add_gradient(slopes: &mut Image, estimate: &Image, limit: f32, context: &Context) -> Result<()> {
    let Shape { width, height, .. } = estimate.shape();
    slopes.data_mut().par_chunks_mut(2 * width).enumerate().try_for_each(|(y, row)| {
        let (across, down) = row.split_at_mut(width);
        let own = estimate.row(0, y);
        let below = estimate.row(0, (y + 1).min(height - 1));
        for (((across, down), own), below) in across.iter_mut().zip(down).zip(own).zip(below) {
            let share = shrunk_away(*across, *down, limit);
            *across *= share;
            *down = share * *down + (below - own);
        }
        across.iter_mut().zip(own).zip(&own[1..]).for_each(|((across, own), right)| *across += right - own);
        context.check()
    })
}

/// The divergence of the shrunk slopes less the Bregman variable.
fn write_divergence(slopes: &Image, limit: f32, out: &mut Image, context: &Context) -> Result<()> {
    const ROWS: usize = 32;
    let width = slopes.shape().width;
    let field = |y: usize| -> (Vec<f32>, Vec<f32>) {
        let mut across = slopes.row(0, y).to_vec();
        let mut down = slopes.row(1, y).to_vec();
        for (across, down) in across.iter_mut().zip(&mut down) {
            let share = 1.0 - 2.0 * shrunk_away(*across, *down, limit);
            *across *= share;
            *down *= share;
        }
        (across, down)
    };
    out.data_mut().par_chunks_mut(ROWS * width).enumerate().try_for_each(|(index, band)| {
        let mut above = if index == 0 { vec![0.0; width] } else { field(index * ROWS - 1).1 };
        for (y, row) in (index * ROWS..).zip(band.chunks_mut(width)) {
            let (across, down) = field(y);
            for (((value, across), down), above) in row.iter_mut().zip(&across).zip(&down).zip(&above) {
                *value = across + down - above;
            }
            row[1..].iter_mut().zip(&across).for_each(|(value, left)| *value -= left);
            above = down;
        }
        context.check()
    })
}
