//! A linear demosaic, after the gradient-corrected interpolation of Malvar, He and Cutler (2004).
//!
//! One colour borrows only detail from another, through weights that add up to zero. So the flux of a star in each
//! channel is that of the sites of that colour. Methods that follow edges lack this, and turn stars towards grey.

use super::field::{self, Around, Block, Sites};
use super::{Colours, by_blocks, load_block};
use crate::{Level, TileMut, TileRef};
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// How many `f32`s of scratch space [`demosaic`] needs.
pub const SCRATCH: usize = 6 * field::LEN;
/// How far the result at a pixel reaches into the mosaic, rounded up to an even number.
pub const HALO: usize = 4;

/// The share of a red or blue site's detail that green borrows. More would sharpen green beyond the truth, and give
/// stars magenta rims.
const DETAIL_TO_GREEN: f32 = 0.45;
/// The share of green's detail that red and blue borrow. Stars are about this bright in them, against green.
const DETAIL_FROM_GREEN: f32 = 0.7;

/// Fills `out` with the channels from `first_channel` on.
///
/// `mosaic` starts on a red site and has an even size. `out` begins at `start` in it, with a [`HALO`] all round.
pub fn demosaic(
    level: Level,
    mosaic: &TileRef,
    start: (usize, usize),
    first_channel: usize,
    out: &mut TileMut,
    scratch: &mut [f32],
) {
    by_blocks(mosaic, start, HALO, out, |source, origin, target| {
        dispatch!(level, simd => demosaic_block(simd, source, origin, first_channel, target, scratch));
    });
}

#[simd]
fn demosaic_block<S: Simd>(
    simd: S,
    mosaic: &TileRef,
    start: (usize, usize),
    first_channel: usize,
    out: &mut TileMut,
    scratch: &mut [f32],
) {
    let fields = scratch.as_chunks_mut::<{ field::LEN }>().0;
    let [cfa, green, difference, opposite, of_row, of_column] = fields.first_chunk_mut().expect("SCRATCH");
    let block = load_block(simd, mosaic, cfa);
    interpolate_green(block, cfa, green, difference);
    if (first_channel, out.shape().channels) != (1, 1) {
        interpolate_red_and_blue(block, [cfa, green, difference], [opposite, of_row, of_column]);
    }
    Colours { cfa, green, opposite, of_row, of_column }.write(simd, start, first_channel, out);
}

/// The sum of the four sites that quarter turns of an offset lead to.
#[inline(always)]
fn sum_of_four<S: Simd>(field: Around<S>, dx: isize, dy: isize) -> S::f32s {
    (field.at(dx, dy) + field.at(-dx, -dy)) + (field.at(-dy, dx) + field.at(dy, -dx))
}

/// Interpolates green at red and blue sites, and stores what is left of those without green's detail.
#[inline(always)]
fn interpolate_green<S: Simd>(block: Block<S>, cfa: &[f32], green: &mut [f32], difference: &mut [f32]) {
    block.sweep(
        2,
        Sites::RedAndBlue,
        #[inline(always)]
        |site| {
            let cfa = site.around(cfa);
            let own = cfa.at(0, 0);
            let detail = own - sum_of_four(cfa, 2, 0) * 0.25;
            let value = sum_of_four(cfa, 1, 0) * 0.25 + detail * DETAIL_TO_GREEN;
            site.store(green, value);
            site.store(difference, own - value * DETAIL_FROM_GREEN);
        },
    );
}

/// Interpolates the differences bilinearly, and adds green's detail again.
#[inline(always)]
fn interpolate_red_and_blue<S: Simd>(
    block: Block<S>,
    [cfa, green, difference]: [&[f32]; 3],
    [opposite, of_row, of_column]: [&mut [f32]; 3],
) {
    block.sweep(
        HALO,
        Sites::RedAndBlue,
        #[inline(always)]
        |site| {
            let borrowed = site.around(green).at(0, 0) * DETAIL_FROM_GREEN;
            site.store(opposite, borrowed + sum_of_four(site.around(difference), 1, 1) * 0.25);
        },
    );
    block.sweep(
        HALO,
        Sites::Green,
        #[inline(always)]
        |site| {
            let borrowed = site.around(cfa).at(0, 0) * DETAIL_FROM_GREEN;
            let difference = site.around(difference);
            site.store(of_row, borrowed + (difference.at(-1, 0) + difference.at(1, 0)) * 0.5);
            site.store(of_column, borrowed + (difference.at(0, -1) + difference.at(0, 1)) * 0.5);
        },
    );
}
