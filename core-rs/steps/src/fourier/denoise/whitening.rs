//! Brings pixels to planes in which the noise has a sigma of 1, and back.

use super::Planes;
use crate::finishing::noise::{OPPONENT, by_scale};
use starpipe_frame::{Context, Error, Frame, Origin, Result, SharedFrame, read};
use starpipe_kernels::{Shape, Tile, TileMut, TileRef};
use starpipe_measure::median_of;
use starpipe_measure::sample::Sample;
use std::sync::Arc;

/// Interpolated noise has levelled off within this many scales.
const NOISE_SCALES: usize = 5;
/// Noise has levelled off where the next coarser scale is at most this many times as strong.
const LEVEL_RATIO: f32 = 1.25;
/// A sigma rises at most this many times for the coarser scales, so that crowded stars are not taken for noise.
const MAX_BRIGHTNESS_RISE: f32 = 2.0;
/// The same for colour differences, which demosaicing smooths far more.
const MAX_COLOUR_RISE: f32 = 8.0;
/// Stands in for the noise of a plane that has none, which then stays as it is.
const MIN_SIGMA: f32 = 1e-8;
/// The 3/8 of a photon in Anscombe's transform.
const ANSCOMBE_OFFSET: f32 = 0.375;

/// The transform that gives a frame's noise a sigma of 1 in every plane.
#[derive(Clone)]
pub struct Whitening {
    /// For Anscombe's transform: the level that one photon adds in each channel.
    photons: Vec<f32>,
    is_opponent: bool,
    sigmas: Vec<f32>,
}

impl Whitening {
    /// Measures the noise. `stabilise` adds Anscombe's transform, and `mix_channels` works in opponent colours.
    pub fn measure(frame: &SharedFrame, stabilise: bool, mix_channels: bool, context: &Context) -> Result<Self> {
        let channels = frame.shape().channels;
        let mut whitening =
            Self { photons: Vec::new(), is_opponent: mix_channels && channels == 3, sigmas: vec![1.0; channels] };
        if stabilise {
            let sample = Sample::take(&**frame, context)?;
            for channel in 0..channels {
                let sky = median_of(&mut sample.values(channel));
                let noise = sample.noise(channel, 1);
                if !(sky > 0.0 && noise > 0.0) {
                    return Err(Error::Invalid("-vst needs a noisy background above 0".into()));
                }
                whitening.photons.push(noise * noise / sky);
            }
        }
        let planes = Arc::new(Whitened { frame: frame.clone(), whitening: whitening.clone() });
        let sample = Sample::take(&*planes, context)?;
        let scales = by_scale(planes, NOISE_SCALES, false, context)?;
        // Stars can hide where the brightness levels off. If the colour shows interpolation, the next scale stands in.
        let is_interpolated = whitening.is_opponent && (1..3).all(|plane| coarse_noise(&scales, plane).is_some());
        for (plane, sigma) in whitening.sigmas.iter_mut().enumerate() {
            let finest = sample.noise(plane, 1).max(MIN_SIGMA);
            let max_rise = if whitening.is_opponent && plane > 0 { MAX_COLOUR_RISE } else { MAX_BRIGHTNESS_RISE };
            let coarse = coarse_noise(&scales, plane).or(is_interpolated.then_some(scales[1][plane]));
            *sigma = coarse.map_or(finest, |coarse| coarse.clamp(finest, max_rise * finest));
        }
        Ok(whitening)
    }

    /// Transforms a tile, to one plane for each channel.
    pub fn apply(&self, pixels: &TileRef) -> Planes {
        let Shape { height, channels, .. } = pixels.shape();
        let plane = |channel| (0..height).map(|y| pixels.row(channel, y)).collect::<Vec<_>>().concat();
        let mut planes: Planes = (0..channels).map(plane).collect();
        for (plane, photon) in planes.iter_mut().zip(&self.photons) {
            plane.iter_mut().for_each(|value| *value = 2.0 * (*value / photon + ANSCOMBE_OFFSET).max(0.0).sqrt());
        }
        self.change_basis(&mut planes, OPPONENT);
        for (plane, sigma) in planes.iter_mut().zip(&self.sigmas) {
            plane.iter_mut().for_each(|value| *value /= sigma);
        }
        planes
    }

    /// Transforms denoised planes back to pixel values.
    pub fn undo(&self, planes: &mut Planes) {
        for (plane, sigma) in planes.iter_mut().zip(&self.sigmas) {
            plane.iter_mut().for_each(|value| *value *= sigma);
        }
        self.change_basis(planes, [0, 1, 2].map(|channel| OPPONENT.map(|row| row[channel])));
        for (plane, photon) in planes.iter_mut().zip(&self.photons) {
            plane.iter_mut().for_each(|value| *value = photon * unbiased_count(*value));
        }
    }

    fn change_basis(&self, planes: &mut Planes, basis: [[f32; 3]; 3]) {
        if let ([first, second, third], true) = (&mut planes[..], self.is_opponent) {
            for ((a, b), c) in first.iter_mut().zip(second).zip(third) {
                [*a, *b, *c] = basis.map(|row| row[0] * *a + row[1] * *b + row[2] * *c);
            }
        }
    }
}

/// The sigma at which a plane's noise levels off, unless it is white. Demosaicing and resampling smooth the finest
/// scales, signal and noise alike, so the coarser ones tell how much there is to remove. A texture that grows with
/// every scale is signal, and gives nothing either.
fn coarse_noise(scales: &[Vec<f32>], plane: usize) -> Option<f32> {
    let scale = scales.windows(2).position(|pair| pair[1][plane] <= LEVEL_RATIO * pair[0][plane])?;
    (scale > 0).then(|| scales[scale][plane])
}

/// The closed form of the exact unbiased inverse of Anscombe's transform (Mäkitalo and Foi 2011).
fn unbiased_count(value: f32) -> f32 {
    let root = 1.5_f32.sqrt();
    let value = value.max(root);
    value * value / 4.0 - 0.125 + (root / 4.0 + (-1.375 + 0.625 * root / value) / value) / value
}

/// The transformed frame, for measuring its noise. Pixels without data stay 0.
struct Whitened {
    frame: SharedFrame,
    whitening: Whitening,
}

impl Frame for Whitened {
    fn shape(&self) -> Shape {
        self.frame.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let pixels =
            read(&*self.frame, Origin { channel: 0, ..origin }, Shape { channels: self.shape().channels, ..shape })?;
        let pixels = pixels.view();
        let planes = self.whitening.apply(&pixels);
        for (channel, plane) in planes.iter().skip(origin.channel).take(shape.channels).enumerate() {
            let plane = Tile::new(&**plane, Shape { channels: 1, ..shape });
            for y in 0..shape.height {
                let pairs = plane.row(0, y).iter().zip(pixels.row(origin.channel + channel, y));
                for (out, (&value, &original)) in out.row_mut(channel, y).iter_mut().zip(pairs) {
                    *out = if original == 0.0 { 0.0 } else { value };
                }
            }
        }
        Ok(())
    }
}
