use crate::support::{levels, normal};
use fastrand::Rng;
use starpipe_kernels::Level;
use starpipe_kernels::combine::{Adjustment, Combiner, Extras, Method, Noise, Rejected, Spread, Tolerance};

const COUNTS: [usize; 12] = [1, 2, 3, 4, 5, 7, 8, 13, 16, 33, 40, 130];
const SPREADS: [Spread; 2] = [Spread::Sigma, Spread::Winsorized];

/// Combines `pixels`, each a list with one sample for each frame.
pub fn combine_with(level: Level, method: Method, pixels: &[Vec<f32>], frames: &[Adjustment]) -> (Vec<f32>, Rejected) {
    let stride = pixels.len().next_multiple_of(Combiner::RUN);
    let sample = |at: usize| pixels.get(at % stride).map_or(0.0, |pixel| pixel[at / stride]);
    let samples: Vec<f32> = (0..stride * frames.len()).map(sample).collect();
    let mut out = vec![f32::NAN; stride];
    let rejected =
        Combiner::new(method, frames.len()).combine(level, &samples, stride, frames, &mut out, Extras::default());
    out.truncate(pixels.len());
    (out, rejected)
}

pub fn combine(level: Level, method: Method, pixels: &[Vec<f32>]) -> (Vec<f32>, Rejected) {
    combine_with(level, method, pixels, &vec![Adjustment::NONE; pixels[0].len()])
}

fn clipped(spread: Spread) -> Method {
    Method::ClippedMean { spread, low: 3.0, high: 3.0 }
}

/// Noise, with outliers on both sides and with missing samples.
pub fn noisy_pixels(frames: usize) -> Vec<Vec<f32>> {
    let mut random = Rng::with_seed(frames as u64);
    let mut sample = || match random.u32(..100) {
        0..10 => 0.0,
        10..13 => 0.5 + 0.4 * random.f32(),
        13..15 => 0.1 * random.f32() - 0.05,
        _ => 0.2 + 0.01 * normal(&mut random),
    };
    (0..1000).map(|_| (0..frames).map(|_| sample()).collect()).collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn median(sorted: &[f64]) -> f64 {
    (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
}

pub fn deviation(values: &[f64]) -> f64 {
    let mean = mean(values);
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64).sqrt()
}

/// Huber's iteration, step by step.
fn winsorized_deviation(sorted: &[f64]) -> f64 {
    let (centre, mut values, mut sigma) = (median(sorted), sorted.to_vec(), deviation(sorted));
    loop {
        values.iter_mut().for_each(|value| *value = value.clamp(centre - 1.5 * sigma, centre + 1.5 * sigma));
        let previous = std::mem::replace(&mut sigma, 1.134 * deviation(&values));
        if (sigma - previous).abs() <= 1e-6 * previous {
            return sigma;
        }
    }
}

/// Rejects until nothing changes, the low ones first. A round leaves four, and one more for each that went before it.
fn survivors(mut kept: &[f64], spread: Spread, low: f64, high: f64) -> &[f64] {
    let all = kept.len();
    while kept.len() > 4 {
        let fewest = 4 + all - kept.len();
        let sigma = if matches!(spread, Spread::Sigma) { deviation(kept) } else { winsorized_deviation(kept) };
        let (centre, before) = (median(kept), kept.len());
        while kept.len() > fewest && kept[0] < centre - low * sigma {
            kept = &kept[1..];
        }
        while kept.len() > fewest && kept[kept.len() - 1] > centre + high * sigma {
            kept = &kept[..kept.len() - 1];
        }
        if kept.len() == before {
            break;
        }
    }
    kept
}

fn plain(method: Method, pixel: &[f32]) -> f64 {
    let mut sorted: Vec<f64> = pixel.iter().filter(|&&value| value != 0.0).map(|&value| value.into()).collect();
    sorted.sort_by(f64::total_cmp);
    match method {
        _ if sorted.is_empty() => 0.0,
        Method::Sum => sorted.iter().sum(),
        Method::Min => sorted[0],
        Method::Max => sorted[sorted.len() - 1],
        Method::Median => median(&sorted),
        Method::Mean => mean(&sorted),
        Method::ScreenedMean(_) | Method::NoiseClippedMean { .. } => unreachable!("these have their own tests"),
        Method::ClippedMean { spread, low, high } => mean(survivors(&sorted, spread, low.into(), high.into())),
    }
}

fn assert_like_plain(method: Method, allowed_in_a_thousand: usize) {
    for frames in COUNTS {
        let pixels = noisy_pixels(frames);
        let wanted: Vec<f64> = pixels.iter().map(|pixel| plain(method, pixel)).collect();
        for level in levels() {
            let found = combine(level, method, &pixels).0;
            let agrees = |&(&found, &wanted): &(&f32, &f64)| (f64::from(found) - wanted).abs() < 2e-6 * wanted.max(1.0);
            let differing = pixels.len() - found.iter().zip(&wanted).filter(agrees).count();
            assert!(differing <= allowed_in_a_thousand, "{level:?}, {method:?} of {frames}: {differing} pixels differ");
        }
    }
}

#[test]
fn methods_without_rejection_match_their_definitions() {
    for method in [Method::Sum, Method::Min, Method::Max, Method::Median, Method::Mean] {
        assert_like_plain(method, 0);
    }
}

#[test]
fn sigma_clipping_matches_the_plain_version() {
    assert_like_plain(clipped(Spread::Sigma), 0);
    assert_like_plain(Method::ClippedMean { spread: Spread::Sigma, low: 4.0, high: 1.5 }, 0);
}

/// Sigma is only iterated to a tolerance, so a sample right at the limit may fall on either side.
#[test]
fn winsorized_clipping_matches_the_plain_version() {
    assert_like_plain(clipped(Spread::Winsorized), 5);
    assert_like_plain(Method::ClippedMean { spread: Spread::Winsorized, low: 4.0, high: 2.0 }, 5);
}

#[test]
fn planted_outliers_are_rejected_and_counted_and_missing_samples_are_neither() {
    let with = |planted: [f32; 3]| [[0.49, 0.5, 0.51].repeat(7), planted.to_vec()].concat();
    let pixels = [with([0.9, 0.0, 0.0]), with([0.0, 0.1, 0.0]), with([0.95, 0.5, 0.8]), with([0.0; 3])];
    for level in levels() {
        for spread in SPREADS {
            let (found, rejected) = combine(level, clipped(spread), &pixels);
            assert!(found.iter().all(|value| (value - 0.5).abs() < 1e-6), "{level:?} {spread:?}: {found:?}");
            assert_eq!(rejected, Rejected { low: 1, high: 3 }, "{level:?} {spread:?}");
        }
    }
}

#[test]
fn winsorizing_finds_an_outlier_that_inflates_a_short_stacks_sigma() {
    let pixels = [vec![0.49, 0.51, 0.9, 0.5, 0.48, 0.52]];
    for level in levels() {
        assert_eq!(combine(level, clipped(Spread::Sigma), &pixels).1, Rejected::default());
        assert!((combine(level, clipped(Spread::Winsorized), &pixels).0[0] - 0.5).abs() < 1e-6);
    }
}

#[test]
fn equal_samples_are_all_kept() {
    for level in levels() {
        for spread in SPREADS {
            assert_eq!(combine(level, clipped(spread), &[vec![0.3; 20]]), (vec![0.3], Rejected::default()));
        }
    }
}

#[test]
fn adjustments_scale_shift_cap_and_weigh_but_leave_missing_samples_missing() {
    let frames = [
        Adjustment { scale: 2.0, offset: 0.125, ..Adjustment::NONE },
        Adjustment { scale: 4.0, ceiling: 1.0, weight: 3.0, ..Adjustment::NONE },
    ];
    let pixels = [vec![0.25, 0.5], vec![0.0, 0.125], vec![0.0, 0.0]];
    for level in levels() {
        assert_eq!(combine_with(level, Method::Mean, &pixels, &frames).0, [(0.625 + 3.0) / 4.0, 0.5, 0.0]);
    }
}

#[test]
fn a_pixel_does_not_depend_on_those_in_the_other_lanes() {
    let pixels = &noisy_pixels(21)[..200];
    for level in levels() {
        for spread in SPREADS {
            let alone: Vec<f32> = pixels.chunks(1).map(|pixel| combine(level, clipped(spread), pixel).0[0]).collect();
            assert_eq!(combine(level, clipped(spread), pixels).0, alone, "{level:?} {spread:?}");
        }
    }
}

#[test]
fn rejection_by_noise_goes_by_each_sample() {
    // The last two frames have a sixteenth of the weight, and so four times the noise.
    let masks = [1.0, 1.0, 1.0, 1.0, 1.0, 0.0625, 0.0625];
    let tolerances = [Tolerance { variance: 1e-4, leeway: 0.5 }; 7];
    let cases: [([f32; 7], f32); 4] = [
        ([0.1, 0.1, 0.1, 0.1, 0.182, 0.1, 0.1], 0.1),
        ([0.1, 0.1, 0.1, 0.1, 0.1, 0.182, 0.1], 0.101),
        // The core of a star differs within the leeway.
        ([0.5, 0.5, 0.5, 0.5, 0.664, 0.5, 0.5], 0.532),
        ([0.0; 7], 0.0),
    ];
    let in_rows = |values: [f32; 7]| values.map(|value| [value; Combiner::RUN]).concat();
    let combiner = Combiner::new(Method::NoiseClippedMean { low: 3.0, high: 3.0 }, masks.len());
    let masks = in_rows(masks);
    for level in levels() {
        for (samples, wanted) in cases {
            let noise = Some(Noise { tolerances: &tolerances, sky: &[0.1; Combiner::RUN] });
            let extras = Extras { maps: None, masks: Some(&masks), noise };
            let mut out = [f32::NAN; Combiner::RUN];
            combiner.combine(level, &in_rows(samples), Combiner::RUN, &[Adjustment::NONE; 7], &mut out, extras);
            assert!(out.iter().all(|found| (found - wanted).abs() < 1e-6), "{level:?}: {} for {wanted}", out[0]);
        }
    }
}
