//! The sky's level and noise in each cell of a coarse grid over a frame.

use crate::robust::sum_lanes;
use crate::{MAD_TO_SIGMA, median_of};
use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Mosaic, Origin, Result, read};
use starpipe_kernels::{Shape, TileRef};
use std::ops::Range;

/// The cells along a frame's longer side. More would make the surveys of a long night too large to hold together.
const MAX_CELLS_PER_SIDE: usize = 96;
/// In pixels. A smaller cell could lie wholly under a star.
const MIN_CELL_SIDE: usize = 16;
/// With fewer samples of a colour than this, a cell has no level.
const MIN_SAMPLES: usize = 16;
/// A cell with less than this share of the samples that full ones have lies on the edge of the data, and has no level.
/// Even a full cell of a drizzled frame may have gaps.
const MIN_SAMPLE_SHARE: f32 = 0.75;
/// The first estimate of a cell's level and spread comes from this many of its samples.
const FIRST_GUESS_SAMPLES: usize = 23;
/// The limit of each round of clipping, in sigmas. The first is wide, as the first estimate is rough.
const CLIP_SIGMAS: [f32; 3] = [3.5, 2.5, 2.5];
/// The standard deviation of normal noise over that of its part within 2.5 sigmas.
const CLIPPED_TO_SIGMA: f32 = 1.05;
/// Noise is measured between pixels this far apart. Interpolation ties nearer ones together.
const NOISE_LAG_PIXELS: usize = 2;
/// The variance of the second difference `a - 2b + c`, in variances of a sample.
const SECOND_DIFFERENCE_VARIANCE: f32 = 6.0;

/// The sky of one channel in one cell. All figures are 0 where the frame has no data.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    /// The mean without stars and hot pixels.
    pub level: f32,
    /// The standard deviation of one sample.
    pub noise: f32,
    /// What the stars add to the plain mean. Their wings raise the level by a part of that, which depends on the seeing.
    pub starlight: f32,
}

/// Cells of equal size that cover a frame.
#[derive(Clone, Debug)]
pub struct Cells {
    /// The number of cells across the frame.
    pub columns: usize,
    /// The number of cells down the frame.
    pub rows: usize,
    /// Whether the channels are the sites of a Bayer mosaic, so that each has only a part of the pixels.
    pub is_mosaic: bool,
    /// For each channel, the cells row by row. A mosaic has three channels.
    pub channels: Vec<Vec<Cell>>,
}

impl Cells {
    /// Measures every cell. `mosaic` is the Bayer pattern of a raw colour frame.
    pub fn measure(frame: &dyn Frame, mosaic: Option<&Mosaic>, context: &Context) -> Result<Self> {
        let shape = frame.shape();
        let side = shape.width.max(shape.height).div_ceil(MAX_CELLS_PER_SIDE).max(MIN_CELL_SIDE);
        let columns = (shape.width / side).max(1);
        let rows = (shape.height / side).max(1);
        let channel_count = if mosaic.is_some() { 3 } else { shape.channels };
        let measure_row = |row: usize| {
            context.check()?;
            let lines = span(row, rows, shape.height);
            let pixels = read(frame, Origin::row(lines.start), Shape { height: lines.len(), ..shape })?;
            let band = Band { pixels: pixels.view(), top: lines.start, mosaic };
            Ok((0..channel_count).map(|channel| band.cells(channel, columns)).collect())
        };
        let by_row: Vec<Vec<Vec<Measured>>> = (0..rows).into_par_iter().map(measure_row).collect::<Result<_>>()?;
        let channel = |channel: usize| full_cells(&by_row.iter().flat_map(|row| &row[channel]).collect::<Vec<_>>());
        Ok(Self { columns, rows, is_mosaic: mosaic.is_some(), channels: (0..channel_count).map(channel).collect() })
    }

    /// The channel in which the stars were found.
    pub fn star_channel(&self) -> usize {
        self.channels.len() / 2
    }

    /// The share of the frame's pixels that are samples of a channel.
    pub fn sample_share(&self, channel: usize) -> f32 {
        if self.is_mosaic { [0.25, 0.5, 0.25][channel] } else { 1.0 }
    }

    /// The median of a figure over the cells that have data, or 0 if none has.
    pub fn typical(&self, channel: usize, figure: impl Fn(&Cell) -> f32) -> f32 {
        median_of(&mut self.channels[channel].iter().filter(|cell| cell.level != 0.0).map(figure).collect::<Vec<_>>())
    }
}

/// A cell, and the number of its samples that hold data.
struct Measured {
    cell: Cell,
    samples: usize,
}

/// The cells, with those that lack too many samples emptied.
fn full_cells(measured: &[&Measured]) -> Vec<Cell> {
    let counts = measured.iter().filter(|each| each.samples > 0).map(|each| each.samples as f32);
    let least = MIN_SAMPLE_SHARE * median_of(&mut counts.collect::<Vec<_>>());
    measured.iter().map(|each| if each.samples as f32 >= least { each.cell } else { Cell::default() }).collect()
}

/// The pixels of one of `count` cells along a side.
fn span(index: usize, count: usize, side: usize) -> Range<usize> {
    let edge = |index: usize| (index * side + count / 2) / count;
    edge(index)..edge(index + 1)
}

/// The pixels of one row of cells.
struct Band<'a> {
    pixels: TileRef<'a>,
    /// The frame's row at which the band begins.
    top: usize,
    mosaic: Option<&'a Mosaic>,
}

impl Band<'_> {
    fn cells(&self, channel: usize, columns: usize) -> Vec<Measured> {
        let lag = if self.mosaic.is_some() { NOISE_LAG_PIXELS / 2 } else { NOISE_LAG_PIXELS };
        let mut samples = Vec::new();
        let mut differences = Vec::new();
        let cell = |column: usize| {
            self.gather(channel, span(column, columns, self.pixels.shape().width), &mut samples);
            if samples.iter().fold(false, |has_gap, &sample| has_gap | (sample == 0.0)) {
                samples.retain(|&sample| sample != 0.0);
            }
            Measured { cell: measure_cell(&samples, lag, &mut differences), samples: samples.len() }
        };
        (0..columns).map(cell).collect()
    }

    /// Puts a channel's samples in these columns into `samples`, row after row.
    fn gather(&self, channel: usize, columns: Range<usize>, samples: &mut Vec<f32>) {
        samples.clear();
        for y in 0..self.pixels.shape().height {
            let Some(mosaic) = self.mosaic else {
                samples.extend_from_slice(&self.pixels.row(channel, y)[columns.clone()]);
                continue;
            };
            if let Some(site) = (0..2).find(|site| mosaic.at(columns.start + site, self.top + y) == channel) {
                let (pairs, _) = self.pixels.row(0, y)[columns.clone()].as_chunks::<2>();
                samples.extend(pairs.iter().map(|pair| pair[site % 2]));
            }
        }
    }
}

/// The noise comes from second differences, to which gradients and smooth nebulosity add nothing.
fn measure_cell(samples: &[f32], lag: usize, differences: &mut Vec<f32>) -> Cell {
    if samples.len() < MIN_SAMPLES {
        return Cell::default();
    }
    let triples = samples.iter().zip(&samples[lag..]).zip(&samples[2 * lag..]);
    differences.clear();
    differences.extend(triples.map(|((before, middle), after)| before + after - 2.0 * middle));
    let (level, _) = clipped_mean_and_sigma(samples);
    let (_, spread) = clipped_mean_and_sigma(differences);
    let noise = spread / SECOND_DIFFERENCE_VARIANCE.sqrt();
    let [excess] = sum_lanes(samples, |sample| [sample - level]);
    let starlight = excess as f32 / samples.len() as f32;
    if (noise + starlight).is_finite() { Cell { level, noise, starlight } } else { Cell::default() }
}

fn clipped_mean_and_sigma(values: &[f32]) -> (f32, f32) {
    let mut few: [f32; FIRST_GUESS_SAMPLES] =
        std::array::from_fn(|index| values[index * values.len() / FIRST_GUESS_SAMPLES]);
    let mut mean = median_of(&mut few);
    let mut deviations = few.map(|value| (value - mean).abs());
    let mut sigma = MAD_TO_SIGMA * median_of(&mut deviations);
    if sigma == 0.0 {
        // Most samples of a coarsely digitised sky are equal.
        sigma = deviations.into_iter().fold(0.0, f32::max);
    }
    for limit in CLIP_SIGMAS.map(|sigmas| sigmas * CLIPPED_TO_SIGMA) {
        let reach = limit * sigma;
        let [count, sum, squares] = sum_lanes(values, |value| {
            let deviation = value - mean;
            if deviation.abs() <= reach { [1.0, deviation, deviation * deviation] } else { [0.0; 3] }
        });
        let shift = sum / count.max(1.0);
        mean += shift as f32;
        sigma = (squares / count.max(1.0) - shift * shift).max(0.0).sqrt() as f32;
    }
    (mean, CLIPPED_TO_SIGMA * sigma)
}
