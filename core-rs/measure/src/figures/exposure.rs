//! Reads a frame once: its light as one plane, the sky in each colour, and its clipped pixels.

use super::plane::{Plane, noise_of, sky_places};
use crate::median_of;
use rayon::prelude::*;
use serde::Serialize;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Context, Frame, Mosaic, Origin, Result, read, tiling};
use starpipe_kernels::{Shape, Tile, TileRef, pointwise};
use ts_rs::TS;

/// A sensor of 12 bits whose counts are scaled to 16 ends a little below full scale.
const FULL: f32 = 0.998;
/// The highest counts of sensors that are stored in 16 bits without scaling.
const UNSCALED_CEILINGS: [f32; 4] = [255.0, 1023.0, 4095.0, 16383.0];

#[derive(Clone, Copy, Serialize, TS)]
pub struct SkyLevel {
    /// The median.
    background: f32,
    /// The standard deviation from pixel to pixel.
    noise: f32,
}

pub struct Exposure {
    /// The mean of the layers. A pixel that is clipped in any layer is clipped here.
    pub plane: Plane,
    pub sky: Vec<Option<SkyLevel>>,
    /// The share of the samples that are at `ceiling` or above.
    pub clipped: f64,
    pub ceiling: f32,
}

/// Samples of one colour's sky.
#[derive(Clone, Default)]
struct SkySamples {
    levels: Vec<f32>,
    differences: Vec<f32>,
}

impl SkySamples {
    /// Takes a pixel, and one of the same colour near it.
    fn add(&mut self, level: f32, other: f32) {
        if level != 0.0 {
            self.levels.push(level);
        }
        // A sky that reaches down to 0 has zeros among its data.
        if level != 0.0 || other != 0.0 {
            self.differences.push((level - other).abs());
        }
    }

    fn level(mut self) -> Option<SkyLevel> {
        (!self.levels.is_empty())
            .then(|| SkyLevel { background: median_of(&mut self.levels), noise: noise_of(&mut self.differences) })
    }
}

/// What one band of rows adds to the figures.
struct Band {
    sky: Vec<SkySamples>,
    highest: f32,
    /// The samples that are clipped, if `highest` is the frame's highest.
    clipped: usize,
}

impl Exposure {
    pub fn read(frame: &dyn Frame, mosaic: Option<&Mosaic>, context: &Context) -> Result<Self> {
        let shape = frame.shape();
        let period = mosaic.map_or(2, Mosaic::period);
        let colours = if mosaic.is_some() { 3 } else { shape.channels };
        let places: Vec<(usize, usize)> = sky_places(shape.width, shape.height, period).collect();
        let examine = |top: usize, tile: &TileRef| {
            let mut sky = vec![SkySamples::default(); colours];
            let first = places.partition_point(|&(_, y)| y < top);
            for &(x, y) in places[first..].iter().take_while(|&&(_, y)| y < top + tile.shape().height) {
                for layer in 0..shape.channels {
                    let row = tile.row(layer, y - top);
                    sky[mosaic.map_or(layer, |mosaic| mosaic.at(x, y))].add(row[x], row[x + period]);
                }
            }
            let highest = pointwise::extremes(context.level, tile).1;
            Band { sky, highest, clipped: count_from(tile, ceiling_for(highest)) }
        };

        let rows = tiling::band_height(frame, context);
        let mut pixels = Buffer::new(shape.width * shape.height)?;
        context.expect(shape.height);
        let bands = pixels.par_chunks_mut(rows * shape.width).enumerate().map(|(index, out)| {
            let origin = Origin::row(index * rows);
            let band = Shape { height: out.len() / shape.width, ..shape };
            context.advance(band.height)?;
            if shape.channels == 1 {
                let mut tile = Tile::new(out, band);
                frame.fill(origin, &mut tile)?;
                return Ok(examine(origin.y, &tile.view()));
            }
            let layers = read(frame, origin, band)?;
            merge_layers(&layers.view(), out);
            Ok(examine(origin.y, &layers.view()))
        });
        let bands: Vec<Band> = bands.collect::<Result<_>>()?;

        let ceiling = ceiling_for(bands.iter().map(|band| band.highest).fold(0.0, f32::max));
        let clipped: usize = bands.iter().filter(|band| band.highest >= ceiling).map(|band| band.clipped).sum();
        let sky: Vec<Option<SkyLevel>> = (0..colours).map(|colour| joined(&bands, colour).level()).collect();
        let noise = match shape.channels {
            1 => sky.iter().flatten().map(|level| level.noise).fold(noise_of(&mut []), f32::max),
            // Demosaicing ties the layers' noise together, so that of their mean must be measured.
            _ => {
                let mut samples = SkySamples::default();
                places.iter().map(|(x, y)| y * shape.width + x).for_each(|at| samples.add(pixels[at], pixels[at + 2]));
                noise_of(&mut samples.differences)
            }
        };
        let plane = Plane { width: shape.width, height: shape.height, bin: 1, noise, pixels };
        Ok(Self { plane, sky, clipped: clipped as f64 / shape.samples() as f64, ceiling })
    }
}

fn joined(bands: &[Band], colour: usize) -> SkySamples {
    let mut all = SkySamples::default();
    for band in bands {
        all.levels.extend(&band.sky[colour].levels);
        all.differences.extend(&band.sky[colour].differences);
    }
    all
}

/// The level from which samples are clipped, in a frame whose highest is this.
fn ceiling_for(highest: f32) -> f32 {
    let is_unscaled = UNSCALED_CEILINGS.iter().any(|count| (highest * 65535.0 - count).abs() < 0.01);
    if is_unscaled { highest } else { FULL }
}

fn count_from(tile: &TileRef, level: f32) -> usize {
    let shape = tile.shape();
    let rows = (0..shape.height).flat_map(|y| (0..shape.channels).map(move |layer| tile.row(layer, y)));
    rows.map(|row| row.iter().map(|&value| u32::from(value >= level)).sum::<u32>() as usize).sum()
}

fn merge_layers(layers: &TileRef, out: &mut [f32]) {
    let shape = layers.shape();
    let share = 1.0 / shape.channels as f32;
    for (y, means) in out.chunks_mut(shape.width).enumerate() {
        means.fill(0.0);
        for layer in 0..shape.channels {
            for (mean, &value) in means.iter_mut().zip(layers.row(layer, y)) {
                *mean += if value >= FULL { value } else { share * value };
            }
        }
    }
}
