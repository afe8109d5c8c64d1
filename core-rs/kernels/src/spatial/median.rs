//! The median of a square window, by odd-even merges (Batcher 1968) of runs of pixels.
//!
//! Neighbouring windows share their sorted columns, and their merged pairs, fours and eights of columns (Adams 2021).
//! Comparisons that the median does not depend on are left out.

use super::small_median;
use crate::{LANES, Level, TileMut, TileRef, load};
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use std::collections::HashMap;

/// The largest side of a window, in pixels.
pub const MAX_SIZE: usize = 15;
/// The number of columns that each comparison covers. The last few of them only serve as neighbours.
const SPAN: usize = 128;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Run([f32; SPAN + MAX_SIZE]);

/// A run of pixels, read from `shift` columns on. The first runs are the window's rows.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Operand {
    run: usize,
    shift: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Comparison {
    operands: [Operand; 2],
    keeps_larger: bool,
}

/// Collects the comparisons of a network. Each gives a new run, and two that differ only by a shift share theirs.
struct Builder {
    size: usize,
    comparisons: Vec<Comparison>,
    known: HashMap<Comparison, usize>,
}

impl Builder {
    /// The smaller and the larger of two operands.
    fn order(&mut self, a: Operand, b: Operand) -> [Operand; 2] {
        let shift = a.shift.min(b.shift);
        let operands = [a, b].map(|operand| Operand { shift: operand.shift - shift, ..operand });
        [false, true].map(|keeps_larger| {
            let comparison = Comparison { operands, keeps_larger };
            let run = *self.known.entry(comparison).or_insert_with(|| {
                self.comparisons.push(comparison);
                self.size + self.comparisons.len() - 1
            });
            Operand { run, shift }
        })
    }

    /// Merges two sorted lists.
    fn merge(&mut self, a: &[Operand], b: &[Operand]) -> Vec<Operand> {
        match (a, b) {
            ([], only) | (only, []) => return only.to_vec(),
            (&[a], &[b]) => return self.order(a, b).to_vec(),
            _ => {}
        }
        let [even, odd] = [0, 1].map(|parity| {
            let half = |list: &[Operand]| list.iter().copied().skip(parity).step_by(2).collect::<Vec<_>>();
            self.merge(&half(a), &half(b))
        });
        let pairs = odd.len().min(even.len() - 1);
        let mut merged = vec![even[0]];
        (0..pairs).for_each(|index| merged.extend(self.order(odd[index], even[index + 1])));
        merged.extend(odd[pairs..].iter().chain(&even[pairs + 1..]));
        merged
    }

    /// Merges sorted lists. Splitting at powers of two makes the parts shifted copies of each other.
    fn merge_all(&mut self, lists: &[Vec<Operand>]) -> Vec<Operand> {
        if let [only] = lists {
            return only.clone();
        }
        let (first, second) = lists.split_at(lists.len().next_power_of_two() / 2);
        let first = self.merge_all(first);
        let second = self.merge_all(second);
        self.merge(&first, &second)
    }
}

/// A median filter, compiled to a list of comparisons for one size of window.
pub struct Median {
    size: usize,
    /// The comparisons, each with the run that it writes. Runs are used again, so that they stay in the CPU's cache.
    program: Vec<(Comparison, usize)>,
    runs: usize,
    result: Operand,
}

impl Median {
    /// A filter for windows of `size` by `size` pixels. `size` is odd, and at most [`MAX_SIZE`].
    pub fn new(size: usize) -> Self {
        let mut builder = Builder { size, comparisons: Vec::new(), known: HashMap::new() };
        let column = builder.merge_all(&(0..size).map(|run| vec![Operand { run, shift: 0 }]).collect::<Vec<_>>());
        let shifted = |shift| column.iter().map(|operand| Operand { shift, ..*operand }).collect();
        let result = builder.merge_all(&(0..size).map(shifted).collect::<Vec<_>>())[size * size / 2];

        // Runs are allocated going backwards: each takes a place at its last use, and gives it up where it is computed.
        let mut places: HashMap<usize, usize> = (0..size).map(|row| (row, row)).chain([(result.run, size)]).collect();
        let result = Operand { run: places[&result.run], ..result };
        let mut runs = size + 1;
        let mut free = Vec::new();
        let mut program = Vec::new();
        for (index, comparison) in builder.comparisons.into_iter().enumerate().rev() {
            let Some(target) = places.remove(&(size + index)) else { continue };
            let operands = comparison.operands.map(|operand| {
                let run = *places.entry(operand.run).or_insert_with(|| free.pop().unwrap_or(runs));
                runs = runs.max(run + 1);
                Operand { run, ..operand }
            });
            free.push(target);
            program.push((Comparison { operands, ..comparison }, target));
        }
        program.reverse();
        Self { size, program, runs, result }
    }

    /// Blends each pixel with its median, of which it takes `share`. `source` has `size / 2` more pixels on each side.
    pub fn filter(&self, level: Level, source: &TileRef, share: f32, out: &mut TileMut) {
        let shape = out.shape();
        let mut runs = vec![Run([0.0; SPAN + MAX_SIZE]); self.runs];
        let mut rows = Vec::new();
        for (y, channel) in (0..shape.height).flat_map(|y| (0..shape.channels).map(move |channel| (y, channel))) {
            rows.clear();
            rows.extend((y..y + self.size).map(|row| source.row(channel, row)));
            let out = out.row_mut(channel, y);
            if self.size <= 5 && shape.width >= LANES {
                dispatch!(level, simd => small_median::filter_row(simd, &rows, share, out));
            } else {
                dispatch!(level, simd => self.filter_row(simd, &rows, share, &mut runs, out));
            }
        }
    }

    #[inline(always)]
    fn filter_row<S: Simd>(&self, simd: S, rows: &[&[f32]], share: f32, runs: &mut [Run], out: &mut [f32]) {
        let reach = self.size / 2;
        let stride = SPAN + 1 - self.size;
        for (index, part) in out.chunks_mut(stride).enumerate() {
            let length = part.len() + 2 * reach;
            for (row, run) in rows.iter().zip(&mut *runs) {
                run.0[..length].copy_from_slice(&row[index * stride..][..length]);
            }
            for &(comparison, target) in &self.program {
                compare(simd, runs, comparison, target);
            }
            let medians = &runs[self.result.run].0[self.result.shift..];
            let centres = &runs[reach].0[reach..];
            for ((value, median), centre) in part.iter_mut().zip(medians).zip(centres) {
                *value = share * median + (1.0 - share) * centre;
            }
        }
    }
}

#[inline(always)]
fn compare<S: Simd>(simd: S, runs: &mut [Run], Comparison { operands, keeps_larger }: Comparison, target: usize) {
    let (before, rest) = runs.split_at_mut(target);
    let (out, after) = rest.split_at_mut(1);
    let a = beside(before, after, operands[0]);
    let b = beside(before, after, operands[1]);
    for vector in 0..SPAN / S::f32s::LEN {
        let start = vector * S::f32s::LEN;
        let a = load(simd, a, start);
        let b = load(simd, b, start);
        (if keeps_larger { a.max(b) } else { a.min(b) }).store_slice(&mut out[0].0[start..][..S::f32s::LEN]);
    }
}

/// An operand, from the runs on either side of the one that is being written.
#[inline(always)]
fn beside<'a>(before: &'a [Run], after: &'a [Run], Operand { run, shift }: Operand) -> &'a [f32] {
    let run = if run < before.len() { &before[run] } else { &after[run - before.len() - 1] };
    &run.0[shift..][..SPAN]
}
