//! Pixel arithmetic, written once over portable SIMD. Nothing here knows of files or threads.
//!
//! - A [`Level`] is the instruction set that a kernel is to use. [`best_level`] gives this CPU's.
//! - A [`Tile`] is a rectangle of `f32` pixels with a [`Shape`]. It is borrowed as a [`TileRef`] or a [`TileMut`].
//!
//! In a tile, 1 is full scale and exactly 0 means "no data". A pixel's result never depends on how the image was cut
//! into tiles. Tests hold each kernel to a plain version at every level.

pub mod bayer;
pub mod clipping;
pub mod codec;
pub mod combine;
pub mod convolve;
pub mod periodic;
pub mod pointwise;
pub mod rcd;
pub mod running;
pub mod spatial;
pub mod spikes;
pub mod stars;
mod tile;
pub mod tones;
pub mod warp;

pub use fearless_simd::Level;
pub use tile::{Shape, Tile, TileMut, TileRef};

/// The widest vector of any level, in `f32`s. Buffers padded to a multiple of this need no scalar tail.
pub const LANES: usize = 16;

/// The best instruction set of this CPU.
pub fn best_level() -> Level {
    static LEVEL: std::sync::OnceLock<Level> = std::sync::OnceLock::new();
    *LEVEL.get_or_init(Level::new)
}

/// The vector that starts at `values[start]`.
#[inline(always)]
fn load<S: fearless_simd::Simd>(simd: S, values: &[f32], start: usize) -> S::f32s {
    use fearless_simd::SimdBase;
    S::f32s::from_slice(simd, &values[start..][..S::f32s::LEN])
}

/// Asks for the cache line of `values[index]` ahead of its use. The index may be out of bounds.
#[inline(always)]
fn prefetch(values: &[f32], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 CPU has it.
    #[allow(unsafe_code)]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, index);
}

#[inline(always)]
fn prefetch_all(values: &[f32]) {
    (0..values.len()).step_by(LANES).for_each(|index| prefetch(values, index));
}
