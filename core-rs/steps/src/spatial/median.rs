//! The median filter.

use starpipe_frame::{Border, Error, Frame, Origin, Overhead, Result, SharedFrame, read_around};
use starpipe_kernels::spatial::median::{MAX_SIZE, Median};
use starpipe_kernels::{Level, Shape, TileMut};

/// Columns that are read at a time. Only the parts at the frame's edge need a copy with a border.
const STRIP_WIDTH: usize = 1000;

/// A frame blended with the median of a square around each pixel.
pub struct MedianFilter {
    source: SharedFrame,
    median: Median,
    reach: usize,
    amount: f32,
    level: Level,
}

impl MedianFilter {
    /// `size` is the square's odd side, in pixels. An `amount` of 1 gives the median alone.
    pub fn new(source: SharedFrame, size: usize, amount: f32, level: Level) -> Result<Self> {
        if size.is_multiple_of(2) || !(3..=MAX_SIZE).contains(&size) {
            return Err(Error::Invalid(format!("a median filter cannot be {size} pixels wide")));
        }
        Ok(Self { source, median: Median::new(size), reach: size / 2, amount, level })
    }
}

impl Frame for MedianFilter {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        for left in (0..shape.width).step_by(STRIP_WIDTH) {
            let part = Shape { width: STRIP_WIDTH.min(shape.width - left), ..shape };
            let pixels =
                read_around(&*self.source, Origin { x: origin.x + left, ..origin }, part, self.reach, Border::Mirror)?;
            self.median.filter(self.level, &pixels.view(), self.amount, &mut out.crop_mut(left, 0, 0, part));
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(self.reach)
    }
}
