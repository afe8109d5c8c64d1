//! Correlation by Fourier transforms along the series.
//!
//! C = norm · (F₀F₀* + 2 Σ FₖFₖ*), summed over each k below half the length of the series.

use super::{Dynamic, Maps, map_columns};
use nalgebra::DMatrix;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;
use starpipe_frame::{Context, Result};
use std::f64::consts::SQRT_2;
use std::ops::Range;

/// The synchronous and asynchronous correlation maps of two series.
pub struct Correlation {
    /// A column for each variable of the first series: the real parts of its terms, then the imaginary ones.
    first: DMatrix<f64>,
    /// The same of the second series, as rows.
    second: DMatrix<f64>,
}

impl Correlation {
    /// Correlates `first` with `second`, or else with itself. The maps are multiplied by `norm`.
    pub fn new(first: &Dynamic, second: Option<&Dynamic>, norm: f64, context: &Context) -> Result<Self> {
        let first = terms(first, context)?;
        let second = match second {
            Some(second) => terms(second, context)?.transpose(),
            None => first.transpose(),
        };
        Ok(Self { first: first * norm, second })
    }
}

/// The weighted Fourier coefficients of each variable, as a column: the real parts, then the imaginary ones.
fn terms(series: &Dynamic, context: &Context) -> Result<DMatrix<f64>> {
    let length = series.spectra.nrows();
    let fft = FftPlanner::new().plan_fft_forward(length);
    let count = length.div_ceil(2);
    map_columns(&series.spectra, 2 * count, context, |index, values, parts| {
        // Without its mean and scaled to 1, a variable loses no more in single precision than the maps do.
        let sum: f64 = values.iter().sum();
        let mean = sum / length as f64;
        let size = values.iter().fold(f64::MIN_POSITIVE, |size, value| size.max((value - mean).abs()));
        let mut transform: Vec<_> =
            values.iter().map(|value| Complex32::from(((value - mean) / size) as f32)).collect();
        fft.process(&mut transform);
        let restored = |part: f32| SQRT_2 * series.weights[index] * size * f64::from(part);
        parts[0] = series.weights[index] * sum;
        for k in 1..count {
            parts[k] = restored(transform[k].re);
            parts[count + k] = restored(transform[k].im);
        }
    })
}

impl Maps for Correlation {
    fn size(&self) -> (usize, usize) {
        (self.first.ncols(), self.second.nrows())
    }

    fn rows(&self, rows: Range<usize>) -> [DMatrix<f64>; 2] {
        let terms = self.first.columns_range(rows);
        let count = self.first.nrows() / 2;
        // The imaginary part of a product is its real part once one factor is rotated by 90°.
        let turned = DMatrix::from_fn(terms.nrows(), terms.ncols(), |part, variable| {
            if part < count { terms[(part + count, variable)] } else { -terms[(part - count, variable)] }
        });
        [&self.second * terms, &self.second * turned]
    }
}
