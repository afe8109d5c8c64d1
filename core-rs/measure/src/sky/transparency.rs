//! How much of the stars' light reaches a frame, place by place.

use super::catalogue::{Catalogue, Sighting, Sightings, robust_weight};
use super::grid::{Window, weighted_mean};
use super::observation::Observation;
use crate::median_of;

/// Stars are too far apart to show anything finer than this scale of the grid.
const FINEST_SCALE: usize = 1;
/// The map is fitted this often. From the second time on, stars that stray from it count less.
const FITS: usize = 3;
/// Variations of brightness whose root mean square is below this come from the stars' changing shapes.
const MIN_VARIATION: f32 = 0.02;
/// A star that should be this significant is always found, unless something is in its way.
const SURE_SIGNIFICANCE: f32 = 18.0;
/// It is also found only if it is this many times as bright as the frame's faintest, as a list may be cut short.
const SURE_FLUX_RATIO: f32 = 2.0;
/// The inverse variance of whether one star is found.
const LOSS_WEIGHT: f32 = 4.0;
/// Where more than this share of the sure stars are lost, the frame is obstructed.
const MAX_LOST_SHARE: f32 = 0.6;
/// Before its sky is known, a frame of which this share is obstructed has half the say of a clear one.
const HALF_SAY_OBSTRUCTED: f32 = 0.002;

/// One frame's transparency.
pub struct Transparency {
    /// The typical flux of its stars, against the clearest frame's.
    pub typical: f32,
    /// The same for the surface brightness of its pixels, which also grows with their size.
    pub gain: f32,
    /// At each node, the factor on both. There is none if the transparency is even.
    pub variation: Option<Vec<f32>>,
    /// At each node, whether the stars around it are lost.
    pub is_starless: Vec<bool>,
}

impl Transparency {
    /// `magnification` is the area of the frame's pixels on the sky, against that of the frame `clearest`.
    pub fn measure(
        observation: &Observation,
        sightings: &Sightings,
        catalogue: &Catalogue,
        clearest: usize,
        magnification: f32,
    ) -> Self {
        let standard = catalogue.sightings(clearest).brightness;
        let typical = sightings.brightness.zip(standard).map_or(1.0, |(own, standard)| (own - standard).exp());
        let mut found = Self { typical, gain: typical * magnification, variation: None, is_starless: Vec::new() };
        found.refit(observation, sightings, catalogue, &observation.presence());
        found.is_starless = found.starless_nodes(observation, sightings, catalogue);
        found
    }

    /// Fits the variation to the stars at those nodes where `clear` is not 0.
    pub fn refit(&mut self, observation: &Observation, sightings: &Sightings, catalogue: &Catalogue, clear: &[f32]) {
        let window = observation.window;
        let Some(brightness) = sightings.brightness else { return };
        let usable = |star: &Sighting| {
            let node = window.node_at(catalogue.entries[star.entry].place).filter(|&node| clear[node] > 0.0)?;
            Some((node, catalogue.excess(star)? - brightness, star.weight))
        };
        let stars: Vec<(usize, f32, f32)> = sightings.stars.iter().filter_map(usable).collect();
        let mut excesses = vec![0.0; window.nodes()];
        for _ in 0..FITS {
            let weighed = stars
                .iter()
                .map(|&(node, excess, weight)| (node, excess, robust_weight(excess - excesses[node], weight)));
            excesses = denoised_points(window, weighed);
        }
        let squares: Vec<f32> = excesses.iter().map(|excess| excess * excess).collect();
        let varies = weighted_mean(&squares, clear).sqrt() > MIN_VARIATION;
        self.variation = varies.then(|| excesses.into_iter().map(f32::exp).collect());
    }

    /// The factor on the typical transparency at a node.
    pub fn variation_at(&self, node: usize) -> f32 {
        self.variation.as_ref().map_or(1.0, |variation| variation[node])
    }

    /// 1 for a frame whose stars show neither cloud nor an obstruction, and far less for one whose stars do.
    pub fn evenness(&self) -> f32 {
        let nodes = self.is_starless.len() as f32;
        let obstructed = self.is_starless.iter().filter(|&&is_starless| is_starless).count() as f32 / nodes;
        let variance = self.variation.iter().flatten().map(|factor| factor.ln().powi(2)).sum::<f32>() / nodes;
        1.0 / (1.0 + (obstructed / HALF_SAY_OBSTRUCTED).powi(2) + variance / MIN_VARIATION.powi(2))
    }

    /// Where the frame lacks most of the stars that it is deep enough to show.
    fn starless_nodes(&self, observation: &Observation, sightings: &Sightings, catalogue: &Catalogue) -> Vec<bool> {
        let window = observation.window;
        let Some(brightness) = sightings.brightness else { return vec![false; window.nodes()] };
        let measured = || sightings.stars.iter().filter(|star| star.weight > 0.0);
        let mut limits: Vec<f32> =
            measured().map(|star| star.brightness + (SURE_SIGNIFICANCE / star.significance).ln()).collect();
        let faintest = measured().map(|star| star.brightness).fold(f32::MAX, f32::min);
        let limit = median_of(&mut limits).max(faintest + SURE_FLUX_RATIO.ln());

        let mut is_found = vec![false; catalogue.entries.len()];
        sightings.stars.iter().for_each(|star| is_found[star.entry] = true);
        let sure = catalogue.entries.iter().zip(is_found).filter_map(|(entry, is_found)| {
            let node = window.node_at(entry.place).filter(|_| entry.measured > 1)?;
            let is_sure = entry.brightness + brightness + self.variation_at(node).ln() > limit
                && window.near(node, 1).all(|near| observation.noise[near] > 0.0);
            is_sure.then_some((node, f32::from(!is_found), LOSS_WEIGHT))
        });
        let lost = denoised_points(window, sure);
        lost.iter().zip(&observation.noise).map(|(&lost, &noise)| lost > MAX_LOST_SHARE && noise > 0.0).collect()
    }
}

/// The significant part of scattered measurements, each a node, a value and an inverse variance.
fn denoised_points(window: Window, points: impl Iterator<Item = (usize, f32, f32)>) -> Vec<f32> {
    let mut means = vec![0.0; window.nodes()];
    let mut weights = vec![0.0; window.nodes()];
    for (node, value, weight) in points {
        weights[node] += weight;
        means[node] += (value - means[node]) * weight / weights[node];
    }
    window.denoised(&means, &weights, FINEST_SCALE)
}
