//! Steps that make a colour image of several others.

use starpipe_frame::{Error, Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut};

/// Three frames of one channel as red, green and blue.
pub struct Join(Vec<SharedFrame>);

impl Join {
    /// Fails unless there are three mono frames of one size.
    pub fn new(planes: Vec<SharedFrame>) -> Result<Self> {
        let plane = Shape { channels: 1, ..planes[0].shape() };
        if planes.len() != 3 || planes.iter().any(|frame| frame.shape() != plane) {
            return Err(Error::Invalid(format!("a colour image needs three images of {plane}")));
        }
        Ok(Self(planes))
    }
}

impl Frame for Join {
    fn shape(&self) -> Shape {
        Shape { channels: 3, ..self.0[0].shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let plane = Shape { channels: 1, ..out.shape() };
        (0..out.shape().channels).try_for_each(|channel| {
            let source = &self.0[origin.channel + channel];
            source.fill(Origin { channel: 0, ..origin }, &mut out.crop_mut(0, 0, channel, plane))
        })
    }

    fn overhead(&self) -> Overhead {
        self.0.iter().map(|frame| frame.overhead()).fold(Overhead::default(), Overhead::max)
    }
}

/// The hue and saturation of one frame with the lightness of another, in the HSL model.
pub struct Relight {
    colour: SharedFrame,
    lightness: SharedFrame,
}

impl Relight {
    /// Fails unless `colour` has three channels, and `lightness` is a mono frame of the same size.
    pub fn new(colour: SharedFrame, lightness: SharedFrame) -> Result<Self> {
        if colour.shape().channels != 3 || lightness.shape() != (Shape { channels: 1, ..colour.shape() }) {
            let luminance_shape = lightness.shape();
            let colour_shape = colour.shape();
            return Err(Error::Invalid(format!(
                "a luminance of {luminance_shape} does not fit an image of {colour_shape}"
            )));
        }
        Ok(Self { colour, lightness })
    }
}

impl Frame for Relight {
    fn shape(&self) -> Shape {
        self.colour.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let corner = Origin { channel: 0, ..origin };
        let colour = read(&*self.colour, corner, Shape { channels: 3, ..shape })?;
        let lightness = read(&*self.lightness, corner, Shape { channels: 1, ..shape })?;
        let colour = colour.view();
        let lightness = lightness.view();
        // The chroma of a fully saturated colour of this lightness.
        let max_chroma = |lightness: f32| (2.0 * lightness.min(1.0 - lightness)).max(0.0);
        for y in 0..shape.height {
            let rgb = [0, 1, 2].map(|channel| colour.row(channel, y));
            let wanted = lightness.row(0, y);
            for channel in 0..shape.channels {
                for (x, value) in out.row_mut(channel, y).iter_mut().enumerate() {
                    let pixel @ [red, green, blue] = rgb.map(|row| row[x].clamp(0.0, 1.0));
                    let own_lightness = f32::midpoint(red.max(green).max(blue), red.min(green).min(blue));
                    let tint = (pixel[origin.channel + channel] - own_lightness)
                        / max_chroma(own_lightness).max(f32::MIN_POSITIVE);
                    *value = wanted[x] + tint * max_chroma(wanted[x]);
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.colour.overhead().max(self.lightness.overhead())
    }
}
