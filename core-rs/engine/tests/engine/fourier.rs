//! Transforms against a direct DFT, and filters against themselves in other tiles.

use crate::support::{AMPLE, Folder, context, noise, open, pixels, recipe};
use serde_json::json;
use starpipe_frame::{Origin, read};
use starpipe_kernels::{Shape, Tile};
use starpipe_steps::fourier::fft::{Complex, ComplexFft, RealFft, fast_length};
use std::f32::consts::TAU;

/// By columns.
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
    let context = context(AMPLE);
    for (width, height) in [(1, 1), (1, 6), (7, 1), (8, 8), (37, 18), (20, 35)] {
        let shape = Shape { width, height, channels: 1 };
        let (reals, points) = (noise(shape, 1), shape.samples() as f32);
        let values: Vec<Complex> = reals.iter().zip(noise(shape, 2)).map(|(&re, im)| Complex::new(re, im)).collect();
        let fft = ComplexFft::new(width, height);
        let spectrum = fft.forward(values.clone(), &context).unwrap();
        assert_close(&spectrum, &direct_dft(&values, width, height));
        let back: Vec<Complex> = fft.inverse(spectrum, &context).unwrap().iter().map(|value| value / points).collect();
        assert_close(&back, &values);

        let (fft, values) = (RealFft::new(width, height), reals.iter().map(Complex::from).collect::<Vec<_>>());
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

#[test]
fn a_filtered_pixel_does_not_depend_on_its_tile() {
    let (folder, context, shape) = (Folder::new(), context(AMPLE), Shape { width: 90, height: 40, channels: 3 });
    let path = folder.image("in.fit", shape, &noise(shape, 3));
    for step in [
        json!({ "kind": "unsharp", "sigma": 2, "amount": 1 }),
        json!({ "kind": "convolve", "kernel": { "form": "table", "width": 3, "weights": [1, 2, 3, 0, 5, 1, 7, 2, 1] } }),
        json!({ "kind": "bilateral", "radius": 3, "spatialSigma": 2, "levelSigma": 0.1 }),
        json!({ "kind": "guided", "others": [], "radius": 2, "sigma": 0.05 }),
    ] {
        let frame = open(&recipe(&path, json!([step])), &context);
        let whole = pixels(&*frame);
        for (x, y, width) in [(0, 0, 1), (30, 17, 20), (87, 39, 3)] {
            let tile = read(&*frame, Origin { x, y, channel: 1 }, Shape { width, height: 1, channels: 1 }).unwrap();
            assert_eq!(tile.view().row(0, 0), &whole[(shape.height + y) * shape.width + x..][..width], "{step}");
        }
    }
}
