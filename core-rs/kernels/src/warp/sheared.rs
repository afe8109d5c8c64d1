//! The fast warp, for output rows that cross the source on a shallow straight line (Catmull and Smith 1980).
//!
//! Each source column is interpolated where the line crosses it, and those values are interpolated along the line. That
//! takes 16 taps in place of 64, and each lane of a vector is a pixel.

use super::{Filter, Line, Row, SPAN, Source, TAPS};
use crate::{LANES, load, prefetch};
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use std::ops::Range;

/// The steepest line, in rows for each column. It is about 35 degrees.
const MAX_SLOPE: f32 = 0.7;
/// The source columns for each output pixel that this warp can follow.
const PACES: std::ops::RangeInclusive<f32> = 0.3..=1.6;
/// How many taps the windows of a vector's lanes may be out of step. The limits above keep them within it.
pub const MAX_SHIFT: usize = 15;
/// Room before and after the crossings, for the loads of lanes that have no use for them.
const MARGIN: usize = 2 * LANES;
const CAPACITY: usize = 2 * SPAN + 4 * MARGIN;

impl Line {
    /// Whether this warp can follow the line.
    pub(super) fn is_shallow(&self) -> bool {
        self.slope.abs() <= MAX_SLOPE && PACES.contains(&self.pace.abs())
    }
}

/// The source's values along a line, one for each column. They are in the order of the output, so reversed after a
/// flip.
#[repr(align(64))]
pub struct Crossings<const CHANNELS: usize> {
    sharp: [[f32; CAPACITY]; CHANNELS],
    linear: [[f32; CAPACITY]; CHANNELS],
}

/// Calls a method with the least of a few constants that is at least `$shift`, so that its loops unroll.
macro_rules! with_shift {
    ($shift:expr, $object:ident.$method:ident($($argument:expr),*)) => {
        match $shift {
            0..=1 => $object.$method::<S, 1>($($argument),*),
            2..=3 => $object.$method::<S, 3>($($argument),*),
            4..=7 => $object.$method::<S, 7>($($argument),*),
            _ => $object.$method::<S, MAX_SHIFT>($($argument),*),
        }
    };
}

impl<const CHANNELS: usize> Crossings<CHANNELS> {
    /// An empty buffer, for one row after another.
    pub fn new() -> Self {
        Self { sharp: [[0.0; CAPACITY]; CHANNELS], linear: [[0.0; CAPACITY]; CHANNELS] }
    }

    /// Interpolates at positions on `line`, which must fill whole vectors.
    #[inline(always)]
    pub fn resample_row<S: Simd>(
        &mut self,
        simd: S,
        filter: &Filter,
        source: &Source,
        line: Line,
        [xs, ys]: [&[f32]; 2],
        rows: &mut [Row; CHANNELS],
    ) {
        let lanes = S::f32s::LEN;
        let last = xs.len() - 1;
        let last_start = (source.tile.shape().width - lanes) as isize;
        let first = (xs[0].min(xs[last]).floor() as isize - 3 - source.origin.0).clamp(0, last_start);
        let end = (xs[0].max(xs[last]).floor() as isize + 5 - source.origin.0).clamp(0, last_start + lanes as isize);
        let count = (end - first).clamp(lanes as isize, (CAPACITY - 3 * MARGIN) as isize);
        let columns = first as usize..(first + count) as usize;
        // A drift spans its own length and one more tap. The extra tenth of a pixel covers rounding.
        let shift = |drift: f32| (drift.abs() + 1.1) as usize;
        with_shift!(shift(line.slope * (lanes - 1) as f32), self.interpolate_down(simd, filter, source, line, columns));

        let first = first + source.origin.0;
        let order = if line.pace < 0.0 { (-1.0, -(first + count - 1)) } else { (1.0, first) };
        let lag = |pixel: usize| shift((xs[pixel + lanes - 1] - xs[pixel]).abs() - (lanes - 1) as f32);
        with_shift!(
            lag(0).max(lag(xs.len() - lanes)),
            self.interpolate_along(simd, filter, source, order, [xs, ys], rows)
        );
    }

    /// Interpolates down the tile's `columns`. Where the line leaves the tile, the results are meaningless and never
    /// used.
    #[simd]
    fn interpolate_down<S: Simd, const SHIFT: usize>(
        &mut self,
        simd: S,
        filter: &Filter,
        source: &Source,
        line: Line,
        columns: Range<usize>,
    ) {
        let lanes = S::f32s::LEN;
        let ramp = S::f32s::from_fn(simd, |lane| lane as f32);
        let data = source.tile.data();
        let (stride, channel_stride) = source.tile.strides();
        let last_row = (source.tile.shape().height - TAPS - SHIFT) as i32;
        // The row that the next output row will be the first to need.
        let ahead = if line.pace < 0.0 { stride.wrapping_neg() } else { (TAPS + SHIFT) * stride };
        for offset in (0..columns.len()).step_by(lanes) {
            // The last vector overlaps the one before it, in place of a scalar tail.
            let offset = offset.min(columns.len() - lanes);
            let column = columns.start + offset;
            let position = (ramp + (column as i32 + source.origin.0 as i32) as f32) * line.slope + line.intercept;
            let whole = position.floor();
            let first_rows = whole.to_int::<S::i32s>() - (3 + source.origin.1 as i32);
            let row = first_rows[0].min(first_rows[lanes - 1]).clamp(0, last_row);
            let window = Window::<S, SHIFT>::new(filter, position - whole, first_rows - row);
            let place = MARGIN + if line.pace < 0.0 { columns.len() - lanes - offset } else { offset };
            for channel in 0..CHANNELS {
                let pixels = &data[row as usize * stride + column + channel * channel_stride..];
                prefetch(pixels, ahead.wrapping_add(lanes));
                let [sharp, linear] = window.apply(simd, [pixels, pixels], stride);
                let [sharp, linear] =
                    if line.pace < 0.0 { [sharp.reverse(), linear.reverse()] } else { [sharp, linear] };
                sharp.store_slice(&mut self.sharp[channel][place..][..lanes]);
                linear.store_slice(&mut self.linear[channel][place..][..lanes]);
            }
        }
    }

    /// Interpolates along the crossings, of which the first is that of the source column `direction * start`.
    #[simd]
    fn interpolate_along<S: Simd, const SHIFT: usize>(
        &self,
        simd: S,
        filter: &Filter,
        source: &Source,
        (direction, start): (f32, isize),
        [xs, ys]: [&[f32]; 2],
        rows: &mut [Row; CHANNELS],
    ) {
        let lanes = S::f32s::LEN;
        let zero = S::f32s::splat(simd, 0.0);
        let edge = source.edge;
        let right = source.frame_size.0 as f32 + edge;
        let bottom = source.frame_size.1 as f32 + edge;
        let ramp = S::i32s::from_fn(simd, |lane| lane as i32 + 3 + start as i32 - MARGIN as i32);
        for pixel in (0..xs.len()).step_by(lanes) {
            let x = load(simd, xs, pixel);
            let y = load(simd, ys, pixel);
            let inside = x.simd_ge(edge) & x.simd_lt(right) & y.simd_ge(edge) & y.simd_lt(bottom);
            let position = x * direction;
            let whole = position.floor();
            let firsts = whole.to_int::<S::i32s>() - ramp;
            let first = firsts.reduce_min().clamp(0, (CAPACITY - TAPS - SHIFT - LANES) as i32);
            let window = Window::<S, SHIFT>::new(filter, position - whole, firsts - first);
            for (channel, row) in rows.iter_mut().enumerate() {
                let crossings = [&self.sharp[channel][first as usize..], &self.linear[channel][first as usize..]];
                let [sharp, linear] = window.apply(simd, crossings, 1);
                inside.select(sharp, zero).store_slice(&mut row.sharp[pixel..][..lanes]);
                inside.select(linear, zero).store_slice(&mut row.linear[pixel..][..lanes]);
            }
        }
    }
}

/// The weights of a vector of pixels. Lanes whose windows start up to `SHIFT` later have theirs moved along, with
/// zeros around them, so that all lanes read the same places. Zeros change no sum, so a pixel does not depend on
/// its neighbours.
struct Window<S: Simd, const SHIFT: usize> {
    sharp: [S::f32s; TAPS + MAX_SHIFT],
    /// The linear weights, from tap 3 on.
    linear: [S::f32s; TAPS + MAX_SHIFT],
}

impl<S: Simd, const SHIFT: usize> Window<S, SHIFT> {
    #[inline(always)]
    fn new(filter: &Filter, fraction: S::f32s, shifts: S::i32s) -> Self {
        let empty = [S::f32s::splat(fraction.token(), 0.0); TAPS + MAX_SHIFT];
        let mut window = Self { sharp: empty, linear: empty };
        let t = fraction - 0.5;
        let square = t * t;
        for (tap, [even, odd]) in filter.polynomials.iter().enumerate() {
            let even = square.mul_add(even[3], even[2]).mul_add(square, even[1]).mul_add(square, even[0]);
            let odd = square.mul_add(odd[3], odd[2]).mul_add(square, odd[1]).mul_add(square, odd[0]) * t;
            window.sharp[tap] = even + odd;
            window.sharp[TAPS - 1 - tap] = even - odd;
        }
        window.linear[0] = -fraction + 1.0;
        window.linear[1] = fraction;
        window.move_along::<1>(shifts);
        window.move_along::<2>(shifts);
        window.move_along::<4>(shifts);
        window.move_along::<8>(shifts);
        window
    }

    /// Moves the weights of the lanes whose shift has the binary digit `STEP`.
    #[inline(always)]
    fn move_along<const STEP: usize>(&mut self, shifts: S::i32s) {
        if STEP > SHIFT {
            return;
        }
        let stays = (shifts & STEP as i32).simd_eq(0);
        let zero = S::f32s::splat(shifts.token(), 0.0);
        for index in (0..TAPS + 2 * STEP - 1).rev() {
            self.sharp[index] =
                stays.select(self.sharp[index], if index >= STEP { self.sharp[index - STEP] } else { zero });
        }
        for index in (0..2 + 2 * STEP - 1).rev() {
            self.linear[index] =
                stays.select(self.linear[index], if index >= STEP { self.linear[index - STEP] } else { zero });
        }
    }

    /// The sharp and the linear result, each from its own values, whose taps are `stride` apart.
    #[inline(always)]
    fn apply(&self, simd: S, [sharp_values, linear_values]: [&[f32]; 2], stride: usize) -> [S::f32s; 2] {
        let mut sharp = load(simd, sharp_values, 0) * self.sharp[0];
        for tap in 1..TAPS + SHIFT {
            sharp = load(simd, sharp_values, tap * stride).mul_add(self.sharp[tap], sharp);
        }
        let mut linear = load(simd, linear_values, 3 * stride) * self.linear[0];
        for tap in 1..2 + SHIFT {
            linear = load(simd, linear_values, (3 + tap) * stride).mul_add(self.linear[tap], linear);
        }
        [sharp, linear]
    }
}
