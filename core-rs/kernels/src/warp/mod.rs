//! Resampling through any mapping from output pixels to source positions.

mod filter;

use crate::{Level, TileMut, TileRef};
use fearless_simd::{dispatch, f32x8, prelude::*};
use fearless_simd_macros::simd;
pub use filter::{Filter, Interpolation, TAPS};
use filter::{OUTSIDE, PHASE_BITS, PHASES};

/// Output columns done together, counting the one on each side that clamping looks at.
const SPAN: usize = 256;
/// Pixels whose products wait in the first-level cache to be summed.
const BATCH: usize = 32;
/// A sharp result below this share of the linear one is ringing.
pub const RINGING: f32 = 0.98;

/// Where output pixels come from. Pixel centres are at whole numbers.
pub trait Mapping: Send + Sync {
    /// The source positions of the pixels of row `y`, from column `x` on.
    fn row(&self, level: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]);
}

/// A projective mapping, as a matrix by rows.
pub struct Projection(pub [f32; 9]);

impl Mapping for Projection {
    fn row(&self, level: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]) {
        let (m, y) = (self.0, y as f32);
        let (x0, y0, w0) = (m[1] * y + m[2], m[4] * y + m[5], m[7] * y + m[8]);
        dispatch!(level, _ => for (index, (source_x, source_y)) in xs.iter_mut().zip(ys).enumerate() {
            let column = (x as i32 + index as i32) as f32;
            let scale = 1.0 / (m[6] * column + w0);
            *source_x = (m[0] * column + x0) * scale;
            *source_y = (m[3] * column + y0) * scale;
        });
    }
}

/// A part of the source frame.
pub struct Source<'a> {
    /// Covers every tap of every position inside the frame, also for the ring of pixels around the output.
    pub tile: TileRef<'a>,
    /// The tile's first pixel, which may lie outside the frame.
    pub origin: (isize, isize),
    pub frame_size: (usize, usize),
}

/// Fills `out`, whose first pixel is `origin`. Pixels that map outside the source frame become 0.
pub fn warp(
    level: Level,
    filter: &Filter,
    mapping: &dyn Mapping,
    source: &Source,
    origin: (isize, isize),
    out: &mut TileMut,
) {
    let shape = out.shape();
    for left in (0..shape.width).step_by(SPAN - 2) {
        let mut band = out.crop_mut(left, 0, 0, crate::Shape { width: (SPAN - 2).min(shape.width - left), ..shape });
        let origin = (origin.0 + left as isize, origin.1);
        match shape.channels {
            1 => dispatch!(level, simd => warp_band::<_, 1>(simd, filter, mapping, source, origin, &mut band)),
            3 => dispatch!(level, simd => warp_band::<_, 3>(simd, filter, mapping, source, origin, &mut band)),
            channels => unreachable!("frames have one or three channels, not {channels}"),
        }
    }
}

/// One channel of one output row, interpolated both ways.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row {
    sharp: [f32; SPAN],
    linear: [f32; SPAN],
}

/// For each pixel of a row: where its first tap lies in the tile, and its phases.
struct Taps {
    offsets: [u32; SPAN],
    phases_x: [u32; SPAN],
    phases_y: [u32; SPAN],
}

#[simd]
fn warp_band<S: Simd, const CHANNELS: usize>(
    simd: S,
    filter: &Filter,
    mapping: &dyn Mapping,
    source: &Source,
    (x, y): (isize, isize),
    out: &mut TileMut,
) {
    let shape = out.shape();
    let computed = (shape.width + 2).next_multiple_of(BATCH);
    let (mut xs, mut ys) = ([f32::MIN; SPAN], [f32::MIN; SPAN]);
    let mut taps = Taps { offsets: [0; SPAN], phases_x: [0; SPAN], phases_y: [0; SPAN] };
    let mut recent = [[Row { sharp: [0.0; SPAN], linear: [0.0; SPAN] }; CHANNELS]; 3];
    for row in 0..shape.height + 2 {
        let wanted = ..shape.width + 2;
        mapping.row(simd.level(), x - 1, y + row as isize - 1, &mut xs[wanted], &mut ys[wanted]);
        locate(source, &xs[..computed], &ys[..computed], &mut taps);
        for start in (0..computed).step_by(BATCH) {
            interpolate(simd, filter, &source.tile, &taps, start, &mut recent[row % 3]);
        }
        if row < 2 {
            continue;
        }
        let (above, middle, below) = (&recent[(row + 1) % 3], &recent[(row + 2) % 3], &recent[row % 3]);
        for channel in 0..CHANNELS {
            let target = out.row_mut(channel, row - 2);
            if filter.clamp {
                clamp_ringing([&above[channel], &middle[channel], &below[channel]], target);
            } else {
                target.copy_from_slice(&middle[channel].sharp[1..][..shape.width]);
            }
        }
    }
}

#[inline(always)]
fn locate(source: &Source, xs: &[f32], ys: &[f32], taps: &mut Taps) {
    // Adding 1.5 × 2²³ rounds to an integer in the mantissa, and vectorises where a saturating cast does not.
    const ROUNDER: f32 = 12_582_912.0;
    let fixed = |fraction: f32| (fraction * PHASES as f32 + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
    let split = |position: f32| {
        let whole = (position + ROUNDER) - ROUNDER;
        let index = (position + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
        let fraction = fixed(position - whole);
        (index.wrapping_add(fraction >> PHASE_BITS), fraction as u32 % PHASES as u32)
    };
    let (right, bottom) = (source.frame_size.0 as f32 - 0.5, source.frame_size.1 as f32 - 0.5);
    let stride = source.tile.strides().0 as i32;
    let first_tap = ((source.origin.1 + 3) as i32).wrapping_mul(stride).wrapping_add((source.origin.0 + 3) as i32);
    for index in 0..xs.len().min(ys.len()).min(SPAN) {
        let (x, y) = (xs[index], ys[index]);
        let inside = (x >= -0.5) & (x < right) & (y >= -0.5) & (y < bottom);
        let ((column, phase_x), (row, phase_y)) = (split(x), split(y));
        let offset = row.wrapping_mul(stride).wrapping_add(column).wrapping_sub(first_tap);
        taps.offsets[index] = if inside { offset as u32 } else { 0 };
        taps.phases_x[index] = if inside { phase_x } else { OUTSIDE as u32 };
        taps.phases_y[index] = phase_y;
    }
}

/// Interpolates a batch of pixels: down the columns of each pixel's window in one vector, then across for the
/// whole batch at once.
#[inline(always)]
fn interpolate<S: Simd, const CHANNELS: usize>(
    simd: S,
    filter: &Filter,
    tile: &TileRef,
    taps: &Taps,
    start: usize,
    rows: &mut [Row; CHANNELS],
) {
    #[repr(align(64))]
    #[derive(Clone, Copy)]
    struct Products([[f32; TAPS]; BATCH]);

    let (data, (stride, channel_stride)) = (tile.data(), tile.strides());
    let (offsets, phases_x) = (&taps.offsets[start..][..BATCH], &taps.phases_x[start..][..BATCH]);
    let phases_y = &taps.phases_y[start..][..BATCH];
    let furthest = offsets.iter().fold(0, |furthest, &offset| furthest.max(offset)) as usize;
    assert!(furthest + (CHANNELS - 1) * channel_stride + (TAPS - 1) * stride + TAPS <= data.len(), "tile too small");

    let mut sharp = [Products([[0.0; TAPS]; BATCH]); CHANNELS];
    let mut linear = sharp;
    for pixel in 0..BATCH {
        let across = &filter.phases[phases_x[pixel] as u8 as usize];
        let down = &filter.phases[phases_y[pixel] as u8 as usize];
        for channel in 0..CHANNELS {
            let mut window = [f32x8::splat(simd, 0.0); TAPS];
            for (tap, line) in window.iter_mut().enumerate() {
                let first = offsets[pixel] as usize + channel * channel_stride + tap * stride;
                // SAFETY: the assertion above holds for the largest offset, channel and tap of the batch.
                // A check for each of these loads would double the instructions of the hottest loop.
                #[allow(unsafe_code)]
                let pixels = unsafe { data.get_unchecked(first..first + TAPS) };
                *line = f32x8::from_slice(simd, pixels);
            }
            let (mut upper, mut lower) = (window[0] * down.sharp[0], window[4] * down.sharp[4]);
            for tap in 1..TAPS / 2 {
                upper = window[tap].mul_add(down.sharp[tap], upper);
                lower = window[tap + 4].mul_add(down.sharp[tap + 4], lower);
            }
            let between = (window[4] - window[3]).mul_add(down.linear[4], window[3]);
            ((upper + lower) * f32x8::from_slice(simd, &across.sharp)).store_slice(&mut sharp[channel].0[pixel]);
            (between * f32x8::from_slice(simd, &across.linear)).store_slice(&mut linear[channel].0[pixel]);
        }
    }
    for channel in 0..CHANNELS {
        sum_eights(simd, sharp[channel].0.as_flattened(), &mut rows[channel].sharp[start..][..BATCH]);
        sum_eights(simd, linear[channel].0.as_flattened(), &mut rows[channel].linear[start..][..BATCH]);
    }
}

/// Sums each eight consecutive `products` into one of `sums`.
#[inline(always)]
fn sum_eights<S: Simd>(simd: S, products: &[f32], sums: &mut [f32]) {
    let lanes = S::f32s::LEN;
    for (products, sums) in products.chunks_exact(TAPS * lanes).zip(sums.chunks_exact_mut(lanes)) {
        let mut vectors = [S::f32s::splat(simd, 0.0); TAPS];
        for (vector, values) in vectors.iter_mut().zip(products.chunks_exact(lanes)) {
            *vector = S::f32s::from_slice(simd, values);
        }
        for remaining in [4, 2, 1] {
            for index in 0..remaining {
                let (even, odd) = vectors[2 * index].deinterleave(vectors[2 * index + 1]);
                vectors[index] = even + odd;
            }
        }
        vectors[0].store_slice(sums);
    }
}

/// Takes the linear result wherever the sharp one rings, at the pixel or at one of its four neighbours.
#[inline(always)]
fn clamp_ringing([above, middle, below]: [&Row; 3], out: &mut [f32]) {
    let rings = |row: &Row, index: usize| row.sharp[index] < RINGING * row.linear[index];
    for index in 0..out.len().min(SPAN - 2) {
        let at = index + 1;
        let near =
            rings(middle, at - 1) | rings(middle, at) | rings(middle, at + 1) | rings(above, at) | rings(below, at);
        let (linear, sharp) = (middle.linear[at], middle.sharp[at]);
        out[index] = if near { linear } else { sharp };
    }
}
