//! Tone curves and colour models. They work a row at a time, in loops without branches that the compiler vectorises.

pub mod colour;
pub mod hyperbolic;
pub mod lab;
pub mod math;
pub mod sums;

use crate::Level;
use fearless_simd::dispatch;

/// One row of red, green and blue, or of another model's three components.
pub type Rows<'a> = [&'a mut [f32]; 3];

/// Replaces each sample by `function(sample)`.
pub fn map_row(level: Level, row: &mut [f32], function: impl Fn(f32) -> f32 + Copy) {
    dispatch!(level, _ => {
        #[allow(clippy::redundant_locals, reason = "a copy keeps the function's constants in registers")]
        let function = function;
        for value in row {
            *value = function(*value);
        }
    });
}

/// Replaces each pixel by `function(pixel, the pixel's values in beside)`.
#[allow(clippy::needless_range_loop, reason = "the index runs through several rows")]
fn map_pixels<const N: usize>(
    level: Level,
    [red, green, blue]: &mut Rows,
    beside: [&[f32]; N],
    function: impl Fn([f32; 3], [f32; N]) -> [f32; 3] + Copy,
) {
    dispatch!(level, _ => {
        #[allow(clippy::redundant_locals, reason = "a copy keeps the function's constants in registers")]
        let function = function;
        let width = red.len();
        let red = &mut red[..width];
        let green = &mut green[..width];
        let blue = &mut blue[..width];
        let beside: [&[f32]; N] = std::array::from_fn(|row| &beside[row][..width]);
        for x in 0..width {
            [red[x], green[x], blue[x]] = function([red[x], green[x], blue[x]], std::array::from_fn(|row| beside[row][x]));
        }
    });
}

/// Gives `function(pixel)` for each pixel.
fn measure_pixels(level: Level, [red, green, blue]: &Rows, function: impl Fn([f32; 3]) -> f32 + Copy) -> Vec<f32> {
    let mut values = vec![0.0; red.len()];
    dispatch!(level, _ => {
        #[allow(clippy::redundant_locals, reason = "a copy keeps the function's constants in registers")]
        let function = function;
        for (value, ((&red, &green), &blue)) in values.iter_mut().zip(red.iter().zip(&**green).zip(&**blue)) {
            *value = function([red, green, blue]);
        }
    });
    values
}

#[inline(always)]
fn map_channels([a, b, c]: [f32; 3], function: impl Fn(f32) -> f32) -> [f32; 3] {
    [function(a), function(b), function(c)]
}

#[inline(always)]
fn dot(a: [f32; 3], b: [f32; 3]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
fn transform(matrix: &[[f32; 3]; 3], pixel: [f32; 3]) -> [f32; 3] {
    [dot(matrix[0], pixel), dot(matrix[1], pixel), dot(matrix[2], pixel)]
}
