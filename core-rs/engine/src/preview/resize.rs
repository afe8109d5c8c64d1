//! Each pixel of the picture is the mean of the area of the frame that it covers, so enlarging repeats pixels.

use serde::Deserialize;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Error, Frame, LONGEST_SIDE, Origin, Result, read, tiling};
use starpipe_kernels::Shape;
use std::ops::Range;
use ts_rs::TS;

/// The size of a picture, and its scale.
#[derive(Clone, Copy, Deserialize, TS)]
#[ts(rename = "PictureSize")]
pub struct Size {
    /// The picture's width in pixels.
    pub width: usize,
    /// The picture's height in pixels.
    pub height: usize,
    /// The frame's pixels for each of the picture's, across and down. The last column and row may get fewer.
    pub step: [f64; 2],
}

/// The frame's pixels that one of the picture's covers along an axis, and the share of each.
struct Footprint {
    first: usize,
    weights: Vec<f32>,
}

impl Footprint {
    fn end(&self) -> usize {
        self.first + self.weights.len()
    }
}

/// The footprints of `count` pixels of the picture that are `step` apart, along `length` pixels of the frame.
fn footprints(count: usize, step: f64, length: usize) -> Result<Vec<Footprint>> {
    if !((1..=LONGEST_SIDE).contains(&count) && step > 0.0 && (count - 1) as f64 * step < length as f64) {
        return Err(Error::Invalid(format!("{length} pixels do not make {count} in steps of {step}")));
    }
    let footprint = |index: usize| {
        let low = index as f64 * step;
        let high = ((index + 1) as f64 * step).min(length as f64);
        let share = |pixel: usize| ((high.min(pixel as f64 + 1.0) - low.max(pixel as f64)) / (high - low)) as f32;
        Footprint { first: low as usize, weights: (low as usize..high.ceil() as usize).map(share).collect() }
    };
    Ok((0..count).map(footprint).collect())
}

/// Averages a frame down, or repeats its pixels, to the size of a picture.
pub struct Resizer {
    columns: Vec<Footprint>,
    /// These are counted from the top, which is the frame's last row.
    rows: Vec<Footprint>,
}

impl Resizer {
    /// Refuses a size whose last pixels would lie outside the frame.
    pub fn new(source: Shape, size: Size) -> Result<Self> {
        Ok(Self {
            columns: footprints(size.width, size.step[0], source.width)?,
            rows: footprints(size.height, size.step[1], source.height)?,
        })
    }

    /// Computes some of the picture's rows, top first.
    pub fn resize_rows(&self, frame: &dyn Frame, wanted: Range<usize>, context: &Context) -> Result<Image> {
        let wide = average_down(frame, &self.rows[wanted], context)?;
        let shape = Shape { width: self.columns.len(), ..wide.shape() };
        let is_own_column = |(x, column): (usize, &Footprint)| column.first == x && column.end() == x + 1;
        if shape == wide.shape() && self.columns.iter().enumerate().all(is_own_column) {
            return Ok(wide);
        }
        let mut out = image::uninitialised(shape)?;
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                let row = wide.row(channel, y);
                for (value, footprint) in out.row_mut(channel, y).iter_mut().zip(&self.columns) {
                    *value = row[footprint.first..]
                        .iter()
                        .zip(&footprint.weights)
                        .map(|(value, weight)| value * weight)
                        .sum();
                }
            }
        }
        Ok(out)
    }
}

/// One full-width row for each footprint. The frame is read in bands, however many rows a footprint covers.
fn average_down(frame: &dyn Frame, footprints: &[Footprint], context: &Context) -> Result<Image> {
    let source = frame.shape();
    let mut sums = image::uninitialised(Shape { height: footprints.len(), ..source })?;
    sums.data_mut().fill(0.0);
    let band = tiling::band_height(frame, context);
    let end = footprints[footprints.len() - 1].end();
    for top in (footprints[0].first..end).step_by(band) {
        let bottom = (top + band).min(end);
        let pixels = read(frame, Origin::row(source.height - bottom), Shape { height: bottom - top, ..source })?;
        let pixels = pixels.view();
        for (y, footprint) in footprints.iter().enumerate() {
            for row in footprint.first.max(top)..footprint.end().min(bottom) {
                let weight = footprint.weights[row - footprint.first];
                for channel in 0..source.channels {
                    for (sum, value) in sums.row_mut(channel, y).iter_mut().zip(pixels.row(channel, bottom - 1 - row)) {
                        *sum += weight * value;
                    }
                }
            }
        }
        context.check()?;
    }
    Ok(sums)
}
