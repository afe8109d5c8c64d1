//! What the tone commands measure of a row.

use super::math::{max, min};
use crate::{LANES, Level};
use fearless_simd::dispatch;

/// The smallest and the largest sample, zeros included.
pub fn range(level: Level, row: &[f32]) -> (f32, f32) {
    let mut low = [f32::MAX; LANES];
    let mut high = [f32::MIN; LANES];
    let (chunks, rest) = row.as_chunks::<LANES>();
    dispatch!(level, _ => for chunk in chunks {
        low = std::array::from_fn(|lane| min(chunk[lane], low[lane]));
        high = std::array::from_fn(|lane| max(chunk[lane], high[lane]));
    });
    (low.iter().chain(rest).copied().fold(f32::MAX, min), high.iter().chain(rest).copied().fold(f32::MIN, max))
}

/// The sums of 1, x, y, x² and xy over the pairs that hold data and whose y is from `low` to `high`.
pub fn regression(level: Level, xs: &[f32], ys: &[f32], (low, high): (f32, f32)) -> [f64; 5] {
    const SUM_LANES: usize = 8;
    let mut sums = [[0.0; SUM_LANES]; 5];
    dispatch!(level, _ => {
        let mut add = |lane: usize, x: f32, y: f32| {
            let is_used = (x != 0.0) & (y != 0.0) & (y >= low) & (y <= high);
            let kept = |value: f32| f64::from(if is_used { value } else { 0.0 });
            let x = kept(x);
            let y = kept(y);
            for (sum, term) in sums.iter_mut().zip([kept(1.0), x, y, x * x, x * y]) {
                sum[lane] += term;
            }
        };
        let (xs, x_rest) = xs.as_chunks::<SUM_LANES>();
        let (ys, y_rest) = ys.as_chunks::<SUM_LANES>();
        for (xs, ys) in xs.iter().zip(ys) {
            for lane in 0..SUM_LANES {
                add(lane, xs[lane], ys[lane]);
            }
        }
        x_rest.iter().zip(y_rest).for_each(|(&x, &y)| add(0, x, y));
    });
    sums.map(|lanes| lanes.iter().sum())
}
