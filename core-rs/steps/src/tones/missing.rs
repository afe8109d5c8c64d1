//! Keeps pixels without data at 0 through steps that would take that 0 for a value.

use starpipe_frame::{Error, Frame, Origin, Overhead, Result, SharedFrame, filled_by, read};
use starpipe_kernels::pointwise::{map, zip};
use starpipe_kernels::{Level, Shape, TileMut, TileRef};
use std::sync::Arc;

/// How far into a hole an interpolation looks, in pixels. It is a multiple of every colour pattern's period.
pub const REACH: usize = 6;
const DIRECTIONS: [(isize, isize); 8] = [(-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1)];

/// Makes the missing pixels NaN, which arithmetic passes on.
pub fn mark(frame: SharedFrame, level: Level) -> SharedFrame {
    filled_by(frame.shape(), frame.overhead(), move |origin, out| {
        frame.fill(origin, out)?;
        map(level, out, |value| if value == 0.0 { f32::NAN } else { value });
        Ok(())
    })
}

/// Turns NaN back into 0.
pub fn unmark(frame: SharedFrame, level: Level) -> SharedFrame {
    filled_by(frame.shape(), frame.overhead(), move |origin, out| {
        frame.fill(origin, out)?;
        map(level, out, |value| if value.is_nan() { 0.0 } else { value });
        Ok(())
    })
}

/// Fills the rim of each hole from the data around it. `period` is the distance between pixels of one colour.
pub fn patch(source: SharedFrame, period: usize) -> Result<SharedFrame> {
    if period == 0 {
        return Err(Error::Invalid("a colour pattern cannot have a period of 0".into()));
    }
    Ok(Arc::new(Patched { source, period }))
}

/// The first of two frames, without data where the second has none.
pub fn copy(frames: Vec<SharedFrame>, level: Level) -> Result<SharedFrame> {
    let pair = <[SharedFrame; 2]>::try_from(frames).ok();
    let pair = pair.filter(|[frame, model]| model.shape() == Shape { channels: 1, ..frame.shape() });
    let [frame, model] = pair.ok_or_else(|| Error::Invalid("holes come from one layer of the same size".into()))?;
    Ok(filled_by(frame.shape(), frame.overhead(), move |origin, out| {
        frame.fill(origin, out)?;
        let layer = Shape { channels: 1, ..out.shape() };
        let holes = read(&*model, Origin { channel: 0, ..origin }, layer)?;
        for channel in 0..out.shape().channels {
            let keep = |value: f32, known: f32| if known == 0.0 { 0.0 } else { value };
            zip(level, &mut out.crop_mut(0, 0, channel, layer), &holes.view(), keep);
        }
        Ok(())
    }))
}

/// A frame in which the rim of each hole has the mean of the nearest data.
struct Patched {
    source: SharedFrame,
    /// The distance between pixels of one colour.
    period: usize,
}

impl Patched {
    fn patch(&self, pixels: &TileRef, channel: usize, x: usize, y: usize) -> f32 {
        for distance in (self.period..=REACH).step_by(self.period) {
            let at = |(dx, dy): (isize, isize)| {
                let column = x.checked_add_signed(dx * distance as isize)?;
                let row = y.checked_add_signed(dy * distance as isize).filter(|&row| row < pixels.shape().height)?;
                pixels.row(channel, row).get(column).copied().filter(|&value| value != 0.0)
            };
            let data = DIRECTIONS.into_iter().filter_map(at);
            let (sum, count) = data.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            if count > 0.0 {
                return sum / count;
            }
        }
        0.0
    }
}

impl Frame for Patched {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let left = origin.x.min(REACH);
        let top = origin.y.min(REACH);
        let corner = Origin { x: origin.x - left, y: origin.y - top, ..origin };
        let width = (left + shape.width + REACH).min(self.shape().width - corner.x);
        let height = (top + shape.height + REACH).min(self.shape().height - corner.y);
        let pixels = read(&*self.source, corner, Shape { width, height, ..shape })?;
        let pixels = pixels.view();
        out.copy_from(&pixels.crop(left, top, 0, shape));
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                for (x, value) in out.row_mut(channel, y).iter_mut().enumerate().filter(|(_, value)| **value == 0.0) {
                    *value = self.patch(&pixels, channel, left + x, top + y);
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(REACH)
    }
}
