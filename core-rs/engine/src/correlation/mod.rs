//! Two-dimensional correlation (Noda 1993) and codistribution (Noda 2014) of a series of spectra.
//!
//! A series is a matrix with a spectrum in each row, so each column is one variable along the series.

mod codistribution;
mod fourier;
pub mod output;
mod resample;

pub use codistribution::Codistribution;
pub use fourier::Correlation;
use nalgebra::DMatrix;
use rayon::prelude::*;
pub use resample::SeriesResampling;
use starpipe_frame::{Context, Result};
use std::ops::Range;

/// A spectrum in each row, in the order of time.
pub type Series = DMatrix<f64>;

/// A synchronous and an asynchronous map, which give any of their rows on demand.
pub trait Maps: Sync {
    /// The numbers of rows and of columns in each map.
    fn size(&self) -> (usize, usize);

    /// These rows of the synchronous and the asynchronous map, transposed so that each is a column.
    fn rows(&self, rows: Range<usize>) -> [DMatrix<f64>; 2];
}

/// The dynamic spectra: a series with its reference spectrum subtracted.
pub struct Dynamic {
    spectra: Series,
    reference: Vec<f64>,
    /// The weight of each variable: its standard deviation to the power of minus `scaling`.
    weights: Vec<f64>,
}

impl Dynamic {
    /// Subtracts `reference`, or else the mean spectrum. A `scaling` of 0.5 is Pareto scaling, and 1 gives unit
    /// variance.
    pub fn new(mut spectra: Series, reference: Option<Vec<f64>>, scaling: f64) -> Self {
        let count = spectra.nrows() as f64;
        let mut means = Vec::new();
        let mut weights = Vec::new();
        for column in spectra.column_iter() {
            // Summing differences from the first value makes a constant's mean exact, so scaling has no rounding
            // error to amplify.
            let mean = column[0] + column.iter().map(|value| value - column[0]).sum::<f64>() / count;
            let variance = column.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
            means.push(mean);
            weights.push(if variance > 0.0 { variance.powf(-scaling / 2.0) } else { 1.0 });
        }
        let reference = reference.unwrap_or(means);
        spectra.column_iter_mut().zip(&reference).for_each(|(mut column, level)| column.add_scalar_mut(-level));
        Self { spectra, reference, weights }
    }
}

/// Makes a column of `length` values from each column of a series, on all threads.
fn map_columns(
    series: &Series,
    length: usize,
    context: &Context,
    fill: impl Fn(usize, &[f64], &mut [f64]) + Sync,
) -> Result<Series> {
    let mut result = Series::zeros(length, series.ncols());
    let columns = series.as_slice().par_chunks(series.nrows()).zip(result.as_mut_slice().par_chunks_mut(length));
    columns.enumerate().try_for_each(|(index, (from, to))| {
        fill(index, from, to);
        context.check()
    })?;
    Ok(result)
}
