//! The colour filter array of a sensor.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// The colour filters of a sensor: the channel at each site, as rows that repeat, in stored order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, TS)]
pub struct Mosaic(pub Vec<Vec<u8>>);

impl Mosaic {
    /// The channels of row `y`, from its first column on without end.
    pub fn row(&self, y: usize) -> impl Iterator<Item = usize> + '_ {
        self.0[y % self.0.len()].iter().map(|&channel| usize::from(channel)).cycle()
    }

    /// The channel of the pixel in column `x` and row `y`.
    pub fn at(&self, x: usize, y: usize) -> usize {
        let row = &self.0[y % self.0.len()];
        usize::from(row[x % row.len()])
    }

    /// The number of columns after which the pattern repeats.
    pub fn period(&self) -> usize {
        self.0[0].len()
    }

    /// Whether the pattern is valid: a rectangle of sites that are each red, green or blue.
    pub fn is_whole(&self) -> bool {
        let is_sound = |row: &Vec<u8>| row.len() == self.period() && row.iter().all(|&channel| channel < 3);
        self.0.first().is_some_and(|row| !row.is_empty()) && self.0.iter().all(is_sound)
    }

    /// Whether it has the 6 by 6 sites of Fujifilm's X-Trans pattern.
    pub fn is_xtrans(&self) -> bool {
        self.0.len() == 6 && self.0.iter().all(|row| row.len() == 6)
    }

    /// The column and row of the red site, if this is a Bayer pattern.
    pub fn bayer_red(&self) -> Option<(usize, usize)> {
        match self.0.as_slice() {
            [top, bottom] => match (top.as_slice(), bottom.as_slice()) {
                ([0, 1], [1, 2]) => Some((0, 0)),
                ([1, 0], [2, 1]) => Some((1, 0)),
                ([1, 2], [0, 1]) => Some((0, 1)),
                ([2, 1], [1, 0]) => Some((1, 1)),
                _ => None,
            },
            _ => None,
        }
    }
}
