//! Blends frames into a mean, with weights that change smoothly from place to place.

use super::points::{Points, Reference};
use super::resample::{Cells, Overlap, ShiftField, resampled};
use super::{FilmFrame, Shift};
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Result};
use starpipe_kernels::Shape;
use starpipe_kernels::warp::Mapping;

/// A frame fades out over this many pixels at its edge.
const FADE_PIXELS: f32 = 8.0;
/// The weight of the reference in a mean. It shows only where no frame reaches.
const FALLBACK_WEIGHT: f32 = 1e-4;

/// A frame on the reference's grid and at its level, with the weight of each pixel.
pub struct Layer {
    pixels: Image,
    weights: Image,
}

impl Layer {
    /// `selection` has a weight for each point. Without it, they all count.
    pub fn new(
        frame: &FilmFrame,
        points: &Points,
        selection: Option<&Image>,
        reference: &Reference,
        context: &Context,
    ) -> Result<Self> {
        let side = reference.spacing();
        let field = ShiftField { shifts: Cells { values: &points.shifts, side }, level: 0 };
        let mut pixels = resampled(&*frame.in_colour(context)?, &field, context)?;
        match_level(&mut pixels, &reference.image, frame.shift, points.brightness);

        let Shape { width, height, .. } = pixels.shape();
        let mut weights = image::uninitialised(Shape { width, height, channels: 1 })?;
        let mut xs = vec![0.0; width];
        let mut ys = vec![0.0; width];
        let inset = |position: f32, length: usize| (position + 0.5).min(length as f32 - 0.5 - position);
        for y in 0..height {
            let row = weights.row_mut(0, y);
            match selection {
                Some(values) => Cells { values, side }.row(0, 0, y as isize, row),
                None => row.fill(1.0),
            }
            field.row(context.level, 0, y as isize, &mut xs, &mut ys);
            for ((weight, &x), &y) in row.iter_mut().zip(&xs).zip(&ys) {
                let fade = (inset(x, width).min(inset(y, height)) / FADE_PIXELS).clamp(0.0, 1.0);
                // A dimmer frame has more photon noise, once it is scaled up.
                *weight *= fade * points.brightness;
            }
        }
        Ok(Self { pixels, weights })
    }
}

/// Scales a moved frame to the reference's brightness, and gives each channel the reference's mean.
fn match_level(pixels: &mut Image, reference: &Image, shift: Shift, brightness: f32) {
    let overlap = Overlap::of(reference, shift).inset(FADE_PIXELS as usize);
    let gain = brightness.recip();
    for channel in 0..pixels.shape().channels {
        let offset = overlap.mean(reference, channel) - gain * overlap.mean(pixels, channel);
        for y in 0..pixels.shape().height {
            pixels.row_mut(channel, y).iter_mut().for_each(|value| *value = gain * *value + offset);
        }
    }
}

/// A weighted mean of layers.
pub struct Mean {
    sums: Image,
    weights: Image,
}

impl Mean {
    pub fn new(reference: &Reference) -> Result<Self> {
        let shape = reference.image.shape();
        let mut sums = image::uninitialised(shape)?;
        for (sum, value) in sums.data_mut().iter_mut().zip(reference.image.data()) {
            *sum = FALLBACK_WEIGHT * value;
        }
        let mut weights = image::uninitialised(Shape { channels: 1, ..shape })?;
        weights.data_mut().fill(FALLBACK_WEIGHT);
        Ok(Self { sums, weights })
    }

    pub fn add(&mut self, layer: &Layer) {
        let shape = self.sums.shape();
        for y in 0..shape.height {
            let weights = layer.weights.row(0, y);
            for channel in 0..shape.channels {
                let values = layer.pixels.row(channel, y);
                for ((sum, value), weight) in self.sums.row_mut(channel, y).iter_mut().zip(values).zip(weights) {
                    *sum += weight * value;
                }
            }
            self.weights.row_mut(0, y).iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight);
        }
    }

    pub fn finish(mut self) -> Image {
        let shape = self.sums.shape();
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                let sums = self.sums.row_mut(channel, y);
                sums.iter_mut().zip(self.weights.row(0, y)).for_each(|(sum, weight)| *sum /= weight);
            }
        }
        self.sums
    }
}
