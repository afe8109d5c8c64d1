use crate::support::{Image, assert_close, assert_near, at, image, levels, random_image, unset};
use starpipe_kernels::spatial::median::{MAX_SIZE, Median};
use starpipe_kernels::spatial::weighted::{sum_neighbours, sum_rows};
use starpipe_kernels::spikes::{self, HALO};

#[test]
fn medians_of_every_size_match_sorting() {
    for size in (3..=MAX_SIZE).step_by(2) {
        let median = Median::new(size);
        // One is narrower than a vector, and one is wider than a run of the network.
        for (width, share) in [(7, 1.0), (16, 1.0), (141, 1.0), (141, 0.25)] {
            let mut source = random_image(width + size - 1, size + 1, 2, 1);
            source.data_mut().iter_mut().step_by(3).for_each(|tied| *tied = (*tied * 4.0).round() / 4.0);
            let wanted = image(width, 2, 2, |x, y, channel| {
                let mut window: Vec<f32> =
                    (y..y + size).flat_map(|y| &source.row(channel, y)[x..x + size]).copied().collect();
                let centre = window[size * size / 2];
                window.sort_by(f32::total_cmp);
                share * window[size * size / 2] + (1.0 - share) * centre
            });
            for level in levels() {
                let mut found = unset(width, 2, 2);
                median.filter(level, &source.view(), share, &mut found.view_mut());
                assert_close(&found, &wanted, 0.0, (level, size, width));
            }
        }
    }
}

#[test]
fn weighted_rows_match_plain_sums() {
    let rows = random_image(150, 4, 1, 2);
    let weights = [0.4, -0.2, 0.7, 0.1];
    let terms: Vec<(f32, &[f32])> = (0..4).map(|y| (weights[y], rows.row(0, y))).collect();
    for width in [1, 64, 139] {
        let plain = |x| (0..4).map(|y| f64::from(weights[y]) * at(&rows, x, y, 0)).sum();
        let wanted: Vec<f64> = (0..width).map(plain).collect();
        for level in levels() {
            let mut found = vec![f32::NAN; width];
            sum_rows(level, &terms, &mut found);
            assert_near(&found, &wanted, 1e-6, (level, width));
        }
    }
}

#[test]
fn weighted_neighbours_match_plain_sums() {
    let row = random_image(60, 1, 1, 3);
    let firsts: Vec<usize> = (0..30).map(|x| 5 + 3 * x / 2).collect();
    for taps in 1..=6 {
        let weights = random_image(taps, firsts.len(), 1, 4);
        let plain = |x: usize| (0..taps).map(|tap| at(&weights, tap, x, 0) * at(&row, firsts[x] + tap, 0, 0)).sum();
        let wanted: Vec<f64> = (0..firsts.len()).map(plain).collect();
        let mut found = vec![f32::NAN; firsts.len()];
        sum_neighbours(&row.data()[firsts[0]..], &firsts, weights.data(), taps, &mut found);
        assert_near(&found, &wanted, 1e-6, taps);
    }
}

fn without_spikes(source: &Image, pitch: usize, threshold: f64) -> Image {
    let shape = source.shape();
    image(shape.width - 2 * HALO, shape.height - 2 * HALO, shape.channels, |x, y, channel| {
        let x = x + HALO;
        let y = y + HALO;
        let sorted_cross = |reach: usize| {
            let places = [(x - reach, y), (x + reach, y), (x, y - reach), (x, y + reach)];
            let mut values = places.map(|(x, y)| at(source, x, y, channel));
            values.sort_by(f64::total_cmp);
            values
        };
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let centre = at(source, x, y, channel);
        let excess = centre - sorted_cross(2)[2];
        let has_shoulders = mean(&sorted_cross(1)) - mean(&sorted_cross(3)) >= 0.1 * excess;
        let replacement = if pitch == 1 { mean(&sorted_cross(1)) } else { mean(&sorted_cross(2)[..3]) };
        (if excess > threshold && !has_shoulders { replacement } else { centre }) as f32
    })
}

#[test]
fn spikes_are_replaced_as_in_the_plain_version_and_a_star_stays() {
    let noise = random_image(75, 30, 3, 5);
    let source = image(75, 30, 3, |x, y, channel| {
        let star = (-((x as f32 - 60.0).powi(2) + (y as f32 - 15.0).powi(2)) / 3.0).exp();
        let is_hot = x < 50 && (7 * x + 11 * y + channel) % 23 == 0;
        0.01 * noise.row(channel, y)[x] + 0.9 * star + if is_hot { 0.5 } else { 0.0 }
    });
    for pitch in [1, 2] {
        let wanted = without_spikes(&source, pitch, 0.1);
        assert!(wanted.row(0, 15 - HALO)[..45].iter().all(|&value| value < 0.2));
        assert!(wanted.row(0, 15 - HALO)[60 - HALO] > 0.9);
        for level in levels() {
            let mut found = unset(75 - 2 * HALO, 30 - 2 * HALO, 3);
            spikes::remove(level, &source.view(), pitch, 0.1, &mut found.view_mut());
            assert_close(&found, &wanted, 1e-6, (level, pitch));
        }
    }
}
