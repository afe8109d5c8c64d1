//! Learns a sensor's pattern from its lights: what each pixel shows in every frame, whatever the sky does there.
//!
//! - [`Residuals`] is a running sum. It takes frames one by one, each with the sky that it should show if that is known.
//! - [`Means`] is what those frames say of each pixel. It gives the pattern, or only its lone pixels.
//!
//! A pattern is an image of the sensor's size that is subtracted like a dark. It holds nothing wider than a cell of
//! `CELL_PIXELS`, so glow, vignetting and dust are not part of it.

mod background;
mod lone;
mod means;

use background::{Background, Sample};
pub use means::{Means, Strength};
use rayon::prelude::*;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Context, Error, Frame, Mosaic, Origin, Result, read};
use starpipe_kernels::{Shape, TileRef};

/// The side of the cells in which a frame's background is a plane. It is a whole number of Bayer and X-Trans periods.
const CELL_PIXELS: usize = 48;
/// The sky is read in tiles of this many cells. Under rotation, a wider one would need many more of its rows.
const CELLS_PER_TILE: usize = 4;

/// The weighted sums of one sample's residuals, in this order: frames, weights, residuals and squared residuals.
type Sums = [f32; 4];

/// For each sample of the sensor, the running sums of what the frames show there beyond their sky.
pub struct Residuals {
    shape: Shape,
    mosaic: Option<Mosaic>,
    /// [`Sums`] in the order of an image's samples.
    sums: Buffer,
}

impl Residuals {
    /// Sums of no frames. With `mosaic` the frames are raw, and their skies are in colour.
    pub fn new(shape: Shape, mosaic: Option<Mosaic>) -> Result<Self> {
        if mosaic.as_ref().is_some_and(|mosaic| !mosaic.is_whole() || shape.channels != 1) {
            return Err(Error::Invalid(format!("the colour pattern does not fit a frame of {shape}")));
        }
        let mut sums = Buffer::new(shape.samples() * Sums::default().len())?;
        sums.fill(0.0);
        Ok(Self { shape, mosaic, sums })
    }

    /// Adds a light. `sky` is a stack of the night, moved onto the light's pixels. Its level does not matter.
    /// The work that it reports is one for each row.
    pub fn add(&mut self, light: &dyn Frame, sky: Option<&dyn Frame>, context: &Context) -> Result<()> {
        let shape = self.shape;
        let mosaic = self.mosaic.as_ref();
        let sky_shape = Shape { channels: if mosaic.is_some() { 3 } else { shape.channels }, ..shape };
        if light.shape() != shape || sky.is_some_and(|sky| sky.shape() != sky_shape) {
            return Err(Error::Invalid(format!("a light or its sky does not fit a sensor of {shape}")));
        }
        let row_length = shape.width * shape.channels;
        let bands = self.sums.as_chunks_mut().0.par_chunks_mut(CELL_PIXELS * row_length);
        bands.enumerate().try_for_each(|(index, sums)| {
            let top = index * CELL_PIXELS;
            let height = sums.len() / row_length;
            let light = read(light, Origin::row(top), Shape { height, ..shape })?;
            let mut band = Band { light: light.view(), top, mosaic, sums, samples: Default::default() };
            for left in (0..shape.width).step_by(CELLS_PER_TILE * CELL_PIXELS) {
                let width = (CELLS_PER_TILE * CELL_PIXELS).min(shape.width - left);
                let origin = Origin { x: left, y: top, channel: 0 };
                let sky = sky.map(|sky| read(sky, origin, Shape { width, height, ..sky_shape })).transpose()?;
                for offset in (0..width).step_by(CELL_PIXELS) {
                    let cell = Shape { width: CELL_PIXELS.min(width - offset), height, ..sky_shape };
                    let sky = sky.as_ref().map(|sky| sky.view().into_crop(offset, 0, 0, cell));
                    band.add_cell(left + offset, cell.width, sky.as_ref());
                }
            }
            context.advance(height)
        })
    }

    /// What the frames so far say of each pixel.
    pub fn means(&self) -> Means<'_> {
        Means::new(self.sums.as_chunks().0, self.shape)
    }
}

/// One row of cells of a light, and the sums that it goes into.
struct Band<'a> {
    light: TileRef<'a>,
    /// The light's row that it begins with.
    top: usize,
    mosaic: Option<&'a Mosaic>,
    sums: &'a mut [Sums],
    /// The samples of the current cell, by colour.
    samples: [Vec<Sample>; 3],
}

impl Band<'_> {
    /// Adds the cell of `width` columns from `left` on. Each colour has its own background.
    fn add_cell(&mut self, left: usize, width: usize, sky: Option<&TileRef>) {
        self.gather(left, width, sky);
        for samples in &self.samples {
            let Some(background) = Background::fit(samples) else { continue };
            for sample in samples {
                let residual = background.residual(sample);
                let weight = background.weight(sample);
                let [frames, weights, residuals, squares] = &mut self.sums[sample.index];
                *frames += 1.0;
                *weights += weight;
                *residuals += weight * residual;
                *squares += weight * residual * residual;
            }
        }
    }

    /// Sorts a cell's samples by colour. Those without data in the light or in the sky are left out.
    fn gather(&mut self, left: usize, width: usize, sky: Option<&TileRef>) {
        let shape = self.light.shape();
        self.samples.iter_mut().for_each(Vec::clear);
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                let one_colour = [channel.min(2) as u8];
                let colours = self.mosaic.map_or(&one_colour[..], |mosaic| &mosaic.0[(self.top + y) % mosaic.0.len()]);
                let colours = colours.iter().cycle().skip(left % colours.len());
                let first_index = (y * shape.channels + channel) * shape.width + left;
                for (x, (&value, &colour)) in
                    self.light.row(channel, y)[left..][..width].iter().zip(colours).enumerate()
                {
                    let colour = usize::from(colour);
                    let expected = sky.map(|sky| sky.row(colour, y)[x]);
                    if value == 0.0 || expected == Some(0.0) {
                        continue;
                    }
                    let sky = expected.unwrap_or(0.0);
                    let index = first_index + x;
                    self.samples[colour].push(Sample { index, x: x as f32, y: y as f32, excess: value - sky, sky });
                }
            }
        }
    }
}
