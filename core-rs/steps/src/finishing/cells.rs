//! A frame's level, noise, peak and coverage in each cell of a grid.

use rayon::prelude::*;
use serde::Serialize;
use starpipe_frame::{Context, Frame, Origin, Result, read};
use starpipe_kernels::tones::math::max;
use starpipe_kernels::{LANES, Shape, TileRef};
use starpipe_measure::{MAD_TO_SIGMA, median_and_mad, median_of};
use std::f32::consts::FRAC_1_SQRT_2;
use ts_rs::TS;

/// A cell's median and noise come from up to this many pixels along each side.
const SAMPLES_PER_SIDE: usize = 16;
/// Noise is measured between pixels this far apart, as interpolation makes closer ones alike.
const NOISE_LAG: usize = 2;
/// A cell's level is the mean of the pixels within this many sigmas of its median.
const CLIP_SIGMAS: f32 = 2.5;
/// A pixel this many sigmas below its cell's median is too dark for noise.
const DARK_SIGMAS: f32 = 7.0;

/// One channel of a cell. Its figures are 0 if it has no data.
#[derive(Clone, Copy, Default, Serialize, TS)]
pub struct PictureCell {
    /// The level without the stars.
    level: f32,
    /// The sigma of a pixel.
    noise: f32,
    /// The brightest pixel.
    peak: f32,
    /// The share of the pixels that hold no data.
    missing: f32,
    /// The share of the pixels that are far below the level.
    dark: f32,
}

/// Measures `columns` by `rows` equal cells, and gives them by channel and then row by row. Cell `i` of `n` along a
/// side begins at the pixel `i * length / n`.
pub fn measure(frame: &dyn Frame, columns: usize, rows: usize, context: &Context) -> Result<Vec<Vec<PictureCell>>> {
    let shape = frame.shape();
    let pass = context.pass(rows);
    let measure_row = |row: usize| {
        let top = row * shape.height / rows;
        let height = (row + 1) * shape.height / rows - top;
        let band = read(frame, Origin::row(top), Shape { height, ..shape })?;
        let cell = |channel: usize, column: usize| {
            let left = column * shape.width / columns;
            let width = (column + 1) * shape.width / columns - left;
            measure_cell(&band.view().crop(left, 0, channel, Shape { width, height, channels: 1 }))
        };
        let cells = (0..shape.channels).map(|channel| (0..columns).map(|column| cell(channel, column)).collect());
        let cells: Vec<Vec<PictureCell>> = cells.collect();
        pass.advance(1)?;
        Ok(cells)
    };
    let by_row: Vec<_> = (0..rows).into_par_iter().map(measure_row).collect::<Result<_>>()?;
    Ok((0..shape.channels).map(|channel| by_row.iter().flat_map(|row| row[channel].clone()).collect()).collect())
}

fn measure_cell(cell: &TileRef) -> PictureCell {
    let Shape { width, height, .. } = cell.shape();
    let mut values = Vec::with_capacity(SAMPLES_PER_SIDE * SAMPLES_PER_SIDE);
    let mut differences = Vec::with_capacity(values.capacity());
    for y in (0..height).step_by(height.div_ceil(SAMPLES_PER_SIDE)) {
        let row = cell.row(0, y);
        for x in (0..width).step_by(width.div_ceil(SAMPLES_PER_SIDE)).filter(|&x| row[x] != 0.0) {
            values.push(row[x]);
            let neighbour = row.get(x + NOISE_LAG).filter(|&&value| value != 0.0);
            differences.extend(neighbour.map(|neighbour| (neighbour - row[x]).abs()));
        }
    }
    if values.is_empty() {
        return PictureCell { missing: 1.0, ..PictureCell::default() };
    }
    let (median, mad) = median_and_mad(&mut values);
    let noise = MAD_TO_SIGMA * FRAC_1_SQRT_2 * median_of(&mut differences);
    PictureCell { noise, ..tally(cell, median, MAD_TO_SIGMA * mad) }
}

/// Goes through all pixels of a cell, given their median and spread. Each lane has its own sums, which vectorises.
fn tally(cell: &TileRef, median: f32, sigma: f32) -> PictureCell {
    let [mut sum, mut near, mut missing, mut dark, mut peak] = [[0.0_f32; LANES]; 5];
    for y in 0..cell.shape().height {
        for chunk in cell.row(0, y).chunks(LANES) {
            for (lane, &value) in (0..LANES).zip(chunk) {
                let offset = value - median;
                let is_near = (offset.abs() <= CLIP_SIGMAS * sigma) & (value != 0.0);
                sum[lane] += if is_near { offset } else { 0.0 };
                near[lane] += f32::from(is_near);
                missing[lane] += f32::from(value == 0.0);
                dark[lane] += f32::from((offset < -DARK_SIGMAS * sigma) & (value != 0.0));
                peak[lane] = max(value, peak[lane]);
            }
        }
    }
    let total = |lanes: [f32; LANES]| lanes.iter().sum::<f32>();
    let pixels = cell.shape().samples() as f32;
    PictureCell {
        level: median + total(sum) / total(near).max(1.0),
        noise: 0.0,
        peak: peak.into_iter().fold(0.0, f32::max),
        missing: total(missing) / pixels,
        dark: total(dark) / pixels,
    }
}
