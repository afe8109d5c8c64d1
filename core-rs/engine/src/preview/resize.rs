//! Each pixel of the picture is the mean of the area of the frame that it covers, so enlarging repeats pixels.

use serde::Deserialize;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Error, Frame, LONGEST_SIDE, Origin, Result, read, tiling};
use starpipe_kernels::Shape;
use std::ops::Range;
use ts_rs::TS;

#[derive(Clone, Copy, Deserialize, TS)]
#[ts(rename = "PictureSize")]
pub struct Size {
    pub width: usize,
    pub height: usize,
    /// The frame's pixels for each of the picture's, across and down. The last column and row may get fewer.
    pub step: [f64; 2],
}

/// The frame's pixels that one of the picture's covers along an axis, and the share of each.
struct Cell {
    first: usize,
    weights: Vec<f32>,
}

impl Cell {
    fn end(&self) -> usize {
        self.first + self.weights.len()
    }
}

fn cells(count: usize, step: f64, length: usize) -> Result<Vec<Cell>> {
    if !((1..=LONGEST_SIDE).contains(&count) && step > 0.0 && (count - 1) as f64 * step < length as f64) {
        return Err(Error::Invalid(format!("{length} pixels do not make {count} in steps of {step}")));
    }
    let cell = |index: usize| {
        let (low, high) = (index as f64 * step, ((index + 1) as f64 * step).min(length as f64));
        let share = |pixel: usize| ((high.min(pixel as f64 + 1.0) - low.max(pixel as f64)) / (high - low)) as f32;
        Cell { first: low as usize, weights: (low as usize..high.ceil() as usize).map(share).collect() }
    };
    Ok((0..count).map(cell).collect())
}

pub struct Resizer {
    columns: Vec<Cell>,
    /// Counted from the top, which is the frame's last row.
    rows: Vec<Cell>,
}

impl Resizer {
    pub fn new(source: Shape, size: Size) -> Result<Self> {
        Ok(Self {
            columns: cells(size.width, size.step[0], source.width)?,
            rows: cells(size.height, size.step[1], source.height)?,
        })
    }

    /// Some of the picture's rows, top first.
    pub fn rows(&self, frame: &dyn Frame, wanted: Range<usize>, context: &Context) -> Result<Image> {
        let wide = average_down(frame, &self.rows[wanted], context)?;
        let shape = Shape { width: self.columns.len(), ..wide.shape() };
        if self.columns.iter().enumerate().all(|(x, cell)| cell.first == x && cell.end() == x + 1)
            && shape == wide.shape()
        {
            return Ok(wide);
        }
        let mut out = image::uninitialised(shape)?;
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                let row = wide.row(channel, y);
                for (value, cell) in out.row_mut(channel, y).iter_mut().zip(&self.columns) {
                    *value = row[cell.first..].iter().zip(&cell.weights).map(|(value, weight)| value * weight).sum();
                }
            }
        }
        Ok(out)
    }
}

/// One full-width row for each cell. The frame is read in bands, however many rows a cell covers.
fn average_down(frame: &dyn Frame, cells: &[Cell], context: &Context) -> Result<Image> {
    let source = frame.shape();
    let mut sums = image::uninitialised(Shape { height: cells.len(), ..source })?;
    sums.data_mut().fill(0.0);
    let (band, end) = (tiling::band_height(frame, context), cells[cells.len() - 1].end());
    for top in (cells[0].first..end).step_by(band) {
        let bottom = (top + band).min(end);
        let pixels = read(frame, Origin::row(source.height - bottom), Shape { height: bottom - top, ..source })?;
        let pixels = pixels.view();
        for (y, cell) in cells.iter().enumerate() {
            for row in cell.first.max(top)..cell.end().min(bottom) {
                let weight = cell.weights[row - cell.first];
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
