use crate::support::{Image, assert_close, assert_near, at, image, levels, random_image, unset};
use starpipe_kernels::convolve::bilateral::{Bilateral, RUN};
use starpipe_kernels::convolve::functions::{angle, exp_negative, sine};
use starpipe_kernels::convolve::{direct, separable};
use starpipe_kernels::periodic::{self, BLOCK, PERIOD, Tap, WINDOW};
use starpipe_kernels::tones::map_row;
use std::f64::consts::TAU;

/// These reach each length of run, with and without an overlapping last one, and a second strip.
const WIDTHS: [usize; 7] = [1, 15, 16, 63, 64, 131, 530];

fn correlated(source: &Image, weights: &[f32], across: usize) -> Image {
    let shape = source.shape();
    image(shape.width + 1 - across, shape.height + 1 - weights.len() / across, shape.channels, |x, y, channel| {
        let term = |tap: usize| f64::from(weights[tap]) * at(source, x + tap % across, y + tap / across, channel);
        (0..weights.len()).map(term).sum::<f64>() as f32
    })
}

#[test]
fn direct_and_separable_match_the_plain_correlation() {
    let across = [0.1, -0.3, 0.0, 0.9, 0.2];
    let down = [0.5, 0.7, -0.2];
    let weights: Vec<f32> = down.iter().flat_map(|down| across.map(|across| across * down)).collect();
    for width in WIDTHS {
        let source = random_image(width + 4, 6, 3, 1);
        let wanted = correlated(&source, &weights, across.len());
        for level in levels() {
            let mut found = unset(width, 4, 3);
            direct(level, &source.view(), &weights, across.len(), &mut found.view_mut());
            assert_close(&found, &wanted, 1e-6, ("direct", level, width));

            let mut found = unset(width, 4, 3);
            separable(level, &source.view(), &across, &down, &mut found.view_mut());
            assert_close(&found, &wanted, 1e-6, ("separable", level, width));
        }
    }
}

#[test]
fn the_bilateral_filter_matches_its_definition() {
    const RADIUS: usize = 3;
    const SPATIAL_SIGMA: f64 = 2.0;
    const LEVEL_SIGMA: f64 = 0.3;
    for channels in [1, 3] {
        let source = random_image(2 * RUN + 2 * RADIUS, 2 * RADIUS + 1, channels, 2);
        let wanted = image(2 * RUN, 1, channels, |x, _, channel| {
            let mut sum = 0.0;
            let mut total = 0.0;
            for row in 0..=2 * RADIUS {
                for column in x..=x + 2 * RADIUS {
                    let distance = (column.abs_diff(x + RADIUS) as f64).hypot(row.abs_diff(RADIUS) as f64);
                    let step =
                        |channel| (at(&source, column, row, channel) - at(&source, x + RADIUS, RADIUS, channel)).abs();
                    let difference: f64 = (0..channels).map(step).sum();
                    let exponent = (distance / SPATIAL_SIGMA).powi(2) + (difference / LEVEL_SIGMA).powi(2);
                    let weight = if distance <= RADIUS as f64 { (-exponent / 2.0).exp() } else { 0.0 };
                    sum += weight * at(&source, column, row, channel);
                    total += weight;
                }
            }
            (sum / total) as f32
        });
        let filter = Bilateral::new(RADIUS, SPATIAL_SIGMA as f32, LEVEL_SIGMA as f32);
        for level in levels() {
            let mut found = unset(2 * RUN, 1, channels);
            filter.row(level, &source.view(), &mut found.view_mut());
            assert_close(&found, &wanted, 2e-6, (level, channels));
        }
    }
}

#[test]
fn the_periodic_filter_gives_each_column_its_own_weights_and_clips() {
    const WIDTH: usize = BLOCK + 11;
    let source = random_image(2 * BLOCK + WINDOW - 1, WINDOW, 1, 3);
    let weights = random_image(PERIOD, WINDOW * WINDOW, 1, 4);
    // The sums then average 1, so about half are clipped.
    let weight = |tap: usize, column: usize| weights.row(0, tap)[column % PERIOD] * 4.0 / (WINDOW * WINDOW) as f32;
    let taps: Vec<Tap> = (0..WINDOW * WINDOW).map(|tap| std::array::from_fn(|column| weight(tap, column))).collect();
    for phase in 0..PERIOD {
        let term = |x: usize, tap| f64::from(weight(tap, x + phase)) * at(&source, x + tap % WINDOW, tap / WINDOW, 0);
        let plain = |x| (0..taps.len()).map(|tap| term(x, tap)).sum::<f64>().min(1.0);
        let wanted: Vec<f64> = (0..WIDTH).map(plain).collect();
        for level in levels() {
            let mut found = [f32::NAN; WIDTH];
            periodic::filter_row(level, &source.view(), &taps, phase, &mut found);
            assert_near(&found, &wanted, 2e-6, (level, phase));
        }
    }
}

#[test]
fn the_elementary_functions_match_the_standard_library() {
    #[track_caller]
    fn check(function: impl Fn(f32) -> f32 + Copy, plain: impl Fn(f64) -> f64) {
        let arguments: Vec<f32> = (-1000..=1000).map(|step| step as f32 * 0.0317).collect();
        let wanted: Vec<f64> = arguments.iter().map(|&argument| plain(argument.into())).collect();
        for level in levels() {
            let mut found = arguments.clone();
            map_row(level, &mut found, function);
            assert_near(&found, &wanted, 5e-7, level);
        }
    }
    check(|x| exp_negative(x.abs()), |x| (-x.abs()).exp());
    check(sine, |turns| (TAU * turns).sin());
    for x in [-3.0, 0.0, 3.0] {
        check(move |y| angle(x, y), |y| y.atan2(x.into()) / TAU);
    }
}
