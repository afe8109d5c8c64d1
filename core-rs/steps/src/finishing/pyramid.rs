//! The Laplacian pyramid (Burt and Adelson 1983), with the filter 1 3 3 1 both ways. It is symmetric about the coarse
//! pixels, so noise is equally strong in every pixel of a scale.

use starpipe_frame::image::{self, Image};
use starpipe_frame::{Border, Context, Origin, Result, SharedFrame, filled_by, read_padded};
use starpipe_kernels::spatial::weighted::sum_rows;
use starpipe_kernels::{Level, Shape, TileMut};
use std::f32::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

/// What a pixel's far and near neighbours weigh in a coarse pixel.
const FAR: f32 = 0.125;
const NEAR: f32 = 0.375;
/// The sigma that white noise of sigma 1 has in the detail of the finest scales. It halves with each further one.
const WHITE_SIGMAS: [f32; 4] = [0.926_18, 0.263_21, 0.115_37, 0.055_95];
/// An orthonormal basis of brightness and two colour differences.
pub const OPPONENT: [[f32; 3]; 3] =
    [[0.577_350_3; 3], [FRAC_1_SQRT_2, 0.0, -FRAC_1_SQRT_2], [0.408_248_3, -0.816_496_6, 0.408_248_3]];

/// A frame as the sum of its finest detail and a frame of half its size.
pub struct Split {
    /// What [`add_doubled`] does not restore from `coarse`.
    pub detail: SharedFrame,
    pub coarse: Arc<Image>,
}

/// The sigma that white noise of sigma 1 has in the detail of a scale, counted from 0.
pub fn white_sigma(scale: usize) -> f32 {
    let known = scale.min(WHITE_SIGMAS.len() - 1);
    WHITE_SIGMAS[known] * 0.5_f32.powi((scale - known) as i32)
}

/// Reads the frame once, to compute its coarse part. The detail is computed on demand.
pub fn split(frame: SharedFrame, context: &Context) -> Result<Split> {
    let level = context.level;
    let coarse = Arc::new(image::collect(&*halved(frame.clone(), level), context)?);
    let subtracted = coarse.clone();
    let detail = filled_by(frame.shape(), frame.overhead(), move |origin, out| {
        frame.fill(origin, out)?;
        add_doubled(&subtracted, -1.0, origin, out, level)
    });
    Ok(Split { detail, coarse })
}

fn halved(source: SharedFrame, level: Level) -> SharedFrame {
    let whole = source.shape();
    let half = Shape { width: whole.width.div_ceil(2), height: whole.height.div_ceil(2), ..whole };
    filled_by(half, source.overhead().with_halo(1), move |origin, out| {
        let shape = out.shape();
        let corner = (2 * origin.x as isize - 1, 2 * origin.y as isize - 1);
        let around = Shape { width: 2 * shape.width + 2, height: 2 * shape.height + 2, ..shape };
        let pixels = read_padded(&*source, corner, origin.channel, around, Border::Repeat)?;
        let pixels = pixels.view();
        let mut line = vec![0.0; around.width];
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                let row = |offset: usize| pixels.row(channel, 2 * y + offset);
                sum_rows(level, &[(FAR, row(0)), (NEAR, row(1)), (NEAR, row(2)), (FAR, row(3))], &mut line);
                let pairs = line.as_chunks::<2>().0;
                for ((value, left), right) in out.row_mut(channel, y).iter_mut().zip(pairs).zip(&pairs[1..]) {
                    *value = FAR * (left[0] + right[1]) + NEAR * (left[1] + right[0]);
                }
            }
        }
        Ok(())
    })
}

/// Adds `factor` times the coarse frame, interpolated to twice its size, to a tile.
pub fn add_doubled(coarse: &Image, factor: f32, origin: Origin, out: &mut TileMut, level: Level) -> Result<()> {
    let shape = out.shape();
    let corner = ((origin.x / 2) as isize - 1, (origin.y / 2) as isize - 1);
    let around = Shape { width: shape.width / 2 + 3, height: shape.height / 2 + 3, ..shape };
    let pixels = read_padded(coarse, corner, origin.channel, around, Border::Repeat)?;
    let pixels = pixels.view();
    let mut line = vec![0.0; around.width];
    let mut doubled = vec![[0.0; 2]; around.width - 1];
    for y in 0..shape.height {
        // Counted in fine rows from the centre of the first coarse row that was read.
        let place = y + origin.y % 2 + 1;
        let lower_share = if place.is_multiple_of(2) { 0.25 } else { 0.75 };
        for channel in 0..shape.channels {
            let upper = (factor * (1.0 - lower_share), pixels.row(channel, place / 2));
            let lower = (factor * lower_share, pixels.row(channel, place / 2 + 1));
            sum_rows(level, &[upper, lower], &mut line);
            for ((pair, left), right) in doubled.iter_mut().zip(&line).zip(&line[1..]) {
                *pair = [0.75 * left + 0.25 * right, 0.25 * left + 0.75 * right];
            }
            let added = &doubled.as_flattened()[origin.x % 2 + 1..];
            out.row_mut(channel, y).iter_mut().zip(added).for_each(|(value, added)| *value += added);
        }
    }
    Ok(())
}
