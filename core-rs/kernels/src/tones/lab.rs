//! CIE L*a*b*, with L* from 0 to 1.

use super::math::{cbrt, max, pow, unit};
use super::{Rows, dot, map_channels, map_pixels, map_row, measure_pixels, transform};
use crate::Level;

/// A white point, as the matrix from linear sRGB to XYZ in fractions of that white's.
#[derive(Clone, Copy)]
pub struct White([[f32; 3]; 3]);

/// The white of sRGB.
pub const D65: White =
    White([[0.433_953, 0.376_219, 0.189_828], [0.212_671, 0.715_160, 0.072_169], [0.017_758, 0.109_477, 0.872_765]]);
/// The white of ICC profiles, to which sRGB is adapted by the Bradford transform.
pub const D50: White =
    White([[0.452_238, 0.399_400, 0.148_362], [0.222_493, 0.716_887, 0.060_620], [0.016_875, 0.117_659, 0.865_466]]);

const FROM_D65: [[f32; 3]; 3] = inverse(D65.0);

const fn inverse(m: [[f32; 3]; 3]) -> [[f32; 3]; 3] {
    const fn cofactor(m: [[f32; 3]; 3], row: usize, column: usize) -> f32 {
        let a = (row + 1) % 3;
        let b = (row + 2) % 3;
        let c = (column + 1) % 3;
        let d = (column + 2) % 3;
        m[a][c] * m[b][d] - m[a][d] * m[b][c]
    }
    let determinant = m[0][0] * cofactor(m, 0, 0) + m[0][1] * cofactor(m, 0, 1) + m[0][2] * cofactor(m, 0, 2);
    let mut result = m;
    let mut index = 0;
    while index < 9 {
        result[index % 3][index / 3] = cofactor(m, index / 3, index % 3) / determinant;
        index += 1;
    }
    result
}

/// The cube root below which the standard's f is a straight line.
const KNEE: f32 = 6.0 / 29.0;
/// The slope of that line.
const SLOPE: f32 = 1.0 / (3.0 * KNEE * KNEE);
/// Its value at black.
const BLACK: f32 = 4.0 / 29.0;

/// The standard's f, less its value at black, so that dark pixels keep their precision.
#[inline(always)]
fn compress(value: f32) -> f32 {
    let root = cbrt(max(value, KNEE * KNEE * KNEE));
    if value > KNEE * KNEE * KNEE { root - BLACK } else { value * SLOPE }
}

#[inline(always)]
fn expand(value: f32) -> f32 {
    let root = value + BLACK;
    if root > KNEE { root * root * root } else { value * (1.0 / SLOPE) }
}

/// Turns the sRGB encoding into linear light.
pub fn decode(level: Level, rows: &mut Rows) {
    for row in rows {
        map_row(
            level,
            row,
            #[inline(always)]
            |value| {
                let curved = pow((value + 0.055) * (1.0 / 1.055), 2.4);
                if value > 0.04045 { curved } else { value * (1.0 / 12.92) }
            },
        );
    }
}

/// Turns linear light into the sRGB encoding, clipped to the range from 0 to 1.
pub fn encode(level: Level, rows: &mut Rows) {
    for row in rows {
        map_row(
            level,
            row,
            #[inline(always)]
            |value| {
                // The power 1/2.4 is 1/3 + 1/12.
                let root = cbrt(max(value, 0.003));
                let curved = 1.055 * root * root.sqrt().sqrt() - 0.055;
                unit(if value > 0.003_130_8 { curved } else { value * 12.92 })
            },
        );
    }
}

/// Turns linear light into L*, a* and b*.
pub fn from_linear(level: Level, rows: &mut Rows, White(matrix): White) {
    map_pixels(
        level,
        rows,
        [],
        #[inline(always)]
        move |pixel, []| {
            let [x, y, z] = map_channels(transform(&matrix, pixel), compress);
            [1.16 * y, 500.0 * (x - y), 200.0 * (y - z)]
        },
    );
}

/// The L* of linear light, under D65.
pub fn lightness(level: Level, rows: &Rows) -> Vec<f32> {
    measure_pixels(
        level,
        rows,
        #[inline(always)]
        |pixel| 1.16 * compress(dot(D65.0[1], pixel)),
    )
}

/// Gives linear light another L*, and keeps its a* and b*.
pub fn relight(level: Level, rows: &mut Rows, lightness: &[f32]) {
    map_pixels(
        level,
        rows,
        [lightness],
        #[inline(always)]
        |pixel, [wanted]| {
            let compressed = map_channels(transform(&D65.0, pixel), compress);
            let shift = wanted * (1.0 / 1.16) - compressed[1];
            let [x, y, z] = compressed;
            let relit = [expand(x + shift), expand(y + shift), expand(z + shift)];
            map_channels(transform(&FROM_D65, relit), unit)
        },
    );
}
