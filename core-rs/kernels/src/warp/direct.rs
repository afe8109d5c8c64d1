//! The general warp, which sums the whole 8 × 8 window of each pixel.

use super::filter::{OUTSIDE, PHASE_BITS, PHASES};
use super::{Filter, Row, SPAN, Source, TAPS};
use crate::TileRef;
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// The number of pixels whose products wait in the first-level cache to be summed.
const BATCH: usize = 32;

/// For each pixel of a row: where its first tap lies in the tile, and its phases.
struct Taps {
    offsets: [u32; SPAN],
    phases_x: [u32; SPAN],
    phases_y: [u32; SPAN],
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Products([[f32; TAPS]; BATCH]);

/// Interpolates the first `width` positions.
#[simd]
pub fn resample_row<S: Simd, const CHANNELS: usize>(
    simd: S,
    filter: &Filter,
    source: &Source,
    [xs, ys]: [&[f32; SPAN]; 2],
    width: usize,
    rows: &mut [Row; CHANNELS],
) {
    let computed = width.next_multiple_of(BATCH);
    let mut taps = Taps { offsets: [0; SPAN], phases_x: [0; SPAN], phases_y: [0; SPAN] };
    let mut products = [[Products([[0.0; TAPS]; BATCH]); CHANNELS]; 2];
    locate(source, &xs[..computed], &ys[..computed], &mut taps);
    for start in (0..computed).step_by(BATCH) {
        interpolate(simd, filter, &source.tile, &taps, start, &mut products, rows);
    }
}

/// Finds the first tap and the phases of each position.
#[inline(always)]
fn locate(source: &Source, xs: &[f32], ys: &[f32], taps: &mut Taps) {
    // Adding 1.5 × 2²³ rounds to an integer in the mantissa, and vectorises where a saturating cast does not.
    const ROUNDER: f32 = 12_582_912.0;
    let to_phases =
        |fraction: f32| (fraction * PHASES as f32 + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
    let split = |position: f32| {
        let whole = (position + ROUNDER) - ROUNDER;
        let index = (position + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
        let fraction = to_phases(position - whole);
        (index.wrapping_add(fraction >> PHASE_BITS), fraction as u32 % PHASES as u32)
    };
    let edge = source.edge;
    let right = source.frame_size.0 as f32 + edge;
    let bottom = source.frame_size.1 as f32 + edge;
    let stride = source.tile.strides().0 as i32;
    let first_tap = ((source.origin.1 + 3) as i32).wrapping_mul(stride).wrapping_add((source.origin.0 + 3) as i32);
    for index in 0..xs.len().min(ys.len()).min(SPAN) {
        let x = xs[index];
        let y = ys[index];
        let inside = (x >= edge) & (x < right) & (y >= edge) & (y < bottom);
        let (column, phase_x) = split(x);
        let (row, phase_y) = split(y);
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
    [sharp, linear]: &mut [[Products; CHANNELS]; 2],
    rows: &mut [Row; CHANNELS],
) {
    let data = tile.data();
    let (stride, channel_stride) = tile.strides();
    let offsets = &taps.offsets[start..][..BATCH];
    let phases_x = &taps.phases_x[start..][..BATCH];
    let phases_y = &taps.phases_y[start..][..BATCH];
    let furthest = offsets.iter().fold(0, |furthest, &offset| furthest.max(offset)) as usize;
    assert!(furthest + (CHANNELS - 1) * channel_stride + (TAPS - 1) * stride + TAPS <= data.len(), "tile too small");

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
                let pixels = unsafe { data.as_ptr().add(first).cast::<[f32; TAPS]>().read() };
                *line = f32x8::load_array(simd, pixels);
            }
            let mut upper = window[0] * down.sharp[0];
            let mut lower = window[4] * down.sharp[4];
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
