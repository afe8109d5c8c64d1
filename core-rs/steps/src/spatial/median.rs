use starpipe_frame::{Border, Error, Frame, Origin, Overhead, Result, SharedFrame, read_around};
use starpipe_kernels::spatial::median::{Median, WIDEST};
use starpipe_kernels::{Level, Shape, TileMut};

/// Columns that are read at a time. Only the parts at the frame's edge need a copy with a border.
const PART: usize = 1000;

pub struct MedianFilter {
    source: SharedFrame,
    median: Median,
    reach: usize,
    share: f32,
    level: Level,
}

impl MedianFilter {
    pub fn new(source: SharedFrame, size: usize, share: f32, level: Level) -> Result<Self> {
        if size.is_multiple_of(2) || !(3..=WIDEST).contains(&size) {
            return Err(Error::Invalid(format!("a median filter cannot be {size} pixels wide")));
        }
        Ok(Self { source, median: Median::new(size), reach: size / 2, share, level })
    }
}

impl Frame for MedianFilter {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        for left in (0..shape.width).step_by(PART) {
            let part = Shape { width: PART.min(shape.width - left), ..shape };
            let pixels =
                read_around(&*self.source, Origin { x: origin.x + left, ..origin }, part, self.reach, Border::Mirror)?;
            self.median.filter(self.level, &pixels.view(), self.share, &mut out.crop_mut(left, 0, 0, part));
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(self.reach)
    }
}
