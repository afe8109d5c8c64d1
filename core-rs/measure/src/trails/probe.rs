//! Measures how bright a known line is in any frame, from a few hundred small squares.

use super::profile::clipped_mean;
use super::{Point, Trail};
use crate::binned::bin_for;
use nalgebra::{Matrix3, Point2};
use starpipe_frame::{Frame, Origin, Result, read};
use starpipe_kernels::Shape;

/// The line is measured at up to this many places.
const MAX_STATIONS: usize = 200;
/// The sky is taken this many FWHMs to either side.
const FLANK_FWHMS: f32 = 1.5;
/// A frame must show this share of the line to be a witness.
const MIN_SHARE_SEEN: f32 = 1.0 / 3.0;

/// How far the line stands above its sides in `frame`, or `None` if that shows too little of it. `matrix`, by rows,
/// takes the trail's pixels to the frame's.
pub fn contrast(frame: &dyn Frame, trail: &Trail, matrix: &[f64; 9]) -> Result<Option<f32>> {
    let matrix = Matrix3::from_row_slice(matrix);
    let side = bin_for(frame.shape());
    let level = |[x, y]: Point| mean_around(frame, matrix.transform_point(&Point2::new(x.into(), y.into())), side);
    let pieces = trail.points.len().saturating_sub(1).max(1);
    let stations = ((trail.length() as usize / side).min(MAX_STATIONS) / pieces).max(1);
    let mut contrasts = Vec::new();
    for piece in trail.points.windows(2) {
        let along = [piece[1][0] - piece[0][0], piece[1][1] - piece[0][1]];
        let flank = FLANK_FWHMS * trail.fwhm / along[0].hypot(along[1]);
        for station in 0..stations {
            let share = (station as f32 + 0.5) / stations as f32;
            let place = |across: f32| {
                [piece[0][0] + share * along[0] + across * along[1], piece[0][1] + share * along[1] - across * along[0]]
            };
            if let [Some(left), Some(centre), Some(right)] =
                [level(place(-flank))?, level(place(0.0))?, level(place(flank))?]
            {
                contrasts.push(centre - (left + right) / 2.0);
            }
        }
    }
    let is_seen = contrasts.len() as f32 >= MIN_SHARE_SEEN * (stations * pieces) as f32;
    Ok(is_seen.then(|| clipped_mean(&mut contrasts)))
}

/// The mean of a square in all channels, or `None` if the square is not wholly in the frame or has no data.
fn mean_around(frame: &dyn Frame, centre: Point2<f64>, side: usize) -> Result<Option<f32>> {
    let shape = frame.shape();
    let first = |middle: f64, length: usize| {
        let first = (middle - (side - 1) as f64 / 2.0).round();
        (first >= 0.0 && first + side as f64 <= length as f64).then_some(first as usize)
    };
    let (Some(x), Some(y)) = (first(centre.x, shape.width), first(centre.y, shape.height)) else {
        return Ok(None);
    };
    let square = Shape { width: side, height: side, ..shape };
    let pixels = read(frame, Origin { x, y, channel: 0 }, square)?;
    let pixels = pixels.view();
    let row_sum = |row: usize| pixels.row(row / side, row % side).iter().sum::<f32>();
    let mean = (0..shape.channels * side).map(row_sum).sum::<f32>() / square.samples() as f32;
    Ok(mean.is_normal().then_some(mean))
}
