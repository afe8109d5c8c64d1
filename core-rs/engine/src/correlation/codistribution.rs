//! Codistribution: which of two variables has its weight earlier in the series.

use super::{Dynamic, Maps};
use nalgebra::DMatrix;
use std::ops::Range;

/// A reference below this fraction of its variable's largest value is 0 but for rounding.
const ZERO_REFERENCE: f64 = 1e-12;
/// Rounding may put two centres this much more than the whole series apart.
const LAG_TOLERANCE: f64 = 1e-9;

/// The synchronous and asynchronous codistribution maps of one series.
pub struct Codistribution {
    /// The weighted root of each variable's sum of squares.
    amplitudes: Vec<f64>,
    /// Where each variable's centre of gravity lies, as a share of the series. One whose reference is 0 has none.
    centres: Vec<Option<f64>>,
}

impl Codistribution {
    /// Prepares the maps, which are multiplied by `norm`.
    pub fn new(series: &Dynamic, norm: f64) -> Self {
        let count = series.spectra.nrows() as f64;
        let columns = || series.spectra.column_iter();
        let amplitudes = columns().zip(&series.weights).map(|(column, weight)| weight * norm.sqrt() * column.norm());
        let centres = columns().zip(&series.reference).map(|(column, level)| {
            let moment: f64 = column.iter().zip(1..).map(|(value, position)| value * f64::from(position)).sum();
            (level.abs() > ZERO_REFERENCE * column.amax()).then(|| moment / (level * count * (count - 1.0)))
        });
        Self { amplitudes: amplitudes.collect(), centres: centres.collect() }
    }

    /// Whether two centres lie further apart than the series is long. Only negative values can cause that.
    pub fn is_out_of_range(&self) -> bool {
        let centres = || self.centres.iter().flatten().copied();
        centres().fold(f64::MIN, f64::max) - centres().fold(f64::MAX, f64::min) > 1.0 + LAG_TOLERANCE
    }
}

impl Maps for Codistribution {
    fn size(&self) -> (usize, usize) {
        (self.amplitudes.len(), self.amplitudes.len())
    }

    fn rows(&self, rows: Range<usize>) -> [DMatrix<f64>; 2] {
        let map = |profile: fn(f64) -> f64| {
            DMatrix::from_fn(self.amplitudes.len(), rows.len(), |j, row| {
                let i = rows.start + row;
                let lag = self.centres[j].zip(self.centres[i]).map_or(0.0, |(later, earlier)| later - earlier);
                self.amplitudes[i] * self.amplitudes[j] * profile(lag)
            })
        };
        [map(|lag| (1.0 - lag * lag).max(0.0).sqrt()), map(|lag| lag)]
    }
}
