//! Brings the frames that are in a stack to the sky of a later model, without reading them again.
//!
//! The keys that both models share show how: each went into the stack by its old maps, and would now go by its new ones.

use super::layer::LAST_RESORT_WEIGHT;
use super::sums::Sums;
use starpipe_frame::{Frame, Origin, Result};
use starpipe_kernels::TileMut;
use starpipe_measure::sky::{Map, Verdict};

/// Changes the means as the old and new verdicts of the `shared` keys do on average.
pub fn apply(sums: &Sums, shared: &[[&Verdict; 2]]) -> Result<()> {
    let Some([old, new]) = shared.first() else { return Ok(()) };
    let channels = sums.shape().channels;
    let weight_ratio = new.trust.variances[channels / 2] / old.trust.variances[channels / 2];
    let change_tile = |(), origin: Origin, planes: &mut TileMut| {
        let width = planes.shape().width;
        for y in 0..planes.shape().height {
            let Change { factors, offsets } = Change::of(shared, Origin { y: origin.y + y, ..origin }, width, channels);
            for (channel, offsets) in offsets.iter().enumerate() {
                for ((mean, factor), offset) in planes.row_mut(channel, y).iter_mut().zip(&factors).zip(offsets) {
                    *mean = if *mean == 0.0 { 0.0 } else { *mean * factor + offset };
                }
            }
            for (weight, factor) in planes.row_mut(channels, y).iter_mut().zip(&factors) {
                *weight *= weight_ratio / (factor * factor);
            }
        }
    };
    sums.update(|_, _| Ok(()), change_tile)
}

/// Along one row, a mean becomes `mean * factor + offset`.
struct Change {
    factors: Vec<f32>,
    /// By channel.
    offsets: Vec<Vec<f32>>,
}

impl Change {
    fn of(shared: &[[&Verdict; 2]], start: Origin, width: usize, channels: usize) -> Self {
        let row = |map: &Map| {
            let mut values = vec![0.0; width];
            map.fill_row(start.x, start.y, &mut values);
            values
        };
        let mut totals = vec![0.0; width];
        let mut factors = vec![0.0; width];
        let mut offsets = vec![vec![0.0; width]; channels];
        for [old, new] in shared {
            let weights: Vec<f32> = row(&new.trust.weights).iter().map(|weight| weight + LAST_RESORT_WEIGHT).collect();
            let [old, new] = [&old.correction, &new.correction];
            let multiply = row(&new.multiply);
            let ratios: Vec<f32> = multiply.iter().zip(row(&old.multiply)).map(|(new, old)| new / old).collect();
            for x in 0..width {
                totals[x] += weights[x];
                factors[x] += weights[x] * ratios[x];
            }
            for (channel, offsets) in offsets.iter_mut().enumerate() {
                let [before, after] = [old, new].map(|correction| row(&correction.subtract[channel]));
                for x in 0..width {
                    let of_pedestals = new.pedestals[channel] - old.pedestals[channel] * ratios[x];
                    offsets[x] += weights[x] * ((before[x] - after[x]) * multiply[x] + of_pedestals);
                }
            }
        }
        for sums in offsets.iter_mut().chain([&mut factors]) {
            sums.iter_mut().zip(&totals).for_each(|(sum, total)| *sum /= total);
        }
        Self { factors, offsets }
    }
}
