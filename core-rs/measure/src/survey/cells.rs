//! The sky's level and noise in each cell of a coarse grid over a frame.

use crate::median_of;
use crate::robust::sum_lanes;
use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Mosaic, Origin, Result, read};
use starpipe_kernels::clipping::clipped_mean_and_sigma;
use starpipe_kernels::{Level, Shape, TileRef};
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
            Ok((0..channel_count).map(|channel| band.cells(channel, columns, context.level)).collect())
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
    fn cells(&self, channel: usize, columns: usize, level: Level) -> Vec<Measured> {
        let lag = if self.mosaic.is_some() { NOISE_LAG_PIXELS / 2 } else { NOISE_LAG_PIXELS };
        let mut differences = Vec::new();
        let cell = |mut samples: Vec<f32>| {
            if samples.iter().fold(false, |has_gap, &sample| has_gap | (sample == 0.0)) {
                samples.retain(|&sample| sample != 0.0);
            }
            Measured { cell: measure_cell(level, &samples, lag, &mut differences), samples: samples.len() }
        };
        self.gather(channel, columns).into_iter().map(cell).collect()
    }

    /// A channel's samples in each cell, row after row. It reads whole rows, which the memory system streams.
    fn gather(&self, channel: usize, columns: usize) -> Vec<Vec<f32>> {
        let Shape { width, height, .. } = self.pixels.shape();
        let spans: Vec<_> = (0..columns).map(|column| span(column, columns, width)).collect();
        let pixels_per_sample = if self.mosaic.is_some() { 2 } else { 1 };
        let mut cells: Vec<_> =
            spans.iter().map(|span| Vec::with_capacity(span.len() / pixels_per_sample * height)).collect();
        for y in 0..height {
            let Some(mosaic) = self.mosaic else {
                let row = self.pixels.row(channel, y);
                cells.iter_mut().zip(&spans).for_each(|(samples, span)| samples.extend_from_slice(&row[span.clone()]));
                continue;
            };
            let Some(first_site) = (0..2).find(|&x| mosaic.at(x, self.top + y) == channel) else { continue };
            let row = self.pixels.row(0, y);
            for (samples, span) in cells.iter_mut().zip(&spans) {
                let (pairs, _) = row[span.clone()].as_chunks::<2>();
                if span.start % 2 == first_site {
                    samples.extend(pairs.iter().map(|&[first, _]| first));
                } else {
                    samples.extend(pairs.iter().map(|&[_, second]| second));
                }
            }
        }
        cells
    }
}

/// The noise comes from second differences, to which gradients and smooth nebulosity add nothing.
fn measure_cell(simd_level: Level, samples: &[f32], lag: usize, differences: &mut Vec<f32>) -> Cell {
    if samples.len() < MIN_SAMPLES {
        return Cell::default();
    }
    let triples = samples.iter().zip(&samples[lag..]).zip(&samples[2 * lag..]);
    differences.clear();
    differences.extend(triples.map(|((before, middle), after)| before + after - 2.0 * middle));
    let (level, _) = clipped_mean_and_sigma(simd_level, samples);
    let (_, spread) = clipped_mean_and_sigma(simd_level, differences);
    let noise = spread / SECOND_DIFFERENCE_VARIANCE.sqrt();
    let [excess] = sum_lanes(samples, |sample| [sample - level]);
    let starlight = excess as f32 / samples.len() as f32;
    if (noise + starlight).is_finite() { Cell { level, noise, starlight } } else { Cell::default() }
}
