//! Resizing and binning, one axis after the other.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Frame, Origin, Overhead, Result, SharedFrame, checked_size, read};
use starpipe_kernels::spatial::weighted::{sum_neighbours, sum_rows};
use starpipe_kernels::{Level, Shape, TileMut};
use std::sync::Arc;
use ts_rs::TS;

/// The source pixels that are read at a time, unless one row of the result needs more.
const SOURCE_PIXELS: usize = 1 << 20;

/// How a new pixel is made from the old ones.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Resizing {
    /// The old pixel under its centre.
    Nearest,
    /// Linear interpolation at its centre.
    Linear,
    /// The mean over the area that a new pixel covers.
    Area,
}

/// For each new pixel along an axis: the first of `count` old ones that it is made of, and their weights.
struct Taps {
    count: usize,
    firsts: Vec<usize>,
    weights: Vec<f32>,
}

impl Taps {
    fn new(old_length: usize, new_length: usize, method: Resizing, gain: f64) -> Self {
        let span = |index: usize| match method {
            Resizing::Nearest => ((2 * index + 1) * old_length / (2 * new_length), vec![1.0]),
            Resizing::Linear => {
                let position = ((index as f64 + 0.5) * old_length as f64 / new_length as f64 - 0.5)
                    .clamp(0.0, old_length as f64 - 1.0);
                let beyond = position.fract();
                (position as usize, if beyond > 0.0 { vec![1.0 - beyond, beyond] } else { vec![1.0] })
            }
            Resizing::Area => {
                // In units of which an old pixel has `new_length`, and a new one `old_length`.
                let start = index * old_length;
                let end = (index + 1) * old_length;
                let share = |old: usize| {
                    (end.min((old + 1) * new_length) - start.max(old * new_length)) as f64 / old_length as f64
                };
                (start / new_length, (start / new_length..end.div_ceil(new_length)).map(share).collect())
            }
        };
        let spans: Vec<(usize, Vec<f64>)> = (0..new_length).map(span).collect();
        let count = spans.iter().map(|(_, shares)| shares.len()).max().unwrap_or(1);
        let firsts: Vec<usize> = spans.iter().map(|&(first, _)| first.min(old_length - count)).collect();
        let mut weights = vec![0.0; new_length * count];
        for (((start, shares), first), weights) in spans.iter().zip(&firsts).zip(weights.chunks_mut(count)) {
            weights[start - first..].iter_mut().zip(shares).for_each(|(weight, share)| *weight = (share * gain) as f32);
        }
        Self { count, firsts, weights }
    }

    /// The first and the number of the old pixels that some new ones need.
    fn needed(&self, first: usize, length: usize) -> (usize, usize) {
        (self.firsts[first], self.firsts[first + length - 1] + self.count - self.firsts[first])
    }
}

/// Resamples a frame to a new width and height.
pub fn resize(source: SharedFrame, (width, height): (usize, usize), method: Resizing, level: Level) -> SharedFrame {
    let old = source.shape();
    both_axes(source, Taps::new(old.width, width, method, 1.0), Taps::new(old.height, height, method, 1.0), level)
}

/// Makes one pixel of each whole square of `factor` pixels: their mean, or with `sum` their sum.
pub fn bin(source: SharedFrame, factor: usize, sum: bool, level: Level) -> Result<SharedFrame> {
    let cells = |length: usize| length.checked_div(factor).unwrap_or(0);
    let (width, height) = checked_size(cells(source.shape().width), cells(source.shape().height))?;
    let taps = |cells: usize| Taps::new(cells * factor, cells, Resizing::Area, if sum { factor as f64 } else { 1.0 });
    Ok(both_axes(source, taps(width), taps(height), level))
}

/// The pass along the rows is the slow one, so it runs where they are fewest.
fn both_axes(source: SharedFrame, across: Taps, down: Taps, level: Level) -> SharedFrame {
    if down.firsts.len() < source.shape().height {
        Arc::new(ResizedWidth { source: Arc::new(ResizedHeight { source, taps: down, level }), taps: across })
    } else {
        Arc::new(ResizedHeight { source: Arc::new(ResizedWidth { source, taps: across }), taps: down, level })
    }
}

struct ResizedWidth {
    source: SharedFrame,
    taps: Taps,
}

impl Frame for ResizedWidth {
    fn shape(&self) -> Shape {
        Shape { width: self.taps.firsts.len(), ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let Taps { count, firsts, weights } = &self.taps;
        let (x, width) = self.taps.needed(origin.x, shape.width);
        let firsts = &firsts[origin.x..];
        let weights = &weights[origin.x * count..];
        let rows = (SOURCE_PIXELS / width).max(1);
        for top in (0..shape.height).step_by(rows) {
            let part = Shape { width, height: rows.min(shape.height - top), ..shape };
            let pixels = read(&*self.source, Origin { x, y: origin.y + top, ..origin }, part)?;
            for y in 0..part.height {
                for channel in 0..shape.channels {
                    sum_neighbours(
                        pixels.view().row(channel, y),
                        firsts,
                        weights,
                        *count,
                        out.row_mut(channel, top + y),
                    );
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead()
    }
}

struct ResizedHeight {
    source: SharedFrame,
    taps: Taps,
    level: Level,
}

impl Frame for ResizedHeight {
    fn shape(&self) -> Shape {
        Shape { height: self.taps.firsts.len(), ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let Taps { count, firsts, weights } = &self.taps;
        let rows = (SOURCE_PIXELS / shape.width / self.source.shape().height.div_ceil(firsts.len())).max(1);
        for top in (0..shape.height).step_by(rows) {
            let end = shape.height.min(top + rows);
            let (first, height) = self.taps.needed(origin.y + top, end - top);
            let pixels = read(&*self.source, Origin { y: first, ..origin }, Shape { height, ..shape })?;
            let pixels = pixels.view();
            for y in top..end {
                let start = firsts[origin.y + y] - first;
                let weights = &weights[(origin.y + y) * count..];
                for channel in 0..shape.channels {
                    let terms: Vec<_> =
                        (0..*count).map(|tap| (weights[tap], pixels.row(channel, start + tap))).collect();
                    sum_rows(self.level, &terms, out.row_mut(channel, y));
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(1)
    }
}
