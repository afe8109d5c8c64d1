//! The bilateral filter (Tomasi and Manduchi 1998).

use super::functions::exp_negative;
use crate::{Level, TileMut, TileRef};
use fearless_simd::dispatch;
use std::array::from_fn;

/// Rows are filtered in runs of this many pixels, so the width of a tile must be a multiple of it.
pub const RUN: usize = 32;

/// Averages each pixel with those neighbours that are close to it both in place and in value.
pub struct Bilateral {
    radius: usize,
    /// Each neighbour's column and row in the window, and the exponent of its distance.
    neighbours: Vec<(usize, usize, f32)>,
    per_squared_difference: f32,
}

impl Bilateral {
    /// A filter over a disc. `spatial_sigma` is in pixels, and `level_sigma` applies to the sum of the channels'
    /// differences.
    pub fn new(radius: usize, spatial_sigma: f32, level_sigma: f32) -> Self {
        let window = (0..=2 * radius).flat_map(|y| (0..=2 * radius).map(move |x| (x, y)));
        let distances = window.map(|(x, y)| (x, y, x.abs_diff(radius).pow(2) + y.abs_diff(radius).pow(2)));
        let disc = distances.filter(|&(.., squared)| squared <= radius * radius);
        let neighbours = disc.map(|(x, y, squared)| (x, y, 0.5 * squared as f32 / spatial_sigma.powi(2))).collect();
        Self { radius, neighbours, per_squared_difference: 0.5 / level_sigma.powi(2).max(f32::MIN_POSITIVE) }
    }

    /// Filters the first row of `out`. `source` has the radius more on every side, and 1 or 3 channels.
    pub fn row(&self, level: Level, source: &TileRef, out: &mut TileMut) {
        dispatch!(level, _ => match out.shape().channels {
            3 => self.runs::<3>(source, out),
            _ => self.runs::<1>(source, out),
        });
    }

    #[inline(always)]
    fn runs<const CHANNELS: usize>(&self, source: &TileRef, out: &mut TileMut) {
        for left in (0..out.shape().width).step_by(RUN) {
            let at = |x: usize, y: usize| -> [&[f32; RUN]; CHANNELS] {
                from_fn(|channel| source.row(channel, y)[left + x..].first_chunk().expect("the width is whole runs"))
            };
            let centre = at(self.radius, self.radius);
            let mut sums = [[0.0; RUN]; CHANNELS];
            let mut totals = [0.0; RUN];
            for &(x, y, distance) in &self.neighbours {
                let other = at(x, y);
                for lane in 0..RUN {
                    let mut difference = 0.0;
                    for channel in 0..CHANNELS {
                        difference += (other[channel][lane] - centre[channel][lane]).abs();
                    }
                    let weight = exp_negative(distance + difference * difference * self.per_squared_difference);
                    totals[lane] += weight;
                    for channel in 0..CHANNELS {
                        sums[channel][lane] += weight * other[channel][lane];
                    }
                }
            }
            for (channel, sums) in sums.iter().enumerate() {
                for ((value, sum), total) in out.row_mut(channel, 0)[left..][..RUN].iter_mut().zip(sums).zip(&totals) {
                    *value = sum / total;
                }
            }
        }
    }
}
