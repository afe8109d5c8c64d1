//! Figures for looking into a frame: its histogram, where its light is, and its values along a line.

use crate::scan_rows;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Border, Context, Frame, Origin, Result, ledger, read_around, tiling};
use starpipe_kernels::Shape;
use ts_rs::TS;

/// One bin for each level of a 16-bit image.
const BINS: usize = 1 << 16;
/// An integer that was stored as a float may come back this much lower.
const ROUNDING_ALLOWANCE: f32 = 0.02;
/// Rounding may put a point on the frame's edge this many pixels outside it.
const EDGE_TOLERANCE: f64 = 1e-6;

/// For each channel, how many pixels have each level, with `full_scale` as the level of 1.
pub fn histograms(frame: &dyn Frame, full_scale: f32, context: &Context) -> Result<Vec<Vec<u32>>> {
    let empty = || vec![vec![0u32; BINS]; frame.shape().channels];
    let _histograms = ledger::reserve(crate::MAX_PARTS * frame.shape().channels * BINS * size_of::<u32>())?;
    let parts = scan_rows(frame, context, empty, |counts, channel, _, row| {
        let counts = &mut counts[channel][..BINS];
        for &value in row {
            counts[usize::from((value * full_scale + ROUNDING_ALLOWANCE) as u16)] += u32::from(value != 0.0);
        }
    })?;
    let mut totals = empty();
    for part in &parts {
        totals.iter_mut().flatten().zip(part.iter().flatten()).for_each(|(total, count)| *total += count);
    }
    Ok(totals)
}

/// The number of some pixels, and the sums of their columns and rows.
#[derive(Clone, Copy, Default, Serialize, TS)]
pub struct PixelSums {
    count: f64,
    x: f64,
    y: f64,
}

/// Sums the positions of the pixels that are above `level` together with their four neighbours, for a centroid.
pub fn bright_pixels(frame: &dyn Frame, channel: usize, level: f32, context: &Context) -> Result<PixelSums> {
    let shape = Shape { channels: 1, ..frame.shape() };
    let bands = tiling::cover(shape, Shape { height: tiling::band_height(frame, context), ..shape });
    let parts = bands.into_par_iter().map(|(origin, band)| {
        let pixels = read_around(frame, Origin { channel, ..origin }, band, 1, Border::Repeat)?;
        let pixels = pixels.view();
        let mut sums = PixelSums::default();
        for y in 0..band.height {
            let [above, row, below] = [0, 1, 2].map(|step| pixels.row(0, y + step));
            for (x, neighbours) in row.windows(3).enumerate() {
                if neighbours[1] > level && neighbours[0].min(neighbours[2]).min(above[x + 1]).min(below[x + 1]) > level
                {
                    sums =
                        PixelSums { count: sums.count + 1.0, x: sums.x + x as f64, y: sums.y + (origin.y + y) as f64 };
                }
            }
        }
        context.check().map(|()| sums)
    });
    let add = |a: PixelSums, b: PixelSums| PixelSums { count: a.count + b.count, x: a.x + b.x, y: a.y + b.y };
    Ok(parts.collect::<Result<Vec<_>>>()?.into_iter().fold(PixelSums::default(), add))
}

/// A line through an image: `count` points, a `step` apart. Each is the mean of the positions at the offsets `across`
/// from it.
#[derive(Deserialize, TS)]
pub struct Cut {
    start: (f64, f64),
    step: (f64, f64),
    count: usize,
    across: Vec<(f64, f64)>,
}

impl Cut {
    /// The values along the line in each channel, interpolated bilinearly. Positions outside the frame do not count,
    /// and a point with none inside is 0.
    pub fn sample(&self, frame: &dyn Frame, context: &Context) -> Result<Vec<Vec<f64>>> {
        let shape = frame.shape();
        let inside =
            |coordinate: f64, side: usize| (-EDGE_TOLERANCE..=side as f64 - 1.0 + EDGE_TOLERANCE).contains(&coordinate);
        let mut means = vec![Vec::with_capacity(self.count); shape.channels];
        for point in (0..self.count).map(|point| point as f64) {
            context.check()?;
            let mut sums = vec![0.0; shape.channels];
            let mut count = 0.0f64;
            for offset in &self.across {
                let x = self.start.0 + point * self.step.0 + offset.0;
                let y = self.start.1 + point * self.step.1 + offset.1;
                if !(inside(x, shape.width) && inside(y, shape.height)) {
                    continue;
                }
                let origin = Origin { x: x as usize, y: y as usize, channel: 0 };
                let pixels = read_around(frame, origin, Shape { width: 1, height: 1, ..shape }, 1, Border::Repeat)?;
                let mix = |a: f64, b: f64, coordinate: f64| a + (b - a) * coordinate.max(0.0).fract();
                for (channel, sum) in sums.iter_mut().enumerate() {
                    let at = |column: usize, row: usize| f64::from(pixels.view().row(channel, row)[column]);
                    *sum += mix(mix(at(1, 1), at(2, 1), x), mix(at(1, 2), at(2, 2), x), y);
                }
                count += 1.0;
            }
            means.iter_mut().zip(sums).for_each(|(means, sum)| means.push(sum / count.max(1.0)));
        }
        Ok(means)
    }
}
