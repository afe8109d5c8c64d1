//! An image's Fourier transform as two images, of its modulus and its phase, and back.

use super::blocks::{self, for_blocks};
use super::fft::{Complex, RealFft};
use rayon::prelude::*;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Error, Frame, Origin, Result, ledger, read};
use starpipe_kernels::convolve::functions::{angle, sine};
use starpipe_kernels::{Shape, Tile, pointwise};

/// Lines that are transposed together, so that whole cache lines are used.
const LINES_PER_GROUP: usize = 16;

/// A transform in polar form. Frequency 0 is at half of each side, rounded up.
pub struct Spectrum {
    /// The modulus, divided by its channel's norm.
    pub modulus: Image,
    /// The phase, from 0 for -π to 1 for π.
    pub phase: Image,
    /// The largest modulus of each channel.
    pub norms: Vec<f32>,
}

/// Transforms each channel of a frame.
pub fn analyse(frame: &dyn Frame, context: &Context) -> Result<Spectrum> {
    let shape = frame.shape();
    let Shape { width, height, channels } = shape;
    let plane = Shape { channels: 1, ..shape };
    context.require_memory(3 * shape.bytes() + 2 * plane.bytes())?;
    let fft = RealFft::new(width, height);
    let _spectra = ledger::reserve(2 * fft.spectrum_bytes())?;
    let mut modulus = image::uninitialised(shape)?;
    let mut phase = image::uninitialised(shape)?;
    let mut norms = Vec::new();
    for channel in 0..channels {
        let mut terms = fft.forward(&read(frame, Origin { channel, ..Origin::default() }, plane)?.view(), context)?;
        let norm = terms.par_chunks_mut(height).map(to_polar).reduce(|| f32::MIN_POSITIVE, f32::max);
        let band = LINES_PER_GROUP * width * channels;
        let bands = modulus.data_mut().par_chunks_mut(band).zip(phase.data_mut().par_chunks_mut(band));
        bands.enumerate().try_for_each(|(index, (moduli, phases))| {
            let rows =
                (0..moduli.len() / (width * channels)).map(|y| (index * LINES_PER_GROUP + y + height / 2) % height);
            let rows: Vec<[usize; 2]> = rows.map(|v| [v, (height - v) % height]).collect();
            for x in 0..width {
                let u = (x + width / 2) % width;
                let (column, side, sign) = if u < fft.columns() { (u, 0, 1.0) } else { (width - u, 1, -1.0) };
                for (y, v) in rows.iter().enumerate() {
                    let term = terms[column * height + v[side]];
                    let position = (y * channels + channel) * width + x;
                    moduli[position] = term.re / norm;
                    phases[position] = 0.5 + sign * term.im;
                }
            }
            context.check()
        })?;
        norms.push(norm);
    }
    Ok(Spectrum { modulus, phase, norms })
}

/// Replaces each term's parts by its modulus and its angle in turns, and gives the largest modulus.
fn to_polar(terms: &mut [Complex]) -> f32 {
    terms.iter_mut().for_each(|term| *term = Complex::new(term.norm_sqr().sqrt(), angle(term.re, term.im)));
    terms.iter().map(|term| term.re).fold(0.0, f32::max)
}

/// The real part of the inverse transform. Unless the images are `centred`, frequency 0 is their first pixel.
pub fn synthesise(
    modulus: &dyn Frame,
    phase: &dyn Frame,
    norms: &[f32],
    centred: bool,
    context: &Context,
) -> Result<Image> {
    let shape = modulus.shape();
    if phase.shape() != shape || norms.len() != shape.channels {
        return Err(Error::Invalid(format!("a phase of {} does not fit a modulus of {shape}", phase.shape())));
    }
    let Shape { width, height, .. } = shape;
    let plane = Shape { channels: 1, ..shape };
    context.require_memory(2 * shape.bytes() + 3 * plane.bytes())?;
    let fft = RealFft::new(width, height);
    let _spectrum = ledger::reserve(fft.spectrum_bytes())?;
    let mut out = image::uninitialised(shape)?;
    let position =
        |frequency: usize, length: usize| (frequency + if centred { length.div_ceil(2) } else { 0 }) % length;
    for (channel, norm) in norms.iter().enumerate() {
        let parts = cartesian(modulus, phase, channel, norm / plane.samples() as f32, context)?;
        let mut terms = vec![Complex::ZERO; fft.columns() * height];
        terms.par_chunks_mut(LINES_PER_GROUP * height).enumerate().try_for_each(|(index, group)| {
            let columns = (index * LINES_PER_GROUP..).take(group.len() / height);
            let columns: Vec<_> = columns.map(|u| (position(u, width), position(width - u, width))).collect();
            for v in 0..height {
                let [own, opposite] = [v, height - v].map(|v| [0, 1].map(|part| parts.row(part, position(v, height))));
                // An edited spectrum need not be symmetric. Its symmetric part gives the real part of the image.
                for (column, &(x, mirror)) in columns.iter().enumerate() {
                    let sum = Complex::new(own[0][x] + opposite[0][mirror], own[1][x] - opposite[1][mirror]);
                    group[column * height + v] = sum * 0.5;
                }
            }
            context.check()
        })?;
        drop(parts);
        let mut pixels = Buffer::new(plane.samples())?;
        fft.inverse(terms, &mut pixels, context)?;
        out.crop_mut(0, 0, channel, plane).copy_from(&Tile::new(&*pixels, plane));
    }
    Ok(out)
}

/// One channel's real and imaginary parts, as the two channels of an image.
fn cartesian(modulus: &dyn Frame, phase: &dyn Frame, channel: usize, scale: f32, context: &Context) -> Result<Image> {
    let shape = Shape { channels: 2, ..modulus.shape() };
    let mut parts = image::uninitialised(shape)?;
    let compute = |origin: Origin, out: &mut starpipe_kernels::TileMut| {
        let origin = Origin { channel, ..origin };
        let band = Shape { channels: 1, ..out.shape() };
        let moduli = read(modulus, origin, band)?;
        let phases = read(phase, origin, band)?;
        // The stored phase is offset by half a turn, and a cosine is a sine a quarter of a turn later.
        for (part, start) in [0.25, 0.5].into_iter().enumerate() {
            let mut out = out.crop_mut(0, 0, part, band);
            out.copy_from(&moduli.view());
            pointwise::zip(context.level, &mut out, &phases.view(), move |length, turn| {
                scale * length * sine(turn - start)
            });
        }
        Ok(())
    };
    for_blocks(&mut parts, Shape { height: LINES_PER_GROUP, ..shape }, context, compute, blocks::copy)?;
    Ok(parts)
}
