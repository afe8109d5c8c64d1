//! Cosmetic correction without a dark: pixels are judged against the 24 of their colour around them.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Border, Error, Frame, Origin, Overhead, Result, SharedFrame, read_around};
use starpipe_kernels::{Shape, TileMut};
use starpipe_measure::median_of;
use ts_rs::TS;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct Tolerance {
    /// A pixel further below the median of its neighbours becomes that median.
    cold: f32,
    /// A pixel further above becomes the mean of the nearest eight.
    hot: f32,
    /// If that mean is itself this far above, the pixel is a star's and stays.
    star: f32,
    /// Only pixels below the first level can be cold, and only those above the second hot.
    sky: (f32, f32),
}

pub struct Outliers {
    source: SharedFrame,
    tolerances: Vec<Tolerance>,
    pitch: usize,
}

impl Outliers {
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
        let (shape, halo) = (out.shape(), 2 * self.pitch);
        let pixels = read_around(&*self.source, origin, shape, halo, Border::Mirror)?;
        let pixels = pixels.view();
        out.copy_from(&pixels.crop(halo, halo, 0, shape));
        let mut votes = vec![0; shape.width];
        for channel in 0..shape.channels {
            for y in 0..shape.height {
                let neighbours = NEIGHBOURS.map(|place| {
                    &pixels.row(channel, y + place / 5 * self.pitch)[place % 5 * self.pitch..][..shape.width]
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

/// Places in a 5×5 window, counted row by row, with the nearest eight first.
const NEIGHBOURS: [usize; 24] = [6, 7, 8, 11, 13, 16, 17, 18, 0, 1, 2, 3, 4, 5, 9, 10, 14, 15, 19, 20, 21, 22, 23, 24];

impl Tolerance {
    fn correct(self, row: &mut [f32], neighbours: &[&[f32]; 24], votes: &mut [u32]) {
        let Self { cold, hot, star, sky } = self;
        // A pixel that far from the median is as far from half its neighbours. Counting vectorises; medians do not.
        votes.fill(0);
        for others in neighbours {
            for ((votes, &value), &other) in votes.iter_mut().zip(&*row).zip(*others) {
                *votes += u32::from((value - other > hot) | (other - value > cold));
            }
        }
        for (x, value) in row.iter_mut().enumerate().filter(|&(x, _)| votes[x] >= 12) {
            let mut around = neighbours.map(|others| others[x]);
            let mean = around[..8].iter().sum::<f32>() / 8.0;
            let median = median_of(&mut around);
            if *value > sky.1 && *value - median > hot && mean - median < star {
                *value = mean;
            } else if *value < sky.0 && median - *value > cold {
                *value = median;
            }
        }
    }
}
