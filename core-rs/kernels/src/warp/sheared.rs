//! The fast way, for output rows that cross the source on a shallow straight line (Catmull and Smith 1980): each
//! source column is interpolated where the line crosses it, and those values are interpolated along the line.
//! That is 16 taps in place of 64, and each lane of a vector is a pixel.

use super::{Filter, Line, Row, SPAN, Source, TAPS};
use crate::{LANES, load, prefetch};
use fearless_simd::prelude::*;

const STEEPEST: f32 = 0.7;
const PACES: std::ops::RangeInclusive<f32> = 0.3..=1.6;
/// How far the windows of a vector's lanes may be out of step. The limits above keep them within it.
const MOST_SHIFT: usize = 15;
/// Room before and after the crossings, for the loads of lanes that have no use for them.
const MARGIN: usize = 2 * LANES;
const CAPACITY: usize = 2 * SPAN + 4 * MARGIN;

impl Line {
    pub(super) fn is_shallow(&self) -> bool {
        self.slope.abs() <= STEEPEST && PACES.contains(&self.pace.abs())
    }
}

/// The source's values along a line, one for each column. In the order of the output, so reversed after a flip.
#[repr(align(64))]
pub struct Crossings<const CHANNELS: usize> {
    sharp: [[f32; CAPACITY]; CHANNELS],
    linear: [[f32; CAPACITY]; CHANNELS],
}

impl<const CHANNELS: usize> Crossings<CHANNELS> {
    pub fn new() -> Self {
        Self { sharp: [[0.0; CAPACITY]; CHANNELS], linear: [[0.0; CAPACITY]; CHANNELS] }
    }

    /// Interpolates the first `width` positions, which lie on `line`.
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "those of the direct way, and the line")]
    pub fn resample_row<S: Simd>(
        &mut self,
        simd: S,
        filter: &Filter,
        source: &Source,
        line: Line,
        [xs, ys]: [&[f32; SPAN]; 2],
        width: usize,
        rows: &mut [Row; CHANNELS],
    ) {
        let (lanes, zero) = (S::f32s::LEN, S::f32s::splat(simd, 0.0));
        let (right, bottom) = (source.frame_size.0 as f32 - 0.5, source.frame_size.1 as f32 - 0.5);
        let (left, right_most) = (xs[0].min(xs[width - 1]), xs[0].max(xs[width - 1]));
        let last_start = (source.tile.shape().width - lanes) as isize;
        let first = (left.floor() as isize - 3 - source.origin.0).clamp(0, last_start) as usize;
        let end = (right_most.floor() as isize + 5 - source.origin.0).clamp(0, last_start + lanes as isize) as usize;
        let count = end.saturating_sub(first).clamp(lanes, CAPACITY - 3 * MARGIN);
        let reversed = line.pace < 0.0;
        let mut window = Window::new(simd);
        self.cross(simd, filter, source, line, first..first + count, &mut window);

        // Crossing `index` is that of the source column `direction * (index + start)`.
        let first = first as isize + source.origin.0;
        let (direction, start) = if reversed { (-1.0, -(first + count as isize - 1)) } else { (1.0, first) };
        let ramp = S::f32s::from_fn(simd, |lane| lane as f32);
        for pixel in (0..width).step_by(lanes) {
            let (x, y) = (load(simd, xs, pixel), load(simd, ys, pixel));
            let inside = x.simd_ge(-0.5) & x.simd_lt(right) & y.simd_ge(-0.5) & y.simd_lt(bottom);
            let mut results = [[zero; 2]; CHANNELS];
            if inside.any_true() {
                let position = x * direction;
                let whole = position.floor();
                let (least, shifts) = least_and_rest::<S>(whole - ramp, inside);
                let base = (least as isize - 3 - start + MARGIN as isize) as usize;
                window.set(filter, position - whole, shifts);
                for (channel, result) in results.iter_mut().enumerate() {
                    let (sharp, linear) = (&self.sharp[channel][base..], &self.linear[channel][base..]);
                    *result = window.apply(
                        #[inline(always)]
                        |tap| load(simd, sharp, tap),
                        #[inline(always)]
                        |tap| load(simd, linear, tap),
                    );
                }
            }
            for (row, [sharp, linear]) in rows.iter_mut().zip(results) {
                inside.select(sharp, zero).store_slice(&mut row.sharp[pixel..][..lanes]);
                inside.select(linear, zero).store_slice(&mut row.linear[pixel..][..lanes]);
            }
        }
    }

    /// Interpolates down the tile's `columns`. Where the line leaves the tile, the results are of no use to anyone.
    #[inline(always)]
    fn cross<S: Simd>(
        &mut self,
        simd: S,
        filter: &Filter,
        source: &Source,
        line: Line,
        columns: std::ops::Range<usize>,
        window: &mut Window<S>,
    ) {
        let (lanes, ramp) = (S::f32s::LEN, S::f32s::from_fn(simd, |lane| lane as f32));
        let (data, (stride, channel_stride)) = (source.tile.data(), source.tile.strides());
        let (top, height) = (source.origin.1 as f32, source.tile.shape().height);
        for offset in (0..columns.len()).step_by(lanes) {
            // The last vector overlaps the one before it, in place of a scalar tail.
            let offset = offset.min(columns.len() - lanes);
            let column = columns.start + offset;
            let position = (ramp + (column as isize + source.origin.0) as f32) * line.slope + line.intercept;
            let position = position.max(top + 3.0).min(top + height as f32 - 4.5);
            let whole = position.floor();
            let (first, last) = (whole[0], whole[lanes - 1]);
            let least = if first < last { first } else { last };
            window.set(filter, position - whole, (whole - least, (first - last).abs() as usize));
            let base = (least - top - 3.0) as usize * stride + column;
            let place = MARGIN + if line.pace < 0.0 { columns.len() - lanes - offset } else { offset };
            for channel in 0..CHANNELS {
                let pixels = &data[base + channel * channel_stride..];
                // The row that the next output row will be the first to need.
                let ahead = if line.pace < 0.0 { stride.wrapping_neg() } else { (TAPS + window.shift) * stride };
                prefetch(pixels, ahead.wrapping_add(lanes));
                let results = window.apply(
                    #[inline(always)]
                    |tap| load(simd, pixels, tap * stride),
                    #[inline(always)]
                    |tap| load(simd, pixels, tap * stride),
                );
                for (result, target) in results.into_iter().zip([&mut self.sharp[channel], &mut self.linear[channel]]) {
                    if line.pace < 0.0 { result.reverse() } else { result }.store_slice(&mut target[place..][..lanes]);
                }
            }
        }
    }
}

/// The least of the `wanted` lanes; each lane's excess over it, and the largest excess.
#[inline(always)]
fn least_and_rest<S: Simd>(values: S::f32s, wanted: S::mask32s) -> (f32, (S::f32s, usize)) {
    let zero = S::f32s::splat(values.token(), 0.0);
    if values.simd_eq(values[0]).all_true() {
        return (values[0], (zero, 0));
    }
    let least = wanted.select(values, zero + f32::MAX).reduce_min();
    let excess = wanted.select(values - least, zero);
    (least, (excess, excess.reduce_max() as usize))
}

/// The weights of a vector of pixels. Lanes whose windows start later have theirs moved along, with zeros around
/// them, so that all lanes read the same places. Zeros change no sum, so a pixel does not depend on its neighbours.
struct Window<S: Simd> {
    sharp: [S::f32s; TAPS + MOST_SHIFT],
    /// From tap 3 on.
    linear: [S::f32s; 2 + MOST_SHIFT],
    shift: usize,
}

impl<S: Simd> Window<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let zero = S::f32s::splat(simd, 0.0);
        Self { sharp: [zero; TAPS + MOST_SHIFT], linear: [zero; 2 + MOST_SHIFT], shift: 0 }
    }

    #[inline(always)]
    fn set(&mut self, filter: &Filter, fraction: S::f32s, (shifts, largest): (S::f32s, usize)) {
        let t = fraction - 0.5;
        let square = t * t;
        for (tap, [even, odd]) in filter.polynomials.iter().enumerate() {
            let even = square.mul_add(even[3], even[2]).mul_add(square, even[1]).mul_add(square, even[0]);
            let odd = square.mul_add(odd[3], odd[2]).mul_add(square, odd[1]).mul_add(square, odd[0]) * t;
            (self.sharp[tap], self.sharp[TAPS - 1 - tap]) = (even + odd, even - odd);
        }
        (self.linear[0], self.linear[1]) = (-fraction + 1.0, fraction);
        self.shift = largest.min(MOST_SHIFT);
        if self.shift > 0 {
            spread::<S>(&mut self.sharp[..TAPS + self.shift], TAPS, shifts);
            spread::<S>(&mut self.linear[..2 + self.shift], 2, shifts);
        }
    }

    /// The sharp and the linear result, from the values at each tap.
    #[inline(always)]
    fn apply(&self, sharp_at: impl Fn(usize) -> S::f32s, linear_at: impl Fn(usize) -> S::f32s) -> [S::f32s; 2] {
        let mut sharp = sharp_at(0) * self.sharp[0];
        for tap in 1..TAPS {
            sharp = sharp_at(tap).mul_add(self.sharp[tap], sharp);
        }
        let mut linear = linear_at(4).mul_add(self.linear[1], linear_at(3) * self.linear[0]);
        for extra in 0..self.shift.min(MOST_SHIFT) {
            sharp = sharp_at(TAPS + extra).mul_add(self.sharp[TAPS + extra], sharp);
            linear = linear_at(5 + extra).mul_add(self.linear[2 + extra], linear);
        }
        [sharp, linear]
    }
}

/// Moves each lane of the first `filled` weights along by its shift, one binary digit at a time.
#[inline(always)]
fn spread<S: Simd>(weights: &mut [S::f32s], filled: usize, shifts: S::f32s) {
    let zero = S::f32s::splat(shifts.token(), 0.0);
    let (largest, shifts) = (weights.len() - filled, shifts.to_int::<S::i32s>());
    let (mut step, mut filled) = (1, filled);
    while step <= largest {
        let stays = (shifts & step as i32).simd_eq(0);
        let grown = (filled + step).min(weights.len());
        for index in (0..grown).rev() {
            let own = if index < filled { weights[index] } else { zero };
            weights[index] = stays.select(own, if index >= step { weights[index - step] } else { zero });
        }
        (step, filled) = (2 * step, grown);
    }
}
