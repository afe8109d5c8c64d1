//! What is done to a frame, and how much it counts, as maps over the stack.

use super::grid::weighted_mean;
use super::map::Map;
use super::observation::Observation;
use super::transparency::Transparency;
use crate::median_of;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// A quadric, and the weights of a clear frame, are stored at every this many nodes of the grid.
const SMOOTH_STEP: usize = 3;
/// The scale of the grid over which the noise of the cells is averaged.
const NOISE_SCALE: usize = 2;
/// The share of a star's light by which the samples of equally sharp frames may differ, from their noise and alignment.
const MIN_LEEWAY: f32 = 0.2;
/// At this FWHM, in pixels, they differ by all of its light, as it falls on a pixel or between pixels.
const UNDERSAMPLED_FWHM: f32 = 1.5;
/// What is added to that for each unit of the logarithm of a frame's star area over the usual one.
const LEEWAY_PER_LOG_AREA: f32 = 2.0;

/// The sky of a stack is at least this many sigmas of a frame above 0, so that its noise is not clipped.
const MIN_PEDESTAL_SIGMAS: f32 = 4.0;

/// Brings a frame to the common sky: a sample becomes `(sample - subtract) * multiply + pedestal`.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[ts(rename = "SkyCorrection")]
pub struct Correction {
    /// For each channel, the frame's background.
    pub subtract: Vec<Map>,
    /// The inverse of its transparency.
    pub multiply: Map,
    /// For each channel, the level of empty sky in the stack.
    pub pedestals: Vec<f32>,
}

/// How much the corrected samples of a frame count, and how far they may stray.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
pub struct Trust {
    /// The square of the signal-to-noise ratio of a faint star, in proportion. It is 0 where the frame is obstructed.
    pub weights: Map,
    /// For each channel, the variance of a sample times its weight.
    pub variances: Vec<f32>,
    /// The share of a star's light by which a sample may differ from the other frames', given its seeing.
    pub leeway: f32,
}

/// What was found of one frame.
#[derive(Clone, Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Verdict {
    pub correction: Correction,
    pub trust: Trust,
    /// The mean flux of its stars where it is not obstructed, against the clearest frames'.
    pub transparency: f32,
    /// The mean of its weights.
    pub weight: f32,
    /// The share of it that is obstructed.
    pub obstructed: f32,
    /// Whether its transparency varies from place to place.
    pub is_clouded: bool,
    /// Whether its background needs more than a quadric.
    pub is_flexible: bool,
}

/// The units of a stack.
pub struct Standard {
    /// For each channel, the level of empty sky.
    pub pedestals: Vec<f32>,
    /// The noise of a frame whose weight is near 1.
    noise: f32,
    /// The usual area of a star, or 0 if there are none.
    star_area: f32,
}

impl Standard {
    pub fn of(observations: &[Observation], clearest: &Observation) -> Self {
        let mut areas: Vec<f32> = observations.iter().map(Observation::star_area).filter(|&area| area > 0.0).collect();
        let noise = weighted_mean(&clearest.noise, &clearest.presence());
        let pedestal = |(floor, share): (&f32, &f32)| floor.max(MIN_PEDESTAL_SIGMAS * noise * share);
        Self {
            pedestals: clearest.floors.iter().zip(&clearest.sample_noise).map(pedestal).collect(),
            noise: if noise > 0.0 { noise * clearest.pixel_area.sqrt() } else { 1.0 },
            star_area: median_of(&mut areas),
        }
    }
}

/// What is known of a frame at each node of its window.
pub struct Findings<'a> {
    pub transparency: &'a Transparency,
    /// 0 where the frame is obstructed, and otherwise 1.
    pub clear: &'a [f32],
    /// For each channel, what to subtract, and whether that is more than a quadric.
    pub backgrounds: Vec<(Vec<f32>, bool)>,
}

impl Verdict {
    pub(super) fn new(observation: &Observation, findings: Findings, standard: &Standard) -> Self {
        let Findings { transparency, clear, backgrounds } = findings;
        let window = observation.window;
        let variations: Vec<f32> = (0..window.nodes()).map(|node| transparency.variation_at(node)).collect();
        let inverse = |variation: f32| 1.0 / (transparency.gain * variation);
        let is_clouded = transparency.variation.is_some();
        let multiply =
            if is_clouded { Map::sample(window, &variations, 1) } else { Map::constant(1.0) }.mapped(inverse);
        let background_map = |(values, is_flexible): &(Vec<f32>, bool)| {
            Map::sample(window, values, if *is_flexible { 1 } else { SMOOTH_STEP })
        };
        let subtract = backgrounds.iter().map(background_map).collect();

        let factors: Vec<f32> = variations.iter().map(|&variation| inverse(variation)).collect();
        let (trust, weight) = trust_in(observation, &factors, clear, is_clouded, standard);
        Self {
            correction: Correction { subtract, multiply, pedestals: standard.pedestals.clone() },
            trust,
            transparency: transparency.typical * weighted_mean(&variations, &observation.presence_within(clear)),
            weight,
            obstructed: 1.0 - weighted_mean(clear, &observation.presence()),
            is_clouded,
            is_flexible: backgrounds.iter().any(|(_, is_flexible)| *is_flexible),
        }
    }
}

/// The trust in a frame whose samples are multiplied by `factors`, and the mean of its weights.
fn trust_in(
    observation: &Observation,
    factors: &[f32],
    clear: &[f32],
    is_clouded: bool,
    standard: &Standard,
) -> (Trust, f32) {
    let window = observation.window;
    // A faint star's variance is that of a pixel, times the star's area in the frame's own pixels.
    let own_area = observation.star_area();
    let blur = if own_area > 0.0 { own_area / standard.star_area } else { 1.0 };
    let unit_variance = standard.noise.powi(2) / (observation.pixel_area * blur);
    let noise = window.local_mean(&observation.noise, &observation.presence_within(clear), NOISE_SCALE);
    let weight = |node: usize| {
        let variance = (noise[node] * factors[node]).powi(2);
        if variance > 0.0 { clear[node] * unit_variance / variance } else { 0.0 }
    };
    let weights: Vec<f32> = (0..window.nodes()).map(weight).collect();
    let step = if is_clouded || clear.contains(&0.0) { 1 } else { SMOOTH_STEP };
    let for_sampling = if own_area > 0.0 { (UNDERSAMPLED_FWHM / observation.quality.fwhm).powi(2) } else { 0.0 };
    let trust = Trust {
        weights: Map::sample(window, &weights, step).mapped(|weight| weight.max(0.0)),
        variances: observation.sample_noise.iter().map(|noise| unit_variance * noise * noise).collect(),
        leeway: MIN_LEEWAY + for_sampling + LEEWAY_PER_LOG_AREA * blur.ln().abs(),
    };
    (trust, weighted_mean(&weights, &observation.presence()))
}
