use starpipe_kernels::TileRef;

/// Pixels that a method reads or makes. In a mosaic, red is at the even columns of the even rows.
pub struct Plane<T> {
    pub width: usize,
    pub height: usize,
    pixels: Vec<T>,
}

/// A pixel, and through it its neighbours.
#[derive(Clone, Copy)]
pub struct Site {
    pub x: usize,
    pub y: usize,
}

pub type Rgb = [f32; 3];
pub const GREEN: usize = 1;

impl Site {
    pub fn new(x: usize, y: usize) -> Self {
        Self { x, y }
    }

    pub fn colour(self) -> usize {
        self.x % 2 + self.y % 2
    }

    pub fn by(self, x: isize, y: isize) -> Self {
        Self { x: self.x.wrapping_add_signed(x), y: self.y.wrapping_add_signed(y) }
    }
}

impl Plane<f32> {
    pub fn of(tile: &TileRef) -> Self {
        let (width, height) = (tile.shape().width, tile.shape().height);
        Self { width, height, pixels: (0..height).flat_map(|y| tile.row(0, y)).copied().collect() }
    }
}

impl<T: Copy> Plane<T> {
    /// Computes a plane of the same size, but for a margin.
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
