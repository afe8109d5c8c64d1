use crate::support::*;
use proptest::prelude::*;
use serde_json::{Value, json};
use starpipe_kernels::Shape;

fn median(values: impl Iterator<Item = f32>) -> f32 {
    let mut sorted: Vec<f32> = values.collect();
    sorted.sort_by(f32::total_cmp);
    (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
}

/// Holds each colour's statistics to those of its sorted values.
fn assert_exact(subject: &Value, colours: &[Vec<f32>]) {
    let (moments, medians) = (run("moments", subject).unwrap(), run("medians", subject).unwrap());
    let deviations = run("deviations", &json!({ "subject": subject, "medians": medians })).unwrap();
    for (colour, all) in colours.iter().enumerate() {
        let values = || all.iter().copied().filter(|&value| value != 0.0);
        let single = |value: &Value| value.as_f64().unwrap() as f32;
        let count = values().count() as f64;
        assert_eq!(moments[colour]["count"], count);
        if count < 2.0 {
            continue;
        }
        let middle = median(values());
        assert_eq!(single(&medians[colour]), middle);
        assert_eq!(single(&deviations[colour]["mad"]), median(values().map(|value| (value - middle).abs())));
        assert_eq!(single(&moments[colour]["min"]), values().fold(f32::MAX, f32::min));
        assert_eq!(single(&moments[colour]["max"]), values().fold(f32::MIN, f32::max));

        let mean = values().map(f64::from).sum::<f64>() / count;
        let sigma = (values().map(|value| (f64::from(value) - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
        let average = values().map(|value| f64::from((value - middle).abs())).sum::<f64>() / count;
        let found = [&moments[colour]["mean"], &moments[colour]["sigma"], &deviations[colour]["average"]];
        for (found, wanted) in found.into_iter().zip([mean, sigma, average]) {
            assert!((found.as_f64().unwrap() - wanted).abs() <= 1e-5 * sigma + 1e-9, "{found} for {wanted}");
        }
    }
}

/// Smooth values of both signs, a few values with many ties, or faint noise on a high level; some are missing.
fn values(shape: Shape, kind: u8, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut value = || match kind {
        _ if random.u8(..50) == 0 => 0.0,
        0 => random.f32() - 0.45,
        1 => f32::from(random.u8(1..5)) / 7.0,
        _ => 0.9 + 1e-4 * random.f32(),
    };
    (0..shape.samples()).map(|_| value()).collect()
}

proptest! {
    #![proptest_config(cases(30))]

    #[test]
    fn channels_match_sorting(width in 1..150usize, height in 1..200usize, colour: bool, kind in 0..3u8, seed: u64) {
        let (folder, shape) = (Folder::new(), Shape { width, height, channels: if colour { 3 } else { 1 } });
        let values = values(shape, kind, seed);
        let subject = json!({ "recipe": recipe(&folder.image("a.fit", shape, &values), json!([])) });
        assert_exact(&subject, &values.chunks(width * height).map(<[f32]>::to_vec).collect::<Vec<_>>());
    }

    #[test]
    fn filter_colours_match_sorting(width in 2..100usize, height in 2..200usize, kind in 0..3u8, seed: u64) {
        let (folder, shape) = (Folder::new(), Shape { width, height, channels: 1 });
        let values = values(shape, kind, seed);
        let mut colours = vec![Vec::new(); 3];
        values.iter().enumerate().for_each(|(at, &value)| colours[at % width % 2 + at / width % 2].push(value));
        let recipe = recipe(&folder.image("a.fit", shape, &values), json!([]));
        assert_exact(&json!({ "recipe": recipe, "mosaic": [[0, 1], [1, 2]] }), &colours);
    }
}

#[test]
fn noise_ignores_a_gradient_and_hot_pixels() {
    let (folder, shape) = (Folder::new(), Shape { width: 800, height: 200, channels: 1 });
    let mut values = noise(shape, 1);
    values.iter_mut().enumerate().for_each(|(at, value)| *value += (at % shape.width) as f32 * 5e-4);
    values.iter_mut().step_by(397).for_each(|value| *value = 5.0);
    let found = run("noise", &json!({ "recipe": recipe(&folder.image("a.fit", shape, &values), json!([])) })).unwrap();
    // Of the sum of two uniform variables 0.1 wide.
    let sigma = 0.1 / 6f64.sqrt();
    assert!((found[0].as_f64().unwrap() / sigma - 1.0).abs() < 0.02, "{found}");
}
