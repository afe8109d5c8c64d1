use fastrand::Rng;
use fearless_simd::Simd;
use starpipe_kernels::{Level, Shape, Tile, best_level};
use std::io::Write;
use std::sync::Once;

pub type Image = Tile<Vec<f32>>;

/// Every level that this CPU can run. The others are reported as skipped.
pub fn levels() -> Vec<Level> {
    let best = best_level();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let known = [
        ("SSE2", best.as_sse2().map(Simd::level)),
        ("SSE4.2", best.as_sse4_2().map(Simd::level)),
        ("AVX2", best.as_avx2().map(Simd::level)),
        ("AVX-512", best.as_avx512().map(Simd::level)),
    ];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let known = [("native", Some(fearless_simd::dispatch!(best, simd => Simd::level(simd))))];

    static REPORT: Once = Once::new();
    REPORT.call_once(|| {
        for (name, _) in known.iter().filter(|(_, level)| level.is_none()) {
            // The test harness would swallow `eprintln!`.
            writeln!(std::io::stderr(), "skipped: this CPU lacks {name}").ok();
        }
    });
    known.into_iter().filter_map(|(_, level)| level).collect()
}

/// `pixel` is given the column, the row and the channel.
pub fn image(width: usize, height: usize, channels: usize, mut pixel: impl FnMut(usize, usize, usize) -> f32) -> Image {
    let shape = Shape { width, height, channels };
    let samples = (0..shape.samples()).map(|at| pixel(at % width, at / width / channels, at / width % channels));
    Tile::new(samples.collect(), shape)
}

/// An output whose every pixel fails a comparison until it is set.
pub fn unset(width: usize, height: usize, channels: usize) -> Image {
    image(width, height, channels, |_, _, _| f32::NAN)
}

pub fn normal(random: &mut Rng) -> f32 {
    ((-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()) as f32
}

#[track_caller]
pub fn assert_close(found: &Image, wanted: &Image, tolerance: f32, what: impl std::fmt::Debug) {
    let Shape { width, channels, .. } = wanted.shape();
    assert_eq!(found.shape(), wanted.shape());
    for (at, (found, wanted)) in found.data().iter().zip(wanted.data()).enumerate() {
        let place = (at % width, at / width / channels, at / width % channels);
        assert!((found - wanted).abs() <= tolerance, "{what:?}: {found} for {wanted} at (x, y, channel) {place:?}");
    }
}

/// Uniform noise from 0 to 1.
pub fn random_image(width: usize, height: usize, channels: usize, seed: u64) -> Image {
    let mut random = Rng::with_seed(seed);
    image(width, height, channels, |_, _, _| random.f32())
}

/// One pixel in double precision, which the plain versions work in.
pub fn at(image: &Image, x: usize, y: usize, channel: usize) -> f64 {
    image.row(channel, y)[x].into()
}

/// Compares a kernel's values with those of its plain version. Above 1, `tolerance` is relative.
#[track_caller]
pub fn assert_near(found: &[f32], wanted: &[f64], tolerance: f64, what: impl std::fmt::Debug) {
    assert_eq!(found.len(), wanted.len(), "{what:?}");
    for (index, (&found, wanted)) in found.iter().zip(wanted).enumerate() {
        let error = (f64::from(found) - wanted).abs();
        assert!(error <= tolerance * wanted.abs().max(1.0), "{what:?}: {found} for {wanted} at {index}");
    }
}
