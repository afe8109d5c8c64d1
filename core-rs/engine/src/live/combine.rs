//! Weighted means that reject outliers: a frame at a time, or the first frames all at once.
//!
//! A pixel is rejected in all its channels or in none. So the channels share one weight, and colours stay true.

use super::layer::{LAST_RESORT_WEIGHT, Layer};
use super::rows::{self, Comparison, Deviations, MAX_CHI_SQUARED};
use super::sums::Sums;
use fearless_simd::dispatch;
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Origin, Result};
use starpipe_kernels::{Level, TileMut};
use starpipe_measure::sky::{Map, MapRows};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Adds a frame to the running means. `sky` is each channel without its stars. Gives the number of pixels that are in
/// doubt, as they have rejected this frame and an earlier one.
pub fn add(sums: &Sums, layer: &Layer, sky: &[Map], level: Level) -> Result<u32> {
    let doubted = AtomicU32::new(0);
    let add_tile = |tile: Image, origin: Origin, planes: &mut TileMut| {
        let mut row = Row::new(sky, origin, planes.shape().width, level);
        for y in 0..planes.shape().height {
            row.start(y);
            doubted.fetch_add(dispatch!(level, _ => row.accumulate(layer, &tile, planes)), Relaxed);
        }
    };
    sums.update(|origin, shape| layer.read(origin, shape, level), add_tile)?;
    Ok(doubted.into_inner())
}

/// Replaces the means by those of these frames. A tile is replaced whole or not at all.
pub fn replace(sums: &Sums, layers: &[Layer], sky: &[Map], context: &Context) -> Result<()> {
    let level = context.level;
    let read = |origin, shape| {
        let tiles = layers.iter().map(|layer| context.check().and_then(|()| layer.read(origin, shape, level)));
        tiles.collect::<Result<Vec<Image>>>()
    };
    let replace_tile = |tiles: Vec<Image>, origin: Origin, planes: &mut TileMut| {
        let mut row = Row::new(sky, origin, planes.shape().width, level);
        for y in 0..planes.shape().height {
            row.start(y);
            dispatch!(level, _ => row.combine(layers, &tiles, planes));
        }
    };
    sums.update(read, replace_tile)
}

/// The work on one row of a tile after another.
struct Row<'a> {
    channels: usize,
    /// The stack's row at which the tile begins, and the row within the tile.
    top: usize,
    y: usize,
    /// By channel.
    maps: Vec<MapRows<'a>>,
    sky: Vec<Vec<f32>>,
    deviations: Deviations,
    weights: Vec<f32>,
    shares: Vec<f32>,
}

impl<'a> Row<'a> {
    fn new(sky: &'a [Map], origin: Origin, width: usize, level: Level) -> Self {
        Self {
            channels: sky.len(),
            top: origin.y,
            y: 0,
            maps: sky.iter().map(|map| map.rows(level, origin.x, width)).collect(),
            sky: vec![vec![0.0; width]; sky.len()],
            deviations: Deviations::new(width),
            weights: vec![0.0; width],
            shares: vec![0.0; width],
        }
    }

    fn start(&mut self, y: usize) {
        self.y = y;
        self.maps.iter_mut().zip(&mut self.sky).for_each(|(map, sky)| map.fill(self.top + y, sky));
    }

    #[inline(always)]
    fn compare(&mut self, layer: &Layer, tile: &Image, planes: &TileMut) {
        self.deviations.measure((0..self.channels).map(|channel| Comparison {
            samples: tile.row(channel, self.y),
            means: planes.row(channel, self.y),
            sky: &self.sky[channel],
            variance: layer.variances[channel],
            leeway: layer.leeway,
        }));
    }

    /// Adds a frame's row, and gives the number of pixels in doubt.
    #[inline(always)]
    fn accumulate(&mut self, layer: &Layer, tile: &Image, planes: &mut TileMut) -> u32 {
        let Self { channels, y, .. } = *self;
        self.compare(layer, tile, planes);
        self.weights.copy_from_slice(planes.row(channels, y));
        let scatters = planes.row_mut(channels + 1, y);
        let doubted =
            self.deviations.weigh(channels, tile.row(channels, y), &mut self.weights, scatters, &mut self.shares);
        planes.row_mut(channels, y).copy_from_slice(&self.weights);
        for channel in 0..channels {
            rows::approach(planes.row_mut(channel, y), tile.row(channel, y), &self.shares);
        }
        doubted
    }

    /// Sets the row to the weighted mean of the samples that agree with their centre.
    #[inline(always)]
    fn combine(&mut self, layers: &[Layer], tiles: &[Image], planes: &mut TileMut) {
        let Self { channels, y, .. } = *self;
        for channel in 0..channels {
            let frames: Vec<_> = tiles.iter().map(|tile| [tile.row(channel, y), tile.row(channels, y)]).collect();
            rows::find_centres(&frames, planes.row_mut(channel, y));
        }
        let mut means = vec![vec![0.0; self.weights.len()]; channels];
        self.weights.fill(0.0);
        for (layer, tile) in layers.iter().zip(tiles) {
            self.compare(layer, tile, planes);
            let own = tile.row(channels, y).iter().zip(&self.deviations.worst);
            for ((share, total), (&weight, worst)) in self.shares.iter_mut().zip(&mut self.weights).zip(own) {
                let counted = rows::choose(worst * weight <= MAX_CHI_SQUARED, weight, weight * LAST_RESORT_WEIGHT);
                *total += counted;
                *share = counted / (*total + f32::MIN_POSITIVE);
            }
            for (channel, means) in means.iter_mut().enumerate() {
                rows::approach(means, tile.row(channel, y), &self.shares);
            }
        }
        for (plane, values) in means.iter().chain([&self.weights]).enumerate() {
            planes.row_mut(plane, y).copy_from_slice(values);
        }
        planes.row_mut(channels + 1, y).fill(0.0);
    }
}
