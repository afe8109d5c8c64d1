//! A plane of pixels that the classic methods address by site and offset.

use starpipe_kernels::TileRef;

/// Pixels that a method reads or makes. In a mosaic, red is at the even columns of the even rows.
pub struct Plane<T> {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    pixels: Vec<T>,
}

/// The position of a pixel.
#[derive(Clone, Copy)]
pub struct Site {
    /// The column.
    pub x: usize,
    /// The row.
    pub y: usize,
}

/// Red, green and blue.
pub type Rgb = [f32; 3];
/// The index of green in an [`Rgb`].
pub const GREEN: usize = 1;

impl Site {
    /// The site at this column and row.
    pub fn new(x: usize, y: usize) -> Self {
        Self { x, y }
    }

    /// The filter over this site: 0 for red, 1 for green and 2 for blue.
    pub fn colour(self) -> usize {
        self.x % 2 + self.y % 2
    }

    /// The site that is `x` columns and `y` rows away.
    pub fn offset(self, x: isize, y: isize) -> Self {
        Self { x: self.x.wrapping_add_signed(x), y: self.y.wrapping_add_signed(y) }
    }
}

impl Plane<f32> {
    /// Copies the first channel of a tile.
    pub fn of(tile: &TileRef) -> Self {
        let width = tile.shape().width;
        let height = tile.shape().height;
        Self { width, height, pixels: (0..height).flat_map(|y| tile.row(0, y)).copied().collect() }
    }
}

impl<T: Copy> Plane<T> {
    /// Computes a plane of the same size. Pixels within `margin` of the edge keep their default.
    pub fn map<U: Copy + Default>(&self, margin: usize, pixel: impl Fn(Site) -> U) -> Plane<U> {
        let mut pixels = vec![U::default(); self.pixels.len()];
        for y in margin..self.height - margin {
            for x in margin..self.width - margin {
                pixels[y * self.width + x] = pixel(Site { x, y });
            }
        }
        Plane { width: self.width, height: self.height, pixels }
    }
}

impl<T> std::ops::Index<Site> for Plane<T> {
    type Output = T;

    fn index(&self, Site { x, y }: Site) -> &T {
        &self.pixels[y * self.width + x]
    }
}
