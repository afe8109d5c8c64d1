//! The level of each plane in small squares all over a frame.

use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Mosaic, Origin, Result, read};
use starpipe_kernels::{Shape, TileRef};
use starpipe_measure::median_and_mad;
use starpipe_measure::spline::Point;

/// The smallest spacing of the grid, in pixels. A square is as wide as the spacing.
const MIN_SPACING: usize = 8;
/// Squares grow no wider than this many pixels, so that they fit between objects.
const MAX_SIDE: usize = 48;
/// Pixels this many MADs from the median have no weight.
const BIWEIGHT_MADS: f32 = 6.0;

/// The background as measured in one square.
pub struct Sample {
    /// The centre of its pixels that hold data.
    pub place: Point,
    /// The robust level of each plane.
    pub levels: Vec<f64>,
    /// The MAD that the mean of the planes has from pixel to pixel.
    pub noise: f64,
}

impl Sample {
    /// The mean level of the planes.
    pub fn brightness(&self) -> f64 {
        self.levels.iter().sum::<f64>() / self.levels.len() as f64
    }
}

/// Measures a grid with `per_row` squares in each row, the outermost of which touch the frame's edge. Squares with
/// data in less than half of their pixels are left out.
pub fn take(frame: &dyn Frame, per_row: usize, pattern: Option<&Mosaic>, context: &Context) -> Result<Vec<Sample>> {
    let shape = frame.shape();
    let planes = super::planes(frame.shape(), pattern)?;
    let spacing = (shape.width as f64 / per_row.max(1) as f64).max(MIN_SPACING as f64);
    let side = (spacing as usize).min(MAX_SIDE).min(shape.width.min(shape.height).div_ceil(2));
    let starts = |length: usize| {
        let count = ((length as f64 / spacing).round() as usize).max(2);
        (0..count).map(|index| index * (length - side) / (count - 1)).collect::<Vec<_>>()
    };
    let lefts = starts(shape.width);
    let square = Shape { width: side, height: side, ..shape };
    let tops = starts(shape.height);
    let pass = context.pass(tops.len());
    let row_of_samples = |y: usize| {
        pass.advance(1)?;
        let band = read(frame, Origin::row(y), Shape { height: side, ..shape })?;
        let at = |&x: &usize| measure(&band.view().crop(x, 0, 0, square), (x, y), pattern, planes);
        Ok(lefts.iter().filter_map(at).collect())
    };
    let rows: Vec<Vec<Sample>> = tops.into_par_iter().map(row_of_samples).collect::<Result<_>>()?;
    Ok(rows.into_iter().flatten().collect())
}

fn measure(square: &TileRef, (left, top): (usize, usize), pattern: Option<&Mosaic>, planes: usize) -> Option<Sample> {
    let shape = square.shape();
    let mut values = vec![Vec::new(); planes];
    let mut sums = [0, 0];
    for (channel, y) in (0..shape.channels).flat_map(|channel| (top..top + shape.height).map(move |y| (channel, y))) {
        for (x, &value) in (left..).zip(square.row(channel, y - top)).filter(|(_, value)| **value != 0.0) {
            values[pattern.map_or(channel, |pattern| pattern.at(x, y))].push(value);
            sums = [sums[0] + x, sums[1] + y];
        }
    }
    let count: usize = values.iter().map(Vec::len).sum();
    if 2 * count < shape.samples() {
        return None;
    }
    let (levels, mads): (Vec<f64>, Vec<f64>) = values.iter_mut().map(|values| level_and_mad(values)).unzip();
    let noise = mads.iter().map(|mad| mad * mad).sum::<f64>().sqrt() / planes as f64;
    Some(Sample { place: sums.map(|sum| sum as f64 / count as f64), levels, noise })
}

/// The biweight location (Beers, Flynn and Gebhardt 1990). Unlike a median, it falls between the steps of integer data.
fn level_and_mad(values: &mut [f32]) -> (f64, f64) {
    let (median, mad) = median_and_mad(values);
    let reach = (BIWEIGHT_MADS * mad).max(f32::MIN_POSITIVE);
    let (sum, weights) = values.iter().fold((0.0, f32::MIN_POSITIVE), |(sum, weights), value| {
        let weight = (1.0 - ((value - median) / reach).powi(2)).max(0.0).powi(2);
        (sum + weight * (value - median), weights + weight)
    });
    ((median + sum / weights).into(), mad.into())
}
