//! The corners, the sides and the centre of a frame, side by side.

use starpipe_frame::{Error, Frame, Origin, Result, SharedFrame};
use starpipe_kernels::{Shape, TileMut};

/// A mosaic of 3×3 squares for inspecting aberrations.
pub struct Panels {
    source: SharedFrame,
    side: usize,
    gap: usize,
}

impl Panels {
    /// The squares are `side` pixels wide, with white lines `gap` pixels wide between them.
    pub fn new(source: SharedFrame, side: usize, gap: usize) -> Result<Self> {
        if !(1..=source.shape().width.min(source.shape().height)).contains(&side) {
            return Err(Error::Invalid(format!("the image has no panels of {side} pixels")));
        }
        Ok(Self { source, side, gap })
    }

    /// Along one axis, for each panel that a tile meets: where it starts in the tile and in the source, and its length.
    fn spans(&self, start: usize, length: usize, source_length: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..3).filter_map(move |panel| {
            let edge = panel * (self.side + self.gap);
            let first = edge.max(start);
            let end = (edge + self.side).min(start + length);
            (first < end).then(|| (first - start, panel * (source_length - self.side) / 2 + first - edge, end - first))
        })
    }
}

impl Frame for Panels {
    fn shape(&self) -> Shape {
        let side = 3 * self.side + 2 * self.gap;
        Shape { width: side, height: side, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let source = self.source.shape();
        out.fill(1.0);
        for (top, y, height) in self.spans(origin.y, shape.height, source.height) {
            for (left, x, width) in self.spans(origin.x, shape.width, source.width) {
                let mut panel = out.crop_mut(left, top, 0, Shape { width, height, ..shape });
                self.source.fill(Origin { x, y, ..origin }, &mut panel)?;
            }
        }
        Ok(())
    }
}
