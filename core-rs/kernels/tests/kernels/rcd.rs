use crate::support::{Image, assert_close, image, levels, unset};
use starpipe_kernels::{Level, rcd};

/// Larger than one of the kernel's blocks each way, and no multiple of a vector.
const SIZE: (usize, usize) = (531, 157);
const HALO: usize = 10;

fn mosaic(mut scene: impl FnMut(usize, usize, usize) -> f32) -> Image {
    image(SIZE.0 + 2 * HALO + 1, SIZE.1 + 2 * HALO + 1, 1, |x, y, _| scene(x, y, x % 2 + y % 2))
}

fn noise() -> Image {
    let mut random = fastrand::Rng::with_seed(1);
    mosaic(|_, _, _| 0.1 + 0.5 * random.f32())
}

fn demosaic(level: Level, mosaic: &Image, first_channel: usize, channels: usize) -> Image {
    let mut out = unset(SIZE.0, SIZE.1, channels);
    // Scratch space is reused, so what it held before must not matter.
    let mut scratch = vec![f32::NAN; rcd::SCRATCH];
    rcd::demosaic(level, &mosaic.view(), 0, (HALO, HALO), first_channel, &mut out.view_mut(), &mut scratch);
    out
}

#[track_caller]
fn assert_restores(scene: impl Fn(usize, usize, usize) -> f32, tolerance: f32) {
    let wanted = image(SIZE.0, SIZE.1, 3, |x, y, channel| scene(x + HALO, y + HALO, channel));
    for level in levels() {
        assert_close(&demosaic(level, &mosaic(&scene), 0, 3), &wanted, tolerance, level);
    }
}

#[test]
fn restores_a_flat_colour() {
    assert_restores(|_, _, channel| [0.6, 0.3, 0.1][channel], 1e-6);
    assert_restores(|_, _, channel| [-0.01, 0.0, 0.01][channel], 1e-6);
}

#[test]
fn restores_a_gradient() {
    assert_restores(|x, y, channel| [0.4, 0.3, 0.2][channel] + 0.0005 * x as f32 + 0.001 * y as f32, 5e-5);
}

/// Bilinear interpolation would be off by a quarter of the step, and would colour the edges.
#[test]
fn follows_grey_edges_along_either_axis() {
    assert_restores(|x, _, _| if x / 13 % 2 == 0 { 0.2 } else { 0.8 }, 1e-3);
    assert_restores(|_, y, _| if y / 13 % 2 == 0 { 0.2 } else { 0.8 }, 1e-3);
}

#[test]
fn keeps_every_measured_sample() {
    let mosaic = noise();
    let wanted = image(SIZE.0, SIZE.1, 1, |x, y, _| mosaic.row(0, y + HALO)[x + HALO]);
    for level in levels() {
        let out = demosaic(level, &mosaic, 0, 3);
        assert_close(&image(SIZE.0, SIZE.1, 1, |x, y, _| out.row(x % 2 + y % 2, y)[x]), &wanted, 0.0, level);
    }
}

#[test]
fn all_levels_agree_and_one_channel_equals_that_of_all_three() {
    let mosaic = noise();
    let wanted = demosaic(levels()[0], &mosaic, 0, 3);
    for level in levels() {
        assert_close(&demosaic(level, &mosaic, 0, 3), &wanted, 1e-5, level);
        for channel in 0..3 {
            let wanted = image(SIZE.0, SIZE.1, 1, |x, y, _| wanted.row(channel, y)[x]);
            assert_close(&demosaic(level, &mosaic, channel, 1), &wanted, 1e-5, (level, channel));
        }
    }
}

/// Green favours no direction, so a slip in one of its offsets shows as a difference.
#[test]
fn green_commutes_with_transposing() {
    const SIDE: usize = 100;
    let mosaic = noise();
    let transposed =
        image(mosaic.shape().width, mosaic.shape().height, 1, |x, y, _| mosaic.row(0, x % (SIDE + 2 * HALO))[y]);
    for level in levels() {
        let (plain, turned) = (demosaic(level, &mosaic, 1, 1), demosaic(level, &transposed, 1, 1));
        let wanted = image(SIDE, SIDE, 1, |x, y, channel| plain.row(channel, y)[x]);
        assert_close(&image(SIDE, SIDE, 1, |x, y, channel| turned.row(channel, x)[y]), &wanted, 1e-5, level);
    }
}

/// Red and blue take their diagonal detail from the odd columns, so for them only up and down are alike.
#[test]
fn all_channels_commute_with_turning_upside_down() {
    let mosaic = noise();
    let shape = mosaic.shape();
    // About an even row, which keeps the pattern.
    let mirrored = image(shape.width, shape.height, 1, |x, y, _| mosaic.row(0, (shape.height - 2).abs_diff(y))[x]);
    let (width, rows) = SIZE;
    for level in levels() {
        let (plain, turned) = (demosaic(level, &mosaic, 0, 3), demosaic(level, &mirrored, 0, 3));
        let wanted = image(width, rows, 3, |x, y, channel| plain.row(channel, y)[x]);
        assert_close(
            &image(width, rows, 3, |x, y, channel| turned.row(channel, rows - 1 - y)[x]),
            &wanted,
            1e-5,
            level,
        );
    }
}
