//! Whether floats are fractions of full scale or a sensor's counts, in a file that does not say.

use starpipe_kernels::{Level, Shape, TileRef, pointwise};

/// Without a pixel above this, floats are fractions, some of which overshot 1.
const LARGEST_FRACTION: f32 = 10.0;
/// This many pixels above that may be strays, as where a flat is nearly black.
const STRAYS: usize = 8;
/// A large frame may have one stray in this many samples.
const SAMPLES_PER_STRAY: usize = 100_000;
/// Fractions are seldom above this, and counts mostly are.
const BRIGHT: f32 = 2.0;
/// With more than one bright sample in this many, even a stray shows counts.
const SAMPLES_PER_BRIGHT: usize = 20;

/// What the parts of an image that were seen so far say about its scale.
pub struct Evidence {
    samples: usize,
    bright: usize,
    beyond_fractions: usize,
}

impl Evidence {
    pub fn new(image: Shape) -> Self {
        Self { samples: image.samples(), bright: 0, beyond_fractions: 0 }
    }

    pub fn add(&mut self, level: Level, tile: &TileRef) {
        if pointwise::extremes(level, tile).1 <= BRIGHT {
            return;
        }
        for y in 0..tile.shape().height {
            for channel in 0..tile.shape().channels {
                let row = tile.row(channel, y);
                self.bright += row.iter().filter(|&&value| value > BRIGHT).count();
                self.beyond_fractions += row.iter().filter(|&&value| value > LARGEST_FRACTION).count();
            }
            if self.shows_counts() {
                return;
            }
        }
    }

    /// Once true, no more pixels can make it false.
    pub fn shows_counts(&self) -> bool {
        let more_than_strays = self.beyond_fractions > STRAYS.max(self.samples / SAMPLES_PER_STRAY);
        more_than_strays || (self.beyond_fractions > 0 && self.bright > self.samples / SAMPLES_PER_BRIGHT)
    }
}
