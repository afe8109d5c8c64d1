//! Two-dimensional discrete Fourier transforms of any size. Neither direction is normalised.
//!
//! A spectrum is stored by columns: the frequency `(u, v)` is at `u * height + v`.

use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};
use starpipe_frame::{Context, Result};
use starpipe_kernels::TileRef;
use std::f32::consts::TAU;
use std::sync::Arc;

/// A complex number in single precision.
pub type Complex = rustfft::num_complex::Complex32;

/// Lines that are transposed together, so that whole cache lines are used.
const LINES_PER_GROUP: usize = 16;
/// A transform of fewer points stays on its thread, and in that thread's cache.
const POINTS_PER_THREAD: usize = 1 << 19;

/// The smallest even length of at least `length` that has no prime factor above 5.
pub fn fast_length(length: usize) -> usize {
    let is_smooth = |&candidate: &usize| {
        let divide_out = |mut rest: usize, factor: usize| {
            while rest.is_multiple_of(factor) {
                rest /= factor;
            }
            rest
        };
        [2, 3, 5].into_iter().fold(candidate, divide_out) == 1
    };
    (length.max(1).next_multiple_of(2)..).step_by(2).find(is_smooth).unwrap_or(length)
}

/// Calls `work` on each group of the lines in `data`, with a state for each thread and the index of the group's first
/// line.
fn for_groups<T: Send, State>(
    data: &mut [T],
    length: usize,
    context: &Context,
    state: impl Fn() -> State + Send + Sync,
    work: impl Fn(&mut State, usize, &mut [T]) + Send + Sync,
) -> Result<()> {
    let groups = data.par_chunks_mut(LINES_PER_GROUP * length).enumerate();
    groups.with_min_len(POINTS_PER_THREAD.div_ceil(LINES_PER_GROUP * length)).try_for_each_init(
        state,
        |state, (index, group)| {
            work(state, index * LINES_PER_GROUP, group);
            context.check()
        },
    )
}

/// Fills the lines of `out` with the columns of `matrix`, which is `width` wide, from the column `first` on.
fn transpose_into(matrix: &[Complex], width: usize, first: usize, out: &mut [Complex]) {
    const SQUARE: usize = 8;
    let height = matrix.len() / width;
    let count = out.len() / height;
    for (index, rows) in matrix.chunks(SQUARE * width).enumerate() {
        for column in 0..count {
            let line = &mut out[column * height + index * SQUARE..];
            if rows.len() == SQUARE * width {
                let values: [Complex; SQUARE] = std::array::from_fn(|row| rows[row * width + first + column]);
                line[..SQUARE].copy_from_slice(&values);
            } else {
                line.iter_mut().zip(rows.chunks(width)).for_each(|(value, row)| *value = row[first + column]);
            }
        }
    }
}

/// Transforms lines of complex numbers in one direction.
struct Lines(Arc<dyn Fft<f32>>);

impl Lines {
    fn scratch(&self) -> Vec<Complex> {
        vec![Complex::ZERO; self.0.get_inplace_scratch_len()]
    }

    fn in_place(&self, data: &mut [Complex], context: &Context) -> Result<()> {
        let work = |scratch: &mut Vec<Complex>, _, group: &mut [Complex]| self.0.process_with_scratch(group, scratch);
        for_groups(data, self.0.len(), context, || self.scratch(), work)
    }

    /// The transforms of the columns of `matrix`, one after another.
    fn of_columns(&self, matrix: &[Complex], context: &Context) -> Result<Vec<Complex>> {
        let mut out = vec![Complex::ZERO; matrix.len()];
        let work = |scratch: &mut Vec<Complex>, first, group: &mut [Complex]| {
            transpose_into(matrix, matrix.len() / self.0.len(), first, group);
            self.0.process_with_scratch(group, scratch);
        };
        for_groups(&mut out, self.0.len(), context, || self.scratch(), work)?;
        Ok(out)
    }
}

/// The transforms of complex planes of one size.
pub struct ComplexFft {
    /// The plans along a row and along a column.
    forward: [Lines; 2],
    inverse: [Lines; 2],
}

impl ComplexFft {
    /// Plans both directions.
    pub fn new(width: usize, height: usize) -> Self {
        let mut planner = FftPlanner::new();
        Self {
            forward: [width, height].map(|length| Lines(planner.plan_fft_forward(length))),
            inverse: [width, height].map(|length| Lines(planner.plan_fft_inverse(length))),
        }
    }

    /// Takes a plane by rows, and gives its spectrum by columns.
    pub fn forward(&self, mut rows: Vec<Complex>, context: &Context) -> Result<Vec<Complex>> {
        self.forward[0].in_place(&mut rows, context)?;
        self.forward[1].of_columns(&rows, context)
    }

    /// Takes a spectrum by columns, and gives the plane by rows.
    pub fn inverse(&self, mut spectrum: Vec<Complex>, context: &Context) -> Result<Vec<Complex>> {
        self.inverse[1].in_place(&mut spectrum, context)?;
        self.inverse[0].of_columns(&spectrum, context)
    }
}

/// The transforms of real planes of one size. The spectrum has the columns `0..=width / 2`, as the others are their
/// conjugates.
pub struct RealFft {
    /// The width of the plane, in pixels.
    pub width: usize,
    /// The height of the plane, in pixels.
    pub height: usize,
    rows_forward: Arc<dyn RealToComplex<f32>>,
    rows_inverse: Arc<dyn ComplexToReal<f32>>,
    columns_forward: Lines,
    columns_inverse: Lines,
}

impl RealFft {
    /// Plans both directions.
    pub fn new(width: usize, height: usize) -> Self {
        let mut real = RealFftPlanner::new();
        let mut complex = FftPlanner::new();
        Self {
            width,
            height,
            rows_forward: real.plan_fft_forward(width),
            rows_inverse: real.plan_fft_inverse(width),
            columns_forward: Lines(complex.plan_fft_forward(height)),
            columns_inverse: Lines(complex.plan_fft_inverse(height)),
        }
    }

    /// The number of columns in a spectrum.
    pub fn columns(&self) -> usize {
        self.width / 2 + 1
    }

    /// The size of one spectrum. A forward transform holds two, which its caller reserves.
    pub fn spectrum_bytes(&self) -> usize {
        self.columns() * self.height * size_of::<Complex>()
    }

    /// The frequency of each term of a spectrum, in cycles a pixel along x and y.
    pub fn frequencies(&self) -> impl Iterator<Item = (f32, f32)> + use<> {
        let width = self.width;
        let height = self.height;
        let signed = move |v: usize| if 2 * v > height { v as f32 - height as f32 } else { v as f32 };
        (0..self.columns())
            .flat_map(move |u| (0..height).map(move |v| (u as f32 / width as f32, signed(v) / height as f32)))
    }

    /// The response of the negative Laplacian, which is the power of the two first differences.
    pub fn laplacian_response(&self) -> Vec<f32> {
        self.frequencies().map(|(u, v)| 4.0 - 2.0 * (TAU * u).cos() - 2.0 * (TAU * v).cos()).collect()
    }

    /// Transforms the first channel of `plane`, padded with zeros if it is smaller.
    pub fn forward(&self, plane: &TileRef, context: &Context) -> Result<Vec<Complex>> {
        let shape = plane.shape();
        let columns = self.columns();
        let mut rows = vec![Complex::ZERO; columns * self.height];
        let state = || (self.rows_forward.make_input_vec(), self.rows_forward.make_scratch_vec());
        for_groups(&mut rows[..columns * shape.height], columns, context, state, |(line, scratch), first, group| {
            for (y, out) in (first..).zip(group.chunks_mut(columns)) {
                line[..shape.width].copy_from_slice(plane.row(0, y));
                line[shape.width..].fill(0.0);
                self.rows_forward.process_with_scratch(line, out, scratch).expect("the lengths are the plan's");
            }
        })?;
        self.columns_forward.of_columns(&rows, context)
    }

    /// Fills `out` with as many whole rows as it holds, from the first on.
    pub fn inverse(&self, mut spectrum: Vec<Complex>, out: &mut [f32], context: &Context) -> Result<()> {
        let columns = self.columns();
        self.columns_inverse.in_place(&mut spectrum, context)?;
        let state = || (vec![Complex::ZERO; LINES_PER_GROUP * columns], self.rows_inverse.make_scratch_vec());
        for_groups(out, self.width, context, state, |(lines, scratch), first, group| {
            transpose_into(&spectrum, self.height, first, &mut lines[..group.len() / self.width * columns]);
            for (line, row) in lines.chunks_mut(columns).zip(group.chunks_mut(self.width)) {
                // These terms are real except for rounding, and the library requires them to be exactly so.
                line[0].im = 0.0;
                if self.width.is_multiple_of(2) {
                    line[columns - 1].im = 0.0;
                }
                self.rows_inverse.process_with_scratch(line, row, scratch).expect("the lengths are the plan's");
            }
        })
    }
}
