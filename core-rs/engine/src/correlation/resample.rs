//! Brings a series to evenly spaced times.

use super::{Series, map_columns};
use serde::Deserialize;
use starpipe_frame::{Context, Result};
use ts_rs::TS;

/// How to interpolate a series that was taken at uneven times.
#[derive(Deserialize, TS)]
pub struct SeriesResampling {
    /// The time of each spectrum. They are all different, and in any order.
    pub times: Vec<f64>,
    /// The number of spectra to make, from the earliest time to the latest.
    pub count: usize,
    /// Whether to join the spectra by straight lines in place of a cubic spline.
    linear: bool,
}

impl SeriesResampling {
    /// Interpolates every variable of the series at the even times.
    pub fn apply(&self, series: &Series, context: &Context) -> Result<Series> {
        let mut order: Vec<usize> = (0..self.times.len()).collect();
        order.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        let times: Vec<f64> = order.iter().map(|&index| self.times[index] - self.times[order[0]]).collect();
        let last = times.len() - 1;
        map_columns(series, self.count, context, |_, column, out| {
            let values: Vec<f64> = order.iter().map(|&index| column[index]).collect();
            let curvatures = if self.linear { vec![0.0; values.len()] } else { curvatures(&times, &values) };
            for (index, value) in out.iter_mut().enumerate() {
                let time = times[last] * index as f64 / (self.count - 1) as f64;
                let after = times.partition_point(|&knot| knot <= time).clamp(1, last);
                let before = after - 1;
                let width = times[after] - times[after - 1];
                let fraction = (time - times[before]) / width;
                let cubic_term =
                    |fraction: f64, knot: usize| (fraction.powi(3) - fraction) * curvatures[knot] * width * width;
                let line = values[before] + fraction * (values[after] - values[before]);
                *value = line + cubic_term(fraction, after) + cubic_term(1.0 - fraction, before);
            }
        })
    }
}

/// A sixth of the spline's second derivative at each knot. At each end its third derivative is that of the cubic
/// through the four outermost points (Forsythe, Malcolm and Moler 1977).
fn curvatures(times: &[f64], values: &[f64]) -> Vec<f64> {
    let last = times.len() - 1;
    if last < 2 {
        return vec![0.0; times.len()];
    }
    let widths: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let slope = |knot: usize| (values[knot + 1] - values[knot]) / widths[knot];
    let second = |knot: usize| (slope(knot + 1) - slope(knot)) / (times[knot + 2] - times[knot]);
    let third = |knot: usize| (second(knot + 1) - second(knot)) / (times[knot + 3] - times[knot]);
    let (third_at_start, third_at_end) = if last > 2 { (third(0), third(last - 3)) } else { (0.0, 0.0) };

    // A symmetric tridiagonal system, with the widths beside its diagonal.
    let mut diagonal = vec![-widths[0]];
    let mut curvatures = vec![third_at_start * widths[0].powi(2)];
    for knot in 1..=last {
        let before = widths[knot - 1];
        let (own, right) = match widths.get(knot) {
            Some(after) => (2.0 * (before + after), slope(knot) - slope(knot - 1)),
            None => (-before, -third_at_end * before.powi(2)),
        };
        let factor = before / diagonal[knot - 1];
        diagonal.push(own - factor * before);
        curvatures.push(right - factor * curvatures[knot - 1]);
    }
    curvatures[last] /= diagonal[last];
    for knot in (0..last).rev() {
        curvatures[knot] = (curvatures[knot] - widths[knot] * curvatures[knot + 1]) / diagonal[knot];
    }
    curvatures
}
