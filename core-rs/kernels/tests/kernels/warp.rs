use crate::support::{Image, assert_close, image, levels, unset};
use starpipe_kernels::Level;
use starpipe_kernels::warp::{Filter, Interpolation, Projection, RINGING, Source, warp};
use std::f64::consts::PI;

/// Wider than one of the kernel's spans.
const SIZE: (usize, usize) = (301, 40);
const PADDING: usize = 16;
/// Entries are multiples of 1/128, the step of the filter tables, so that no position is rounded.
const TURNED: [f32; 9] = [127.0 / 128.0, -5.0 / 128.0, 3.25, 5.0 / 128.0, 127.0 / 128.0, -6.5, 0.0, 0.0, 1.0];
const FLIPPED: [f32; 9] = [-1.0, 1.0 / 128.0, 297.75, -1.0 / 128.0, -1.0, 41.125, 0.0, 0.0, 1.0];
/// Too steep for the two-pass way.
const STEEP: [f32; 9] = [0.75, -0.625, 60.25, 0.625, 0.75, -80.5, 0.0, 0.0, 1.0];
const SLANTED: [f32; 9] = [0.90625, -0.421875, 20.25, 0.421875, 0.90625, -50.5, 0.0, 0.0, 1.0];
const HALVED: [f32; 9] = [0.5, 0.0, 20.25, 0.0, 0.5, 3.125, 0.0, 0.0, 1.0];

fn padded(channels: usize, pixel: impl FnMut(usize, usize, usize) -> f32) -> Image {
    image(SIZE.0 + 2 * PADDING, SIZE.1 + 2 * PADDING, channels, pixel)
}

/// A noisy sky with single bright pixels, around which a sharp filter rings.
fn spiky(channels: usize) -> Image {
    let mut random = fastrand::Rng::with_seed(2);
    padded(channels, |_, _, _| if random.u32(..150) == 0 { 0.9 } else { 0.1 + 0.004 * random.f32() })
}

fn warped(level: Level, source: &Image, matrix: [f32; 9], interpolation: Interpolation, clamp: bool) -> Image {
    filtered(level, source, matrix, &Filter::new(interpolation, clamp), 0.0)
}

fn filtered(level: Level, source: &Image, matrix: [f32; 9], filter: &Filter, clamp_margin: f32) -> Image {
    let mut out = unset(SIZE.0, SIZE.1, source.shape().channels);
    let source = Source {
        tile: source.view(),
        origin: (-(PADDING as isize), -(PADDING as isize)),
        frame_size: SIZE,
        edge: -0.5,
        clamp_margin,
    };
    warp(level, filter, &Projection(matrix), &source, (0, 0), &mut out.view_mut());
    out
}

/// Where an output pixel comes from, if that is inside the frame.
fn position(matrix: [f32; 9], x: f64, y: f64) -> Option<(f64, f64)> {
    let m = matrix.map(f64::from);
    let w = m[6] * x + m[7] * y + m[8];
    let (x, y) = ((m[0] * x + m[1] * y + m[2]) / w, (m[3] * x + m[4] * y + m[5]) / w);
    ((-0.5..SIZE.0 as f64 - 0.5).contains(&x) && (-0.5..SIZE.1 as f64 - 0.5).contains(&y)).then_some((x, y))
}

fn lanczos(distance: f64) -> f64 {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    sinc(distance) * sinc(distance / 4.0)
}

fn triangle(distance: f64) -> f64 {
    (1.0 - distance.abs()).max(0.0)
}

/// The weighted mean of `value` at the eight whole places around `centre`.
fn interpolate(centre: f64, weight: &impl Fn(f64) -> f64, value: impl Fn(f64) -> f64) -> f64 {
    let taps = || (-3..=4).map(|tap| centre.floor() + f64::from(tap));
    taps().map(|tap| weight(tap - centre) * value(tap)).sum::<f64>()
        / taps().map(|tap| weight(tap - centre)).sum::<f64>()
}

/// Down each column where a line of `slope` through the position crosses it, and then along that line.
fn plain(source: &Image, channel: usize, position: Option<(f64, f64)>, slope: f64, weight: impl Fn(f64) -> f64) -> f32 {
    let Some((x, y)) = position else { return 0.0 };
    let pixel = |column: f64, row: f64| {
        source.row(channel, (row + PADDING as f64) as usize)[(column + PADDING as f64) as usize]
    };
    interpolate(x, &weight, |column| interpolate(y + slope * (column - x), &weight, |row| pixel(column, row).into()))
        as f32
}

/// The slope that the kernel interpolates along.
fn slope(matrix: [f32; 9], interpolation: Interpolation) -> f64 {
    if matrix == STEEP || interpolation == Interpolation::Nearest { 0.0 } else { f64::from(matrix[3] / matrix[0]) }
}

/// The two-pass way takes its weights from polynomials, which are good to this share of a bright pixel.
const TOLERANCE: f32 = 1e-4;

#[test]
fn matches_the_plain_convolution() {
    let filters: [(Interpolation, &dyn Fn(f64) -> f64); 4] = [
        (Interpolation::Lanczos4, &lanczos),
        (Interpolation::Linear, &triangle),
        (Interpolation::Cubic, &|distance| Interpolation::Cubic.weight(distance)),
        (Interpolation::Nearest, &|distance| f64::from(distance > -0.5 && distance <= 0.5)),
    ];
    for (source, matrix) in
        [(spiky(1), TURNED), (spiky(3), FLIPPED), (spiky(3), STEEP), (spiky(1), SLANTED), (spiky(1), HALVED)]
    {
        for (interpolation, weight) in filters {
            let wanted = image(SIZE.0, SIZE.1, source.shape().channels, |x, y, channel| {
                plain(&source, channel, position(matrix, x as f64, y as f64), slope(matrix, interpolation), weight)
            });
            for level in levels() {
                let found = warped(level, &source, matrix, interpolation, false);
                assert_close(
                    &found,
                    &wanted,
                    if matrix == STEEP { 1e-6 } else { TOLERANCE },
                    (level, interpolation, matrix),
                );
            }
        }
    }
}

#[test]
fn clamping_takes_the_linear_value_at_and_beside_ringing() {
    let source = spiky(3);
    let wanted = image(SIZE.0, SIZE.1, 3, |x, y, channel| {
        let both = |(dx, dy): (f64, f64)| {
            let position = position(STEEP, x as f64 + dx, y as f64 + dy);
            (plain(&source, channel, position, 0.0, lanczos), plain(&source, channel, position, 0.0, triangle))
        };
        let around = [(0.0, 0.0), (-1.0, 0.0), (1.0, 0.0), (0.0, -1.0), (0.0, 1.0)].map(both);
        if around.iter().any(|&(sharp, linear)| sharp < RINGING * linear) { around[0].1 } else { around[0].0 }
    });
    let darkest = |image: &Image| image.data().iter().copied().filter(|&value| value != 0.0).fold(1.0, f32::min);
    for level in levels() {
        let clamped = warped(level, &source, STEEP, Interpolation::Lanczos4, true);
        assert_close(&clamped, &wanted, 1e-6, level);
        assert!(darkest(&clamped) >= 0.1 * RINGING);
        assert!(darkest(&warped(level, &source, TURNED, Interpolation::Lanczos4, true)) >= 0.1 * RINGING);
        assert!(darkest(&warped(level, &source, TURNED, Interpolation::Lanczos4, false)) < 0.05);
    }
}

#[test]
fn a_margin_spares_the_dips_that_are_shallower() {
    const MARGIN: f32 = 0.03;
    let source = spiky(1);
    let filter = Filter::new(Interpolation::Lanczos4, true);
    let darkest = |image: &Image| image.data().iter().copied().filter(|&value| value != 0.0).fold(1.0, f32::min);
    for level in levels() {
        let floor = darkest(&filtered(level, &source, TURNED, &filter, MARGIN));
        assert!((0.1 * RINGING - MARGIN..0.1 * RINGING).contains(&floor), "{level:?}: {floor}");
    }
}

#[test]
fn a_whole_shift_copies_pixels_and_leaves_no_data_outside() {
    let source = spiky(1);
    let wanted = image(SIZE.0, SIZE.1, 1, |x, y, _| {
        if x + 5 < SIZE.0 && y >= 3 { source.row(0, y - 3 + PADDING)[x + 5 + PADDING] } else { 0.0 }
    });
    let shift = [1.0, 0.0, 5.0, 0.0, 1.0, -3.0, 0.0, 0.0, 1.0];
    for level in levels() {
        assert_close(&warped(level, &source, shift, Interpolation::Lanczos4, true), &wanted, 1e-6, level);
    }
}

#[test]
fn a_homography_moves_a_smooth_scene_to_its_closed_form() {
    let scene = |x: f64, y: f64| (0.5 + 0.2 * (x / 7.0).sin() * (y / 5.0).cos()) as f32;
    let source = padded(1, |x, y, _| scene(x as f64 - PADDING as f64, y as f64 - PADDING as f64));
    let matrix = [0.983, 0.021, 1.37, -0.019, 1.012, 2.81, 4e-5, -9e-5, 1.0];
    let wanted =
        image(SIZE.0, SIZE.1, 1, |x, y, _| position(matrix, x as f64, y as f64).map_or(0.0, |(x, y)| scene(x, y)));
    for level in levels() {
        assert_close(&warped(level, &source, matrix, Interpolation::Lanczos4, false), &wanted, 1e-3, level);
    }
}
