//! Linear interpolation along a row of equal cells, whose values lie at their centres.

/// Where a place lies among the centres of the cells.
#[derive(Clone, Copy)]
pub struct Between {
    /// The index of the cell before it.
    pub before: usize,
    /// The index of the next cell, or of the same if there is only one.
    pub after: usize,
    /// How far it is from `before` to `after`. Beyond the outermost centres it is outside 0..1.
    pub share: f32,
}

impl Between {
    /// `position` is in cells, from the centre of the first. There is at least one cell.
    #[inline]
    pub fn at(position: f32, cells: usize) -> Self {
        let before = (position as usize).min(cells.saturating_sub(2));
        Self { before, after: (before + 1).min(cells - 1), share: position - before as f32 }
    }

    /// The centre of a pixel, where the cells cover `length` pixels.
    #[inline]
    pub fn at_pixel(pixel: usize, length: usize, cells: usize) -> Self {
        Self::at((pixel as f32 + 0.5) * cells as f32 / length as f32 - 0.5, cells)
    }

    /// The two cells, each with its weight.
    #[inline]
    pub fn weights(self) -> [(usize, f32); 2] {
        [(self.before, 1.0 - self.share), (self.after, self.share)]
    }

    /// The weighted sum of the two cells' values.
    #[inline]
    pub fn blend(self, value: impl Fn(usize) -> f32) -> f32 {
        value(self.before) * (1.0 - self.share) + value(self.after) * self.share
    }
}
