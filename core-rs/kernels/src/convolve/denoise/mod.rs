//! Denoising of planes whose noise is white, with a sigma of 1.

mod bayes;
mod cosine;

pub use bayes::refine;
pub use cosine::threshold;

/// Where patches of `side` pixels start along `length`: `step` apart, and at the last possible place.
fn patch_starts(length: usize, side: usize, step: usize) -> impl Iterator<Item = usize> {
    (0..length - side).step_by(step).chain([length - side])
}

/// `sum += factor * values`
#[inline(always)]
fn add_scaled<const N: usize>(sum: &mut [f32; N], factor: f32, values: &[f32; N]) {
    for index in 0..N {
        sum[index] += factor * values[index];
    }
}

/// The `N` values from `start` on.
#[inline(always)]
fn array_at<const N: usize>(values: &[f32], start: usize) -> &[f32; N] {
    values[start..].first_chunk().expect("a patch lies within its plane")
}

#[inline(always)]
fn array_at_mut<const N: usize>(values: &mut [f32], start: usize) -> &mut [f32; N] {
    values[start..].first_chunk_mut().expect("a patch lies within its plane")
}

/// The sum of `rows`, each times its factor.
#[inline(always)]
fn weighted_sum<const N: usize>(factors: &[f32], rows: &[[f32; N]]) -> [f32; N] {
    let mut sum = [0.0; N];
    for (&factor, row) in factors.iter().zip(rows) {
        add_scaled(&mut sum, factor, row);
    }
    sum
}
