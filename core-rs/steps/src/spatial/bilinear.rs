//! Bilinear interpolation anywhere in an image in memory, and an affine map made of it.

use crate::resample::{STEPS_PER_PIXEL, round_position};
use starpipe_frame::{Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut, TileRef};

/// Columns that are done together, so that the slanted lines they draw on stay in the cache.
const RUN_LENGTH: usize = 128;
/// The next rows of a run draw on the same cache lines, so bands should not be low.
pub const TALL_BANDS: Overhead = Overhead { halo: 8, slant: 0.0 };
/// Adding 2²³ rounds to a whole number, which is then in the mantissa. Unlike a cast, this vectorises.
const ROUNDER: f32 = 8_388_608.0;
/// The bits of an `f32` that hold its mantissa.
const MANTISSA_MASK: u32 = 0x7f_ffff;

/// A tile as runs of pixels, each a first column, a row and a length.
pub fn runs(Shape { width, height, .. }: Shape) -> impl Iterator<Item = (usize, usize, usize)> {
    (0..width)
        .step_by(RUN_LENGTH)
        .flat_map(move |left| (0..height).map(move |y| (left, y, RUN_LENGTH.min(width - left))))
}

/// A run of positions in an image: the pixel before each, and the fraction of the way to the next. Beyond the edge,
/// the image's slope is continued.
pub struct Positions {
    columns: [i32; RUN_LENGTH],
    rows: [i32; RUN_LENGTH],
    across: [f32; RUN_LENGTH],
    down: [f32; RUN_LENGTH],
}

impl Positions {
    /// `position` gives the column and row for each index of the run.
    #[inline(always)]
    pub fn new(shape: Shape, position: impl Fn(f32) -> [f32; 2]) -> Self {
        let split = |position: f32, length: usize| {
            let rounded = (position - 0.5).max(0.0).min(length.saturating_sub(2) as f32) + ROUNDER;
            ((rounded.to_bits() & MANTISSA_MASK) as i32, position - (rounded - ROUNDER))
        };
        let mut positions = Self {
            columns: [0; RUN_LENGTH],
            rows: [0; RUN_LENGTH],
            across: [0.0; RUN_LENGTH],
            down: [0.0; RUN_LENGTH],
        };
        for index in 0..RUN_LENGTH {
            let [x, y] = position(index as i32 as f32);
            (positions.columns[index], positions.across[index]) = split(x, shape.width);
            (positions.rows[index], positions.down[index]) = split(y, shape.height);
        }
        positions
    }

    /// Calls `combine` with each sample of `out` and the image's value at its position.
    #[inline(always)]
    pub fn sample(&self, image: &TileRef, channel: usize, out: &mut [f32], combine: impl Fn(&mut f32, f32)) {
        let (row_stride, channel_stride) = image.strides();
        let shape = image.shape();
        let right = usize::from(shape.width > 1);
        let below = usize::from(shape.height > 1) * row_stride;
        let plane = &image.data()[channel * channel_stride..];
        for (index, value) in out.iter_mut().take(RUN_LENGTH).enumerate() {
            let cell =
                &plane[self.rows[index] as usize * row_stride + self.columns[index] as usize..][..=below + right];
            let on_row = |start: usize| cell[start] + self.across[index] * (cell[start + right] - cell[start]);
            let first = on_row(0);
            let second = on_row(below);
            combine(value, first + self.down[index] * (second - first));
        }
    }
}

/// An affine resampling. Unlike a warp, which takes two passes, it weighs exactly the four pixels around each
/// position.
pub struct Affine {
    /// The frame to resample, whose pixels must be in memory.
    pub source: SharedFrame,
    /// The matrix, by rows, from a pixel of the result to its position in the source.
    pub back: [f32; 6],
    /// The width and height of the result.
    pub size: (usize, usize),
    /// Whether positions are rounded to [`STEPS_PER_PIXEL`].
    pub rounded: bool,
}

impl Frame for Affine {
    fn shape(&self) -> Shape {
        Shape { width: self.size.0, height: self.size.1, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let whole = self.source.shape();
        let [a, b, c, d, e, f] = self.back;
        let pixels = read(&*self.source, Origin::default(), whole)?;
        // The rim is Siril's: a place has data if, to a 32nd of a pixel, the pixel before it exists.
        let within = |position: f32, length: usize| (0.0..length as f32).contains(&(position + 1.0 / 64.0));
        for (left, y, length) in runs(out.shape()) {
            let first = (origin.x + left) as f32;
            let row = (origin.y + y) as f32;
            let position = |index: f32| [a * (first + index) + (b * row + c), d * (first + index) + (e * row + f)];
            let covered = |&index: &usize| {
                let [x, y] = position(index as f32);
                within(x, whole.width) && within(y, whole.height)
            };
            let start = (0..length).find(covered).unwrap_or(length);
            let end = (start..length).rfind(covered).map_or(start, |last| last + 1);
            let last = [whole.width, whole.height].map(|length| length as f32 - 1.0);
            let positions = Positions::new(whole, |index| {
                let [x, y] =
                    position(index).map(|at| if self.rounded { round_position(at, STEPS_PER_PIXEL) } else { at });
                [x.max(0.0).min(last[0]), y.max(0.0).min(last[1])]
            });
            for channel in 0..out.shape().channels {
                let run = &mut out.row_mut(channel, y)[left..][..length];
                positions
                    .sample(&pixels.view(), origin.channel + channel, &mut run[..end], |value, found| *value = found);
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
