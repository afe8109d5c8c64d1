//! Brings pixels to planes in which the noise has a sigma of 1, and back.

use super::Planes;
use starpipe_frame::{Context, Error, Frame, Origin, Result, read};
use starpipe_kernels::{Shape, Tile, TileMut, TileRef};
use starpipe_measure::median_of;
use starpipe_measure::sample::Sample;
use std::f32::consts::FRAC_1_SQRT_2;

/// An orthonormal basis of brightness and two colour differences.
const OPPONENT: [[f32; 3]; 3] =
    [[0.577_350_3; 3], [FRAC_1_SQRT_2, 0.0, -FRAC_1_SQRT_2], [0.408_248_3, -0.816_496_6, 0.408_248_3]];
/// Stands in for the noise of a plane that has none, which then stays as it is.
const MIN_SIGMA: f32 = 1e-8;
/// The 3/8 of a photon in Anscombe's transform.
const ANSCOMBE_OFFSET: f32 = 0.375;

/// The transform that gives a frame's noise a sigma of 1 in every plane.
pub struct Whitening {
    /// For Anscombe's transform: the level that one photon adds in each channel.
    photons: Vec<f32>,
    is_opponent: bool,
    sigmas: Vec<f32>,
}

impl Whitening {
    /// Measures the noise. `stabilise` adds Anscombe's transform, and `mix_channels` works in opponent colours.
    pub fn measure(frame: &dyn Frame, stabilise: bool, mix_channels: bool, context: &Context) -> Result<Self> {
        let channels = frame.shape().channels;
        let mut whitening =
            Self { photons: Vec::new(), is_opponent: mix_channels && channels == 3, sigmas: vec![1.0; channels] };
        if stabilise {
            let sample = Sample::take(frame, context)?;
            for channel in 0..channels {
                let sky = median_of(&mut sample.values(channel));
                let noise = sample.noise(channel, 1);
                if !(sky > 0.0 && noise > 0.0) {
                    return Err(Error::Invalid("-vst needs a noisy background above 0".into()));
                }
                whitening.photons.push(noise * noise / sky);
            }
        }
        let sample = Sample::take(&Whitened { frame, whitening: &whitening }, context)?;
        whitening.sigmas = (0..channels).map(|channel| sample.noise(channel, 1).max(MIN_SIGMA)).collect();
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

/// The closed form of the exact unbiased inverse of Anscombe's transform (Mäkitalo and Foi 2011).
fn unbiased_count(value: f32) -> f32 {
    let root = 1.5_f32.sqrt();
    let value = value.max(root);
    value * value / 4.0 - 0.125 + (root / 4.0 + (-1.375 + 0.625 * root / value) / value) / value
}

/// The transformed frame, for measuring its noise. Pixels without data stay 0.
struct Whitened<'a> {
    frame: &'a dyn Frame,
    whitening: &'a Whitening,
}

impl Frame for Whitened<'_> {
    fn shape(&self) -> Shape {
        self.frame.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let pixels =
            read(self.frame, Origin { channel: 0, ..origin }, Shape { channels: self.shape().channels, ..shape })?;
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
