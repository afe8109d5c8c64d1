use crate::support::{Image, assert_close, image, levels, unset};
use starpipe_kernels::Level;
use starpipe_kernels::bayer::photometric::{self, HALO};

/// Larger than one of the kernel's blocks each way, and no multiple of a vector.
const WIDTH: usize = 531;
const HEIGHT: usize = 157;

fn demosaic(level: Level, mosaic: &Image, first_channel: usize, channels: usize) -> Image {
    let mut out = unset(WIDTH, HEIGHT, channels);
    // Scratch space is reused, so what it held before must not matter.
    let mut scratch = vec![f32::NAN; photometric::SCRATCH];
    photometric::demosaic(level, &mosaic.view(), (HALO, HALO), first_channel, &mut out.view_mut(), &mut scratch);
    out
}

fn plain_green(mosaic: &Image, x: usize, y: usize) -> f32 {
    let weight = |dx: usize, dy: usize| match (dx.min(dy), dx.max(dy)) {
        (0, 0) => 0.45,
        (0, 1) => 0.25,
        (0, 2) => -0.45 / 4.0,
        _ => 0.0,
    };
    let window = (y - 2..=y + 2).flat_map(|row| (x - 2..=x + 2).map(move |column| (column, row)));
    let sum: f32 =
        window.map(|(column, row)| weight(column.abs_diff(x), row.abs_diff(y)) * mosaic.row(0, row)[column]).sum();
    if (x + y) % 2 == 1 { mosaic.row(0, y)[x] } else { sum }
}

fn plain(mosaic: &Image, x: usize, y: usize, channel: usize) -> f32 {
    if channel == 1 {
        return plain_green(mosaic, x, y);
    }
    let window = (y - 1..=y + 1).flat_map(|row| (x - 1..=x + 1).map(move |column| (column, row)));
    let differences: Vec<f32> = window
        .filter(|&(column, row)| column % 2 + row % 2 == channel)
        .map(|(column, row)| mosaic.row(0, row)[column] - 0.7 * plain_green(mosaic, column, row))
        .collect();
    0.7 * plain_green(mosaic, x, y) + differences.iter().sum::<f32>() / differences.len() as f32
}

#[test]
fn every_level_gives_the_plain_filter_for_all_channels_and_for_each() {
    let mut random = fastrand::Rng::with_seed(1);
    let mosaic = image(WIDTH + 2 * HALO + 1, HEIGHT + 2 * HALO + 1, 1, |_, _, _| 0.1 + 0.5 * random.f32());
    for (first, channels) in [(0, 3), (0, 1), (1, 1), (2, 1)] {
        let wanted =
            image(WIDTH, HEIGHT, channels, |x, y, channel| plain(&mosaic, x + HALO, y + HALO, first + channel));
        for level in levels() {
            assert_close(&demosaic(level, &mosaic, first, channels), &wanted, 1e-5, (level, first));
        }
    }
}
