//! Floats as integers, with subtractive dithering (the FITS standard, 10.2 and appendix I).

use std::sync::LazyLock;

/// The length of the standard's sequence of random numbers.
const RANDOM_COUNT: usize = 10_000;
/// Stands for exactly 0 under `SUBTRACTIVE_DITHER_2`.
pub const ZERO: i32 = -2_147_483_646;

/// The standard's random numbers, which come from Park and Miller's minimal standard generator with the seed 1.
static RANDOM: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let seeds = std::iter::successors(Some(16_807u64), |seed| Some(seed * 16_807 % 2_147_483_647));
    seeds.take(RANDOM_COUNT).map(|seed| (seed as f64 / 2_147_483_647.0) as f32).collect()
});

/// Calls `visit` with successive runs of a tile's pixels: where the run starts, and its dither offsets from 0 to 1.
/// `tile` counts from 0, and `seed` is ZDITHER0.
pub fn in_runs(tile: usize, seed: i64, pixels: usize, mut visit: impl FnMut(usize, &[f32])) {
    let mut choice = (tile as i64 + seed % RANDOM_COUNT as i64 - 1).rem_euclid(RANDOM_COUNT as i64) as usize;
    let mut done = 0;
    while done < pixels {
        let run = &RANDOM[(RANDOM[choice] * 500.0) as usize..];
        visit(done, &run[..run.len().min(pixels - done)]);
        done += run.len();
        choice = (choice + 1) % RANDOM_COUNT;
    }
}
