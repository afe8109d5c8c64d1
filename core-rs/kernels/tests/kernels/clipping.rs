use crate::combine::{mean, median};
use crate::support::{assert_near, levels, normal};
use fastrand::Rng;
use starpipe_kernels::clipping::{CLIP_SIGMAS, CLIPPED_TO_SIGMA, FIRST_GUESS_VALUES, clipped_mean_and_sigma};

/// A sky of 0.2 with a noise of 0.01, and a star in every twentieth sample.
fn starry(count: usize) -> Vec<f32> {
    let mut random = Rng::with_seed(count as u64);
    (0..count).map(|index| if index % 20 == 7 { 0.9 } else { 0.2 + 0.01 * normal(&mut random) }).collect()
}

fn plain(values: &[f32]) -> [f64; 2] {
    let middle = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        median(&values)
    };
    let values: Vec<f64> = values.iter().map(|&value| value.into()).collect();
    let few = (0..FIRST_GUESS_VALUES).map(|index| values[index * values.len() / FIRST_GUESS_VALUES]);
    let mut centre = middle(few.clone().collect());
    let mut sigma = 1.4826 * middle(few.map(|value| (value - centre).abs()).collect());
    for limit in CLIP_SIGMAS {
        let reach = f64::from(limit * CLIPPED_TO_SIGMA) * sigma;
        let kept: Vec<f64> = values.iter().copied().filter(|value| (value - centre).abs() <= reach).collect();
        centre = mean(&kept);
        sigma = mean(&kept.iter().map(|value| (value - centre).powi(2)).collect::<Vec<_>>()).sqrt();
    }
    [centre, f64::from(CLIPPED_TO_SIGMA) * sigma]
}

#[test]
fn clipping_matches_a_plain_version_for_any_number_of_values() {
    for count in [12, 16, 23, 61, 254, 256, 1000] {
        let values = starry(count);
        for level in levels() {
            let (mean, sigma) = clipped_mean_and_sigma(level, &values);
            assert_near(&[mean, sigma], &plain(&values), 1e-6, (level, count));
        }
    }
}

#[test]
fn clipping_finds_the_sky_between_stars() {
    for level in levels() {
        let (mean, sigma) = clipped_mean_and_sigma(level, &starry(20_000));
        assert_near(&[mean, sigma], &[0.2, 0.01], 3e-4, level);
    }
}

#[test]
fn a_sky_of_mostly_equal_values_still_has_a_spread() {
    let values: Vec<f32> = (0..250).map(|index| [0.5, 0.25, 0.5, 0.75, 0.5][index % 5]).collect();
    let wanted_sigma = f64::from(CLIPPED_TO_SIGMA) * 0.25 * 0.4f64.sqrt();
    for level in levels() {
        let (mean, sigma) = clipped_mean_and_sigma(level, &values);
        assert_near(&[mean, sigma], &[0.5, wanted_sigma], 1e-6, level);
    }
}
