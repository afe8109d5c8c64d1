//! Bilinear interpolation anywhere in an image in memory, and an affine map made of it.

use crate::resample::{STEPS_PER_PIXEL, round_position};
use starpipe_frame::{Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut, TileRef};

/// Columns that are done together, so that the slanted lines they draw on stay in the cache.
const RUN: usize = 128;
/// The next rows of a run draw on the same cache lines, so bands should not be low.
pub const TALL_BANDS: Overhead = Overhead { halo: 8, slant: 0.0 };

/// A tile as runs of pixels, each a first column, a row and a length.
pub fn runs(Shape { width, height, .. }: Shape) -> impl Iterator<Item = (usize, usize, usize)> {
    (0..width).step_by(RUN).flat_map(move |left| (0..height).map(move |y| (left, y, RUN.min(width - left))))
}

/// A run of places in an image: the pixel before each, and how far it is towards the next. Beyond the edge its
/// slope is continued.
pub struct Places {
    columns: [i32; RUN],
    rows: [i32; RUN],
    across: [f32; RUN],
    down: [f32; RUN],
}

impl Places {
    #[inline(always)]
    pub fn new(shape: Shape, place: impl Fn(f32) -> [f32; 2]) -> Self {
        let split = |place: f32, length: usize| {
            // Adding 2²³ rounds to a whole number, which is then the low bits. Unlike a cast, this vectorises.
            let rounded = (place - 0.5).max(0.0).min(length.saturating_sub(2) as f32) + 8_388_608.0;
            ((rounded.to_bits() & 0x7f_ffff) as i32, place - (rounded - 8_388_608.0))
        };
        let mut places = Self { columns: [0; RUN], rows: [0; RUN], across: [0.0; RUN], down: [0.0; RUN] };
        for index in 0..RUN {
            let [x, y] = place(index as i32 as f32);
            (places.columns[index], places.across[index]) = split(x, shape.width);
            (places.rows[index], places.down[index]) = split(y, shape.height);
        }
        places
    }

    /// Hands `take` each sample of `out`, with the value at its place.
    #[inline(always)]
    pub fn sample(&self, image: &TileRef, channel: usize, out: &mut [f32], take: impl Fn(&mut f32, f32)) {
        let ((row_stride, channel_stride), shape) = (image.strides(), image.shape());
        let (right, below) = (usize::from(shape.width > 1), usize::from(shape.height > 1) * row_stride);
        let plane = &image.data()[channel * channel_stride..];
        for (index, value) in out.iter_mut().take(RUN).enumerate() {
            let cell =
                &plane[self.rows[index] as usize * row_stride + self.columns[index] as usize..][..=below + right];
            let on_row = |start: usize| cell[start] + self.across[index] * (cell[start + right] - cell[start]);
            let (first, second) = (on_row(0), on_row(below));
            take(value, first + self.down[index] * (second - first));
        }
    }
}

/// Unlike a warp, which takes two passes, this weighs exactly the four pixels around each place.
pub struct Affine {
    /// In memory.
    pub source: SharedFrame,
    /// From a pixel of the result to its place in the source, by rows.
    pub back: [f32; 6],
    pub size: (usize, usize),
    pub rounded: bool,
}

impl Frame for Affine {
    fn shape(&self) -> Shape {
        Shape { width: self.size.0, height: self.size.1, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let (whole, [a, b, c, d, e, f]) = (self.source.shape(), self.back);
        let pixels = read(&*self.source, Origin::default(), whole)?;
        // The rim is Siril's: a place has data if, to a 32nd of a pixel, the pixel before it exists.
        let within = |place: f32, length: usize| (0.0..length as f32).contains(&(place + 1.0 / 64.0));
        for (left, y, length) in runs(out.shape()) {
            let (first, row) = ((origin.x + left) as f32, (origin.y + y) as f32);
            let place = |index: f32| [a * (first + index) + (b * row + c), d * (first + index) + (e * row + f)];
            let covered = |&index: &usize| {
                let [x, y] = place(index as f32);
                within(x, whole.width) && within(y, whole.height)
            };
            let start = (0..length).find(covered).unwrap_or(length);
            let end = (start..length).rfind(covered).map_or(start, |last| last + 1);
            let last = [whole.width, whole.height].map(|length| length as f32 - 1.0);
            let places = Places::new(whole, |index| {
                let [x, y] = place(index).map(|at| if self.rounded { round_position(at, STEPS_PER_PIXEL) } else { at });
                [x.max(0.0).min(last[0]), y.max(0.0).min(last[1])]
            });
            for channel in 0..out.shape().channels {
                let run = &mut out.row_mut(channel, y)[left..][..length];
                places.sample(&pixels.view(), origin.channel + channel, &mut run[..end], |value, found| *value = found);
                run[..start].fill(0.0);
                run[end..].fill(0.0);
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        TALL_BANDS
    }
}
