//! Brings the frames that are in a stack to the sky of a later model, without reading them again.
//!
//! The keys that both models share show how: each went into the stack by its old maps, and would now go by its new ones.

use super::layer::LAST_RESORT_WEIGHT;
use super::rows::choose;
use super::sums::Sums;
use starpipe_frame::{Frame, Origin, Result};
use starpipe_kernels::TileMut;
use starpipe_measure::sky::{Map, Verdict};

/// The maps are smooth over a cell of a survey, so the change is worked out at rows this far apart, and blended.
const ROWS_PER_CHANGE: usize = 16;

/// Changes the means as the old and new verdicts of the `shared` keys do on average.
pub fn apply(sums: &Sums, shared: &[[&Verdict; 2]]) -> Result<()> {
    let Some([old, new]) = shared.first() else { return Ok(()) };
    let channels = sums.shape().channels;
    let weight_ratio = new.trust.variances[channels / 2] / old.trust.variances[channels / 2];
    let change_tile = |(), origin: Origin, planes: &mut TileMut| {
        let width = planes.shape().width;
        let height = planes.shape().height;
        let change_at = |y: usize| Change::of(shared, Origin { y: origin.y + y, ..origin }, width, channels);
        let mut upper = change_at(0);
        for top in (0..height).step_by(ROWS_PER_CHANGE) {
            let lower = change_at(top + ROWS_PER_CHANGE);
            for y in top..height.min(top + ROWS_PER_CHANGE) {
                upper.towards(&lower, (y - top) as f32 / ROWS_PER_CHANGE as f32).apply(weight_ratio, planes, y);
            }
            upper = lower;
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
    fn apply(&self, weight_ratio: f32, planes: &mut TileMut, y: usize) {
        for (channel, offsets) in self.offsets.iter().enumerate() {
            for ((mean, factor), offset) in planes.row_mut(channel, y).iter_mut().zip(&self.factors).zip(offsets) {
                *mean = choose(*mean == 0.0, 0.0, *mean * factor + offset);
            }
        }
        for (weight, factor) in planes.row_mut(self.offsets.len(), y).iter_mut().zip(&self.factors) {
            *weight *= weight_ratio / (factor * factor);
        }
    }

    fn towards(&self, other: &Self, share: f32) -> Self {
        let blend = |own: &[f32], others: &[f32]| own.iter().zip(others).map(|(a, b)| a + (b - a) * share).collect();
        let offsets = self.offsets.iter().zip(&other.offsets).map(|(own, others)| blend(own, others)).collect();
        Self { factors: blend(&self.factors, &other.factors), offsets }
    }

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
