//! Whether floats are fractions of full scale or a sensor's counts, in a file that does not say.

use starpipe_kernels::{Level, Shape, TileRef, pointwise};

/// An image with no pixel above this holds fractions, some of which may have overshot 1.
const MAX_FRACTION: f32 = 10.0;
/// This many pixels above [`MAX_FRACTION`] may be strays, as where a flat is nearly black.
const MAX_STRAY_PIXELS: usize = 8;
/// A large frame may have one stray in this many samples.
const SAMPLES_PER_STRAY: usize = 100_000;
/// Fractions are seldom above this, and counts mostly are.
const BRIGHT_VALUE: f32 = 2.0;
/// If more than one sample in this many is bright, a single stray is enough to show counts.
const SAMPLES_PER_BRIGHT: usize = 20;

/// What the parts of an image that were seen so far say about its scale.
pub struct ScaleEvidence {
    samples: usize,
    bright: usize,
    beyond_fractions: usize,
}

impl ScaleEvidence {
    /// Starts with no pixels seen, for an image of this shape.
    pub fn new(image: Shape) -> Self {
        Self { samples: image.samples(), bright: 0, beyond_fractions: 0 }
    }

    /// Counts the bright pixels of one more part of the image.
    pub fn add(&mut self, level: Level, tile: &TileRef) {
        if pointwise::extremes(level, tile).1 <= BRIGHT_VALUE {
            return;
        }
        for y in 0..tile.shape().height {
            for channel in 0..tile.shape().channels {
                let row = tile.row(channel, y);
                self.bright += row.iter().filter(|&&value| value > BRIGHT_VALUE).count();
                self.beyond_fractions += row.iter().filter(|&&value| value > MAX_FRACTION).count();
            }
            if self.shows_counts() {
                return;
            }
        }
    }

    /// Whether the image holds counts. Once this is true, no more pixels can make it false.
    pub fn shows_counts(&self) -> bool {
        let more_than_strays = self.beyond_fractions > MAX_STRAY_PIXELS.max(self.samples / SAMPLES_PER_STRAY);
        more_than_strays || (self.beyond_fractions > 0 && self.bright > self.samples / SAMPLES_PER_BRIGHT)
    }
}
