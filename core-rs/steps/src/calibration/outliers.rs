//! Cosmetic correction without a dark: each pixel is judged against the 24 of its colour around it.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Border, Error, Frame, Origin, Overhead, Result, SharedFrame, read_around};
use starpipe_kernels::{Shape, TileMut};
use starpipe_measure::median_of;
use ts_rs::TS;

/// The side of the window, in pixels of one colour.
const WINDOW_SIDE: usize = 5;
/// The neighbours that touch the pixel.
const NEAREST_COUNT: usize = 8;

/// How far a pixel of one channel may differ from its neighbours, in fractions of full scale.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct Tolerance {
    /// A pixel more than this below the median of its neighbours is cold, and becomes that median.
    cold: f32,
    /// A pixel more than this above that median is hot, and becomes the mean of the nearest eight.
    hot: f32,
    /// If that mean is itself this far above the median, the pixel belongs to a star and is kept.
    star: f32,
    /// Only pixels below the first level can be cold, and only those above the second hot.
    sky: (f32, f32),
}

/// A frame whose hot and cold pixels are found and replaced.
pub struct Outliers {
    source: SharedFrame,
    tolerances: Vec<Tolerance>,
    /// The distance between pixels of one colour.
    pitch: usize,
}

impl Outliers {
    /// Takes one tolerance for each channel.
    pub fn new(source: SharedFrame, tolerances: Vec<Tolerance>, cfa: bool) -> Result<Self> {
        if tolerances.len() != source.shape().channels {
            return Err(Error::Invalid("cosmetic correction needs one tolerance for each channel".into()));
        }
        Ok(Self { source, tolerances, pitch: if cfa { 2 } else { 1 } })
    }
}

impl Frame for Outliers {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let halo = 2 * self.pitch;
        let pixels = read_around(&*self.source, origin, shape, halo, Border::Mirror)?;
        let pixels = pixels.view();
        out.copy_from(&pixels.crop(halo, halo, 0, shape));
        let mut votes = vec![0; shape.width];
        for channel in 0..shape.channels {
            for y in 0..shape.height {
                let neighbours = NEIGHBOURS.map(|index| {
                    &pixels.row(channel, y + index / WINDOW_SIDE * self.pitch)[index % WINDOW_SIDE * self.pitch..]
                        [..shape.width]
                });
                self.tolerances[origin.channel + channel].correct(out.row_mut(channel, y), &neighbours, &mut votes);
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(2 * self.pitch)
    }
}

/// Indices into the window, which is counted row by row. The nearest eight come first.
const NEIGHBOURS: [usize; 24] = [6, 7, 8, 11, 13, 16, 17, 18, 0, 1, 2, 3, 4, 5, 9, 10, 14, 15, 19, 20, 21, 22, 23, 24];

impl Tolerance {
    fn correct(self, row: &mut [f32], neighbours: &[&[f32]; 24], votes: &mut [u32]) {
        let Self { cold, hot, star, sky } = self;
        // A pixel that is too far from the median is also too far from half of its neighbours. Counting those
        // vectorises, so the median is needed only for the few pixels that pass.
        votes.fill(0);
        for neighbour_row in neighbours {
            for ((votes, &value), &other) in votes.iter_mut().zip(&*row).zip(*neighbour_row) {
                *votes += u32::from((value - other > hot) | (other - value > cold));
            }
        }
        for (x, value) in row.iter_mut().enumerate().filter(|&(x, _)| votes[x] >= NEIGHBOURS.len() as u32 / 2) {
            let mut around = neighbours.map(|neighbour_row| neighbour_row[x]);
            let mean = around[..NEAREST_COUNT].iter().sum::<f32>() / NEAREST_COUNT as f32;
            let median = median_of(&mut around);
            if *value > sky.1 && *value - median > hot && mean - median < star {
                *value = mean;
            } else if *value < sky.0 && median - *value > cold {
                *value = median;
            }
        }
    }
}
