//! Scratch images whose rows hold the even columns and then the odd ones, so that the sites of one colour are
//! contiguous and every neighbour of a vector of sites is one load at a constant distance.

use fearless_simd::prelude::*;

/// The width of the largest block, with its halo. Seven fields of this size stay in a core's second-level cache.
pub const WIDTH: usize = 224;
/// The height of the largest block, with its halo.
pub const HEIGHT: usize = 92;

const HALF: usize = WIDTH / 2;
/// The room before and after a field. No step looks further than four rows, and one more covers the sideways reach.
const GUARD: usize = 5 * WIDTH;
/// The number of `f32`s in a field.
pub const LEN: usize = HEIGHT * WIDTH + 2 * GUARD;

/// Which sites of a block to visit. The block starts on red, so green lies where `x + y` is odd.
#[derive(Clone, Copy)]
pub enum Sites {
    All,
    Green,
    RedAndBlue,
    /// The even columns for 0, and the odd ones for 1.
    Columns(usize),
}

/// One vector of sites: the same row, every second column.
#[derive(Clone, Copy)]
pub struct Site<S> {
    simd: S,
    index: usize,
    odd: usize,
}

/// The surroundings of a [`Site`] in one field. Its fixed size lets the compiler drop the bounds checks.
#[derive(Clone, Copy)]
pub struct Around<'a, S> {
    site: Site<S>,
    window: &'a [f32; 2 * GUARD],
}

impl<S: Simd> Site<S> {
    /// These sites' surroundings in a field.
    #[inline(always)]
    pub fn around(self, field: &[f32]) -> Around<'_, S> {
        Around { site: self, window: field[self.index..].first_chunk().expect("fields have guard rows") }
    }

    /// Writes these sites of a field.
    #[inline(always)]
    pub fn store(self, field: &mut [f32], value: S::f32s) {
        self.store_beside(field, 0, value);
    }

    /// Writes the sites `dx` columns away from these.
    #[inline(always)]
    pub fn store_beside(self, field: &mut [f32], dx: isize, value: S::f32s) {
        value.store_slice(&mut field[self.index + self.offset(dx, 0)..][..S::f32s::LEN]);
    }

    #[inline(always)]
    fn offset(self, dx: isize, dy: isize) -> usize {
        let column = self.odd as isize + dx;
        (GUARD as isize + dy * WIDTH as isize + (column & 1) * HALF as isize + (column >> 1)) as usize
    }
}

impl<S: Simd> Around<'_, S> {
    /// The values `dx` columns and `dy` rows away from the sites.
    #[inline(always)]
    pub fn at(self, dx: isize, dy: isize) -> S::f32s {
        S::f32s::from_slice(self.site.simd, &self.window[self.site.offset(dx, dy)..][..S::f32s::LEN])
    }
}

/// The part of a mosaic that is demosaiced at once, halo included.
#[derive(Clone, Copy)]
pub struct Block<S> {
    /// The instruction set.
    pub simd: S,
    /// Its width, which is even and at most [`WIDTH`].
    pub width: usize,
    /// Its height, which is even and at most [`HEIGHT`].
    pub height: usize,
}

impl<S: Simd> Block<S> {
    /// Visits the rows that are `margin` away from the top and the bottom. Results within `margin` of the sides
    /// are meaningless, and only ever feed other results there.
    #[inline(always)]
    pub fn sweep(self, margin: usize, sites: Sites, mut visit: impl FnMut(Site<S>)) {
        for y in margin..self.height - margin {
            let (even, odd) = match sites {
                Sites::All => (true, true),
                Sites::Green => (y % 2 == 1, y % 2 == 0),
                Sites::Columns(parity) => (parity == 0, parity == 1),
                Sites::RedAndBlue => (y % 2 == 0, y % 2 == 1),
            };
            let indices = (y * WIDTH..y * WIDTH + self.width / 2).step_by(S::f32s::LEN);
            if even {
                for index in indices.clone() {
                    visit(Site { simd: self.simd, index, odd: 0 });
                }
            }
            if odd {
                for index in indices {
                    visit(Site { simd: self.simd, index, odd: 1 });
                }
            }
        }
    }
}

/// Sorts a row of pixels into the even and the odd columns of a field.
#[inline(always)]
pub fn write_row(field: &mut [f32], y: usize, pixels: &[f32]) {
    let (even, odd) = field[GUARD + y * WIDTH..][..WIDTH].split_at_mut(HALF);
    for ((even, odd), pair) in even.iter_mut().zip(odd).zip(pixels.as_chunks::<2>().0) {
        [*even, *odd] = *pair;
    }
}

/// Fills `out` from column `x` of row `y`, taking even columns from one field and odd columns from another.
#[inline(always)]
pub fn read_row<S: Simd>(simd: S, [even, odd]: [&[f32]; 2], x: usize, y: usize, out: &mut [f32]) {
    let even = &even[GUARD + y * WIDTH + x.div_ceil(2)..];
    let odd = &odd[GUARD + y * WIDTH + HALF + x / 2..];
    let (first, second) = if x.is_multiple_of(2) { (even, odd) } else { (odd, even) };
    let lanes = S::f32s::LEN;
    if out.len() < 2 * lanes + 1 {
        for (column, value) in out.iter_mut().enumerate() {
            *value = if column % 2 == 0 { first[column / 2] } else { second[column / 2] };
        }
        return;
    }
    // The last vector overlaps the one before it, in place of a scalar tail.
    let pairs = out.len() / 2;
    for start in (0..pairs).step_by(lanes) {
        let start = start.min(pairs - lanes);
        let (low, high) = S::f32s::from_slice(simd, &first[start..][..lanes])
            .interleave(S::f32s::from_slice(simd, &second[start..][..lanes]));
        low.store_slice(&mut out[2 * start..][..lanes]);
        high.store_slice(&mut out[2 * start + lanes..][..lanes]);
    }
    if out.len() % 2 == 1 {
        out[2 * pairs] = first[pairs];
    }
}
