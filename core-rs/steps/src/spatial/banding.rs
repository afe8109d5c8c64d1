//! Removes banding, by evening out the sky from row to row or from column to column.

use super::orient::Transpose;
use starpipe_frame::{Context, Frame, Origin, Result, SharedFrame};
use starpipe_kernels::{Shape, TileMut};
use starpipe_measure::{MAD_TO_SIGMA, median_and_mad, median_of, scan_rows};
use std::sync::Arc;

/// About this many pixels of a channel give its median and spread.
const SAMPLE_PIXELS: usize = 1 << 18;
/// A line with fewer than one in this many of its pixels below the ceiling is a bright band, and all its pixels count
/// as sky.
const PIXELS_PER_SKY_PIXEL: usize = 50;

/// How banding is measured and removed.
#[derive(Clone, Copy)]
pub struct Settings {
    /// The fraction of each line's offset that is corrected.
    pub amount: f32,
    /// Pixels more than one sigma divided by this above the median are not sky.
    pub protection: f32,
    /// Whether the bands are columns.
    pub vertical: bool,
    /// The period of the colour pattern in pixels, or 1 without one.
    pub period: usize,
    /// Whether each channel's median rises by at least as much as that of the channel before.
    pub carry: bool,
}

/// The sky of one channel, at one site of the pattern.
struct Sky {
    median: f32,
    /// Pixels at or above this level are not sky.
    ceiling: f32,
}

/// A frame in which the sky of every line is raised to that of the brightest line.
pub struct Unband {
    source: SharedFrame,
    settings: Settings,
    /// By channel and position in the pattern along the line, and then by line.
    offsets: Vec<Vec<f32>>,
}

impl Unband {
    /// Measures the sky level of every line.
    pub fn new(source: SharedFrame, settings: Settings, context: &Context) -> Result<Self> {
        let Settings { amount, period, vertical, carry, .. } = settings;
        let skies = measure_skies(&*source, settings, context)?;
        let lines: SharedFrame = if vertical { Arc::new(Transpose(source.clone())) } else { source.clone() };
        let parts = scan_rows(&*lines, context, Vec::new, |levels, channel, line, pixels| {
            for phase_along in 0..period {
                let (x, y) = if vertical { (line % period, phase_along) } else { (phase_along, line % period) };
                let pixels = pixels.get(phase_along..).unwrap_or_default();
                levels.push(sky_level(pixels, period, skies[(channel * period + y) * period + x].ceiling));
            }
        })?;
        let levels = parts.concat();
        let series = source.shape().channels * period;
        let mut rise = f32::MIN;
        let offsets = (0..series).map(|first| {
            let levels: Vec<Option<f32>> = levels[first..].iter().copied().step_by(series).collect();
            let brightest =
                |phase| levels.iter().skip(phase).step_by(period).flatten().copied().fold(f32::MIN, f32::max);
            let mut targets: Vec<f32> = (0..period).map(brightest).collect();
            if carry && period == 1 {
                let median = skies[first].median;
                targets[0] = targets[0].max(median + rise);
                rise = targets[0] - median;
            }
            let offset = |(level, target): (&Option<f32>, &f32)| level.map_or(0.0, |level| amount * (target - level));
            levels.iter().zip(targets.iter().cycle()).map(offset).collect()
        });
        Ok(Self { offsets: offsets.collect(), source, settings })
    }
}

/// The sky of each channel, and within it of each row and column of the pattern.
fn measure_skies(
    frame: &dyn Frame,
    Settings { protection, period, .. }: Settings,
    context: &Context,
) -> Result<Vec<Sky>> {
    let shape = frame.shape();
    let sites = shape.channels * period * period;
    let skip = (shape.width * shape.height).div_ceil(SAMPLE_PIXELS);
    let start = || vec![Vec::new(); sites];
    let parts = scan_rows(frame, context, start, |samples, channel, y, row| {
        for x in 0..period {
            let pixels = row.iter().copied().skip(x + y / period % skip * period).step_by(skip * period);
            samples[(channel * period + y % period) * period + x].extend(pixels.filter(|&value| value != 0.0));
        }
    })?;
    let sky = |site: usize| {
        let (median, mad) = median_and_mad(&mut parts.iter().flat_map(|part| &part[site]).copied().collect::<Vec<_>>());
        let ceiling = if protection > 0.0 { median + MAD_TO_SIGMA * mad / protection } else { f32::INFINITY };
        Sky { median, ceiling }
    };
    Ok((0..sites).map(sky).collect())
}

/// The median of the sky among every `period`th pixel of a line, if any holds data.
fn sky_level(line: &[f32], period: usize, ceiling: f32) -> Option<f32> {
    let mut sky = vec![0.0; line.len()];
    let mut gather = |ceiling: f32| {
        // Without a branch, which noise would make unpredictable.
        line.iter().step_by(period).fold(0, |count, &value| {
            sky[count] = value;
            count + usize::from((value != 0.0) & (value < ceiling))
        })
    };
    let sky_count = gather(ceiling);
    let count = if sky_count * PIXELS_PER_SKY_PIXEL * period < line.len() { gather(f32::INFINITY) } else { sky_count };
    (count > 0).then(|| median_of(&mut sky[..count]))
}

impl Frame for Unband {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.source.fill(origin, out)?;
        let shape = out.shape();
        let Settings { vertical, period, .. } = self.settings;
        let raise = |value: &mut f32, offset: f32| *value = if *value == 0.0 { 0.0 } else { *value + offset };
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                let row = out.row_mut(channel, y);
                let y = origin.y + y;
                let offsets = &self.offsets[(origin.channel + channel) * period..][..period];
                if vertical {
                    let offsets = &offsets[y % period][origin.x..];
                    row.iter_mut().zip(offsets).for_each(|(value, &offset)| raise(value, offset));
                } else if let [offsets] = offsets {
                    let offset = offsets[y];
                    row.iter_mut().for_each(|value| raise(value, offset));
                } else {
                    let offsets = offsets.iter().cycle().skip(origin.x % period);
                    row.iter_mut().zip(offsets).for_each(|(value, offsets)| raise(value, offsets[y]));
                }
            }
        }
        Ok(())
    }
}
