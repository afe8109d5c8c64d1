//! Weighted means that reject outliers: a frame at a time, or the first frames all at once.
//!
//! A pixel is rejected in all its channels or in none. So the channels share one weight, and colours stay true.

use super::layer::{LAST_RESORT_WEIGHT, Layer};
use super::sums::{EXTRA_PLANES, Sums};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Origin, Result};
use starpipe_kernels::TileMut;
use starpipe_measure::sky::Map;

/// A pixel is rejected if a channel is further from the mean than 3.5 sigmas. This is the square of that.
const MAX_CHI_SQUARED: f32 = 3.5 * 3.5;
/// A sample with this share of a pixel's weight is as credible as all before it. If they disagree, the darker is
/// believed, as trails and cosmic rays are bright.
const RIVAL_SHARE: f32 = 0.35;
/// The first frames are compared with the sample that has this share of their weight below it. It is under a half, so
/// that of two the darker is taken.
const CENTRE_RANK: f32 = 0.4;

/// Adds a frame to the running means. `sky` is each channel without its stars.
pub fn add(sums: &Sums, layer: &Layer, sky: &[Map]) -> Result<()> {
    let add_tile = |tile: Image, origin: Origin, planes: &mut TileMut| {
        let mut row = Row::new(sky, planes.shape().width);
        for y in 0..planes.shape().height {
            row.start(origin, y);
            row.compare(layer, &tile, planes);
            row.accumulate(&tile, planes);
        }
    };
    sums.update(|origin, shape| layer.read(origin, shape), add_tile)
}

/// Replaces the means by those of these frames. A tile is replaced whole or not at all.
pub fn replace(sums: &Sums, layers: &[Layer], sky: &[Map], context: &Context) -> Result<()> {
    let read = |origin, shape| {
        let tiles = layers.iter().map(|layer| context.check().and_then(|()| layer.read(origin, shape)));
        tiles.collect::<Result<Vec<Image>>>()
    };
    let replace_tile = |tiles: Vec<Image>, origin: Origin, planes: &mut TileMut| {
        let mut row = Row::new(sky, planes.shape().width);
        for y in 0..planes.shape().height {
            row.start(origin, y);
            row.combine(layers, &tiles, planes);
        }
    };
    sums.update(read, replace_tile)
}

/// The work on one row of a tile. Each loop is simple and without branches, so that it vectorises.
struct Row<'a> {
    maps: &'a [Map],
    channels: usize,
    /// The row within the tile.
    y: usize,
    /// By channel.
    sky: Vec<Vec<f32>>,
    /// The largest of the channels' squared deviations, in variances of a sample of weight 1, and their sum.
    worst: Vec<f32>,
    total: Vec<f32>,
    /// The sum of the deviations with their signs.
    brightening: Vec<f32>,
    /// How far each mean moves towards its sample.
    shares: Vec<f32>,
}

impl<'a> Row<'a> {
    fn new(maps: &'a [Map], width: usize) -> Self {
        let zeros = || vec![0.0; width];
        let sky = vec![zeros(); maps.len()];
        Self {
            maps,
            channels: maps.len(),
            y: 0,
            sky,
            worst: zeros(),
            total: zeros(),
            brightening: zeros(),
            shares: zeros(),
        }
    }

    fn start(&mut self, origin: Origin, y: usize) {
        self.y = y;
        self.maps.iter().zip(&mut self.sky).for_each(|(map, sky)| map.fill_row(origin.x, origin.y + y, sky));
    }

    /// Measures how far a frame's samples are from the means, beyond what its seeing explains.
    fn compare(&mut self, layer: &Layer, tile: &Image, planes: &TileMut) {
        let width = self.worst.len();
        let worst = &mut self.worst[..width];
        let total = &mut self.total[..width];
        let brightening = &mut self.brightening[..width];
        worst.fill(0.0);
        total.fill(0.0);
        brightening.fill(0.0);
        for channel in 0..self.channels {
            let samples = &tile.row(channel, self.y)[..width];
            let means = &planes.row(channel, self.y)[..width];
            let sky = &self.sky[channel][..width];
            let precision = 1.0 / layer.variances[channel];
            for x in 0..width {
                let deviation = samples[x] - means[x];
                let unexplained = larger(deviation.abs() - layer.leeway * larger(means[x] - sky[x], 0.0), 0.0);
                let squared = unexplained * unexplained * precision;
                worst[x] = larger(worst[x], squared);
                total[x] += squared;
                brightening[x] += deviation;
            }
        }
    }

    /// Takes in the samples that were compared. A pixel's scatter is its mean χ², and widens its limit once it is above 1.
    /// A rejected sample counts there for as much as it was allowed, so a pixel that has really changed is followed.
    fn accumulate(&mut self, tile: &Image, planes: &mut TileMut) {
        let width = self.worst.len();
        let own_weights = &tile.row(self.channels, self.y)[..width];
        let worst = &self.worst[..width];
        let total = &self.total[..width];
        let brightening = &self.brightening[..width];
        let shares = &mut self.shares[..width];
        let mut weights = planes.row(self.channels, self.y)[..width].to_vec();
        let scatters = &mut planes.row_mut(self.channels + 1, self.y)[..width];
        let per_channel = 1.0 / self.channels as f32;
        for x in 0..width {
            let share = own_weights[x] / (weights[x] + own_weights[x] + f32::MIN_POSITIVE);
            // The inverse of the sum of the sample's and the mean's variances.
            let precision = weights[x] * share;
            let limit = MAX_CHI_SQUARED * larger(scatters[x], 1.0);
            let is_accepted = worst[x] * precision <= limit;
            let takes_over = !is_accepted & (share >= RIVAL_SHARE) & (brightening[x] < 0.0);
            let chi_squared = if is_accepted { total[x] * precision * per_channel } else { limit };
            scatters[x] = if takes_over { 0.0 } else { scatters[x] + share * (chi_squared - scatters[x]) };
            let kept_weight = if takes_over { own_weights[x] } else { weights[x] };
            weights[x] = if is_accepted { weights[x] + own_weights[x] } else { kept_weight };
            shares[x] = if is_accepted { share } else { f32::from(takes_over) };
        }
        planes.row_mut(self.channels, self.y).copy_from_slice(&weights);
        for channel in 0..self.channels {
            let samples = tile.row(channel, self.y).iter().zip(&self.shares);
            for (mean, (sample, share)) in planes.row_mut(channel, self.y).iter_mut().zip(samples) {
                *mean += share * (sample - *mean);
            }
        }
    }

    /// Sets the row to the weighted mean of the samples that agree with their centre.
    fn combine(&mut self, layers: &[Layer], tiles: &[Image], planes: &mut TileMut) {
        let width = self.worst.len();
        for channel in 0..self.channels {
            self.find_centres(tiles, channel, planes.row_mut(channel, self.y));
        }
        let mut totals = vec![vec![0.0; width]; self.channels + EXTRA_PLANES];
        let (sums, extras) = totals.split_at_mut(self.channels);
        let weights = &mut extras[0];
        for (layer, tile) in layers.iter().zip(tiles) {
            self.compare(layer, tile, planes);
            let own = tile.row(self.channels, self.y).iter().zip(&self.worst);
            for ((share, total), (&weight, worst)) in self.shares.iter_mut().zip(weights.iter_mut()).zip(own) {
                *share = if worst * weight <= MAX_CHI_SQUARED { weight } else { weight * LAST_RESORT_WEIGHT };
                *total += *share;
            }
            for (channel, sums) in sums.iter_mut().enumerate() {
                let samples = tile.row(channel, self.y).iter().zip(&self.shares);
                sums.iter_mut().zip(samples).for_each(|(sum, (sample, weight))| *sum += weight * sample);
            }
        }
        for sums in sums {
            sums.iter_mut().zip(weights.iter()).for_each(|(sum, weight)| *sum /= weight + f32::MIN_POSITIVE);
        }
        totals.iter().enumerate().for_each(|(plane, values)| planes.row_mut(plane, self.y).copy_from_slice(values));
    }

    /// For each pixel, the lowest sample that has [`CENTRE_RANK`] of the weight at or below it. With so few frames,
    /// comparing all pairs is faster than sorting.
    fn find_centres(&mut self, tiles: &[Image], channel: usize, centres: &mut [f32]) {
        let width = centres.len();
        // The weight at or below a sample, less the weight that must be.
        let surplus = &mut self.shares[..width];
        centres.fill(f32::MAX);
        for tile in tiles {
            let samples = &tile.row(channel, self.y)[..width];
            surplus.fill(0.0);
            for other in tiles {
                let others = &other.row(channel, self.y)[..width];
                let weights = &other.row(self.channels, self.y)[..width];
                for x in 0..width {
                    surplus[x] += weights[x] * if others[x] <= samples[x] { 1.0 - CENTRE_RANK } else { -CENTRE_RANK };
                }
            }
            for x in 0..width {
                centres[x] = if (surplus[x] >= 0.0) & (samples[x] < centres[x]) { samples[x] } else { centres[x] };
            }
        }
    }
}

/// Unlike `f32::max`, this is one instruction.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
