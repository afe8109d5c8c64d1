//! Fourier transforms against a direct DFT.

use starpipe_frame::Context;
use starpipe_kernels::{Shape, Tile};
use starpipe_steps::fourier::fft::{Complex, ComplexFft, RealFft, fast_length};
use std::f32::consts::TAU;

fn noise(shape: Shape, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..shape.samples()).map(|_| 0.1 + 0.2 * random.f32()).collect()
}

/// The transform by its definition, stored by columns.
fn direct_dft(values: &[Complex], width: usize, height: usize) -> Vec<Complex> {
    let term = |u: usize, v: usize| {
        let turns =
            |at: usize| (u * at % width) as f32 / width as f32 + (v * (at / width) % height) as f32 / height as f32;
        values.iter().enumerate().map(|(at, value)| value * Complex::cis(-TAU * turns(at))).sum()
    };
    (0..width * height).map(|index| term(index / height, index % height)).collect()
}

fn assert_close(found: &[Complex], wanted: &[Complex]) {
    assert_eq!(found.len(), wanted.len());
    for (found, wanted) in found.iter().zip(wanted) {
        assert!((found - wanted).norm() < 1e-3, "{found} for {wanted}");
    }
}

#[test]
fn transforms_equal_a_direct_dft_and_invert() {
    let context = Context::new(1 << 30, Default::default());
    for (width, height) in [(1, 1), (1, 6), (7, 1), (8, 8), (37, 18), (20, 35)] {
        let shape = Shape { width, height, channels: 1 };
        let reals = noise(shape, 1);
        let points = shape.samples() as f32;
        let values: Vec<Complex> = reals.iter().zip(noise(shape, 2)).map(|(&re, im)| Complex::new(re, im)).collect();
        let fft = ComplexFft::new(width, height);
        let spectrum = fft.forward(values.clone(), &context).unwrap();
        assert_close(&spectrum, &direct_dft(&values, width, height));
        let back: Vec<Complex> = fft.inverse(spectrum, &context).unwrap().iter().map(|value| value / points).collect();
        assert_close(&back, &values);

        let fft = RealFft::new(width, height);
        let values = reals.iter().map(Complex::from).collect::<Vec<_>>();
        let spectrum = fft.forward(&Tile::new(&*reals, shape), &context).unwrap();
        assert_close(&spectrum, &direct_dft(&values, width, height)[..fft.columns() * height]);
        let mut back = vec![0.0; reals.len()];
        fft.inverse(spectrum, &mut back, &context).unwrap();
        assert_close(&back.iter().map(|value| Complex::from(value / points)).collect::<Vec<_>>(), &values);
    }
}

#[test]
fn fast_lengths_are_even_and_have_small_factors() {
    assert_eq!([0, 7, 13, 121, 1025].map(fast_length), [2, 8, 16, 128, 1080]);
}
