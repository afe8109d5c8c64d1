//! Ratio Corrected Demosaicing, the method of Luis Sanz Rodríguez.
//!
//! Green is interpolated along the direction with less high-frequency energy, corrected by the ratio of local
//! brightness. Red and blue follow as differences from green: first along the diagonals, then along the axes.

use crate::bayer::field::{self, Around, Block, Sites};
use crate::bayer::{self, Colours};
use crate::{Level, TileMut, TileRef};
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// How many `f32`s of scratch space [`demosaic`] needs.
pub const SCRATCH: usize = 7 * field::LEN;

/// Keeps divisions finite on flat areas, at about the step of a 16-bit sensor.
const EPSILON: f32 = 1e-5;

type Direction = (isize, isize);
const AXES: [Direction; 2] = [(0, 1), (1, 0)];
const DIAGONALS: [Direction; 2] = [(1, 1), (-1, 1)];

/// How far the result at a pixel reaches into the mosaic, rounded up to an even number.
pub fn halo(first_channel: usize, channels: usize) -> usize {
    if (first_channel, channels) == (1, 1) { 6 } else { 10 }
}

/// Fills `out` with the channels from `first_channel` on.
///
/// `mosaic` starts on a red site and has an even size. `out` begins at `start` in it, with a [`halo`] all round.
/// `red_column` is the parity of red's column in the whole frame.
pub fn demosaic(
    level: Level,
    mosaic: &TileRef,
    red_column: usize,
    start: (usize, usize),
    first_channel: usize,
    out: &mut TileMut,
    scratch: &mut [f32],
) {
    let halo = halo(first_channel, out.shape().channels);
    bayer::by_blocks(mosaic, start, halo, out, |source, origin, target| {
        dispatch!(level, simd => demosaic_block(simd, source, red_column, origin, first_channel, target, scratch));
    });
}

#[simd]
fn demosaic_block<S: Simd>(
    simd: S,
    mosaic: &TileRef,
    red_column: usize,
    start: (usize, usize),
    first_channel: usize,
    out: &mut TileMut,
    scratch: &mut [f32],
) {
    let fields = scratch.as_chunks_mut::<{ field::LEN }>().0;
    let [cfa, first, second, axis_bias, diagonal_bias, green, opposite] = fields.first_chunk_mut().expect("SCRATCH");
    let block = bayer::load_block(simd, mosaic, cfa);

    measure_energy(block, Sites::All, AXES, cfa, [first, second]);
    measure_bias(block, Sites::All, AXES, [first, second], axis_bias);
    interpolate_green(block, cfa, axis_bias, first, green);
    let shape = out.shape();
    if (first_channel, shape.channels) != (1, 1) {
        // Diagonal energy is measured in the frame's odd columns and copied to the even ones before them, which
        // reproduces Siril's output.
        measure_energy(block, Sites::Columns(1 - red_column), DIAGONALS, cfa, [first, second]);
        measure_bias(block, Sites::RedAndBlue, DIAGONALS, [first, second], diagonal_bias);
        interpolate_opposite(block, cfa, green, diagonal_bias, opposite);
        interpolate_at_green(block, [cfa, green, opposite], axis_bias, [first, second]);
    }
    Colours { cfa, green, opposite, of_row: first, of_column: second }.write(simd, start, first_channel, out);
}

/// Stores the square of the high-frequency detail along each of two directions.
#[inline(always)]
fn measure_energy<S: Simd>(
    block: Block<S>,
    sites: Sites,
    directions: [Direction; 2],
    cfa: &[f32],
    mut energies: [&mut [f32]; 2],
) {
    block.sweep(
        3,
        sites,
        #[inline(always)]
        |site| {
            for (energy, direction) in energies.iter_mut().zip(directions) {
                let detail = high_pass(site.around(cfa), direction);
                site.store(energy, detail * detail);
                if let Sites::Columns(_) = sites {
                    site.store_beside(energy, -1, detail * detail);
                }
            }
        },
    );
}

/// The share of high-frequency energy that lies along the first of two directions: 1 means "follow the second".
#[inline(always)]
fn measure_bias<S: Simd>(
    block: Block<S>,
    sites: Sites,
    [a, b]: [Direction; 2],
    energies: [&[f32]; 2],
    bias: &mut [f32],
) {
    block.sweep(
        4,
        sites,
        #[inline(always)]
        |site| {
            let along_a = sum_of_three(site.around(energies[0]), a);
            let along_b = sum_of_three(site.around(energies[1]), b);
            site.store(bias, along_a / (along_a + along_b));
        },
    );
}

/// A high-pass filter that is blind to a constant colour difference, so it sees edges and not the mosaic.
#[inline(always)]
fn high_pass<S: Simd>(cfa: Around<S>, (dx, dy): Direction) -> S::f32s {
    let near = cfa.at(-dx, -dy) + cfa.at(dx, dy);
    let middle = cfa.at(-2 * dx, -2 * dy) + cfa.at(2 * dx, 2 * dy);
    let far = cfa.at(-3 * dx, -3 * dy) + cfa.at(3 * dx, 3 * dy);
    far - near + (cfa.at(0, 0) * 2.0 - middle) * 3.0
}

#[inline(always)]
fn sum_of_three<S: Simd>(energy: Around<S>, (dx, dy): Direction) -> S::f32s {
    (energy.at(-dx, -dy) + energy.at(0, 0) + energy.at(dx, dy)).max(EPSILON * EPSILON)
}

/// Mixes two directional estimates by the site's bias, or by its neighbours' where they are more decided.
#[inline(always)]
fn mix<S: Simd>(bias: Around<S>, first: S::f32s, second: S::f32s) -> S::f32s {
    let own = bias.at(0, 0);
    let neighbours = (bias.at(-1, -1) + bias.at(1, -1) + bias.at(-1, 1) + bias.at(1, 1)) * 0.25;
    let chosen = (own - 0.5).abs().simd_lt((neighbours - 0.5).abs()).select(neighbours, own);
    first + (second - first) * chosen
}

/// An estimate from one side of a site, and the gradient that argues against it.
struct Side<S: Simd> {
    estimate: S::f32s,
    gradient: S::f32s,
}

/// Weighs the estimates from the two ends of a direction against each other's gradients.
#[inline(always)]
fn both_sides<S: Simd>((dx, dy): Direction, side: impl Fn(isize, isize) -> Side<S>) -> S::f32s {
    let before = side(-dx, -dy);
    let after = side(dx, dy);
    (before.estimate * after.gradient + after.estimate * before.gradient) / (before.gradient + after.gradient)
}

/// Interpolates green at red and blue sites.
#[inline(always)]
fn interpolate_green<S: Simd>(block: Block<S>, cfa: &[f32], bias: &[f32], brightness: &mut [f32], green: &mut [f32]) {
    block.sweep(
        3,
        Sites::RedAndBlue,
        #[inline(always)]
        |site| {
            let cfa = site.around(cfa);
            let sides = cfa.at(0, -1) + cfa.at(0, 1) + cfa.at(-1, 0) + cfa.at(1, 0);
            let corners = cfa.at(-1, -1) + cfa.at(1, -1) + cfa.at(-1, 1) + cfa.at(1, 1);
            // The magnitude keeps the ratio below bounded where calibration left the sky around zero.
            site.store(brightness, (cfa.at(0, 0) + sides * 0.5 + corners * 0.25).abs() + EPSILON);
        },
    );
    block.sweep(
        5,
        Sites::RedAndBlue,
        #[inline(always)]
        |site| {
            let cfa = site.around(cfa);
            let brightness = site.around(brightness);
            let [vertical, horizontal] = along(
                AXES,
                #[inline(always)]
                |direction| {
                    both_sides::<S>(
                        direction,
                        #[inline(always)]
                        |dx, dy| {
                            let here = brightness.at(0, 0);
                            let next = cfa.at(dx, dy);
                            let two = cfa.at(2 * dx, 2 * dy);
                            Side {
                                estimate: next * (here + here) / (here + brightness.at(2 * dx, 2 * dy)),
                                gradient: (next - cfa.at(-dx, -dy)).abs()
                                    + (cfa.at(0, 0) - two).abs()
                                    + (next - cfa.at(3 * dx, 3 * dy)).abs()
                                    + (two - cfa.at(4 * dx, 4 * dy)).abs()
                                    + EPSILON,
                            }
                        },
                    )
                },
            );
            site.store(green, mix(site.around(bias), vertical, horizontal));
        },
    );
}

#[inline(always)]
fn along<T>([first, second]: [Direction; 2], estimate: impl Fn(Direction) -> T) -> [T; 2] {
    [estimate(first), estimate(second)]
}

/// The difference between `colour` and green, from the neighbours along a direction. `guide` holds green at the site.
#[inline(always)]
fn colour_difference<S: Simd>(direction: Direction, colour: Around<S>, green: Around<S>, guide: Around<S>) -> S::f32s {
    both_sides::<S>(
        direction,
        #[inline(always)]
        |dx, dy| Side {
            estimate: colour.at(dx, dy) - green.at(dx, dy),
            gradient: (colour.at(dx, dy) - colour.at(-dx, -dy)).abs()
                + (colour.at(dx, dy) - colour.at(3 * dx, 3 * dy)).abs()
                + (guide.at(0, 0) - guide.at(2 * dx, 2 * dy)).abs()
                + EPSILON,
        },
    )
}

/// Interpolates blue at red sites, and red at blue sites.
#[inline(always)]
fn interpolate_opposite<S: Simd>(block: Block<S>, cfa: &[f32], green: &[f32], bias: &[f32], opposite: &mut [f32]) {
    block.sweep(
        7,
        Sites::RedAndBlue,
        #[inline(always)]
        |site| {
            let cfa = site.around(cfa);
            let green = site.around(green);
            let falling = colour_difference(DIAGONALS[0], cfa, green, green);
            let rising = colour_difference(DIAGONALS[1], cfa, green, green);
            site.store(opposite, green.at(0, 0) + mix(site.around(bias), falling, rising));
        },
    );
}

/// Interpolates both other colours at green sites: the one measured in their row, and the one measured in their column.
#[inline(always)]
fn interpolate_at_green<S: Simd>(
    block: Block<S>,
    [cfa, green, opposite]: [&[f32]; 3],
    bias: &[f32],
    [row_colour, column_colour]: [&mut [f32]; 2],
) {
    block.sweep(
        10,
        Sites::Green,
        #[inline(always)]
        |site| {
            let cfa = site.around(cfa);
            let green = site.around(green);
            let opposite = site.around(opposite);
            let bias = site.around(bias);
            let vertical = colour_difference(AXES[0], opposite, green, cfa);
            let horizontal = colour_difference(AXES[1], cfa, green, cfa);
            let of_row = cfa.at(0, 0) + mix(bias, vertical, horizontal);
            let vertical = colour_difference(AXES[0], cfa, green, cfa);
            let horizontal = colour_difference(AXES[1], opposite, green, cfa);
            let of_column = cfa.at(0, 0) + mix(bias, vertical, horizontal);
            site.store(row_colour, of_row);
            site.store(column_colour, of_column);
        },
    );
}
