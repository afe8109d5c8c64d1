//! From a rough transform to the pairs of all stars, and the transform that fits them.

use super::{FixedSpots, MIN_STARS, Match, Model, Pair, Reference, Transform, place_of};
use crate::median_of;
use starpipe_kernels::stars::Star;

/// Each round of fitting finds the partners of stars that were too far off for the last.
const ROUNDS: usize = 3;
/// Not even the brightest star is placed better than this, in pixels.
const POSITION_FLOOR: f32 = 0.02;
/// Where pairs are usually less certain than this, in pixels, a rich model would carry their noise to the corners.
const ROUGH_PAIRS: f32 = 0.5;
/// The ratio of fluxes comes from at least this many pairs, if there are as many.
const MIN_FLUX_PAIRS: usize = 10;

/// One star as two frames show it.
#[derive(Clone, Copy)]
pub(super) struct Partners {
    /// The star in the frame that is being aligned.
    pub own: Star,
    /// The star in the reference.
    pub reference: Star,
}

impl Partners {
    /// Their places, and how certain these are.
    pub fn pair(&self) -> Pair {
        let sigma = (position_variance(&self.own) + position_variance(&self.reference)).sqrt();
        Pair { from: place_of(&self.own), to: place_of(&self.reference), sigma }
    }
}

/// The expected variance of a star's place, in square pixels.
pub(super) fn position_variance(star: &Star) -> f32 {
    super::position_error(star).powi(2) + POSITION_FLOOR.powi(2)
}

/// Stars that were found in both frames, brightest first, and the best transform of any model between them.
pub(super) struct Pairing {
    /// Takes the frame to the reference.
    pub transform: Transform,
    /// The stars that both frames show.
    pub partners: Vec<Partners>,
}

impl Pairing {
    /// The positions of the partners, with their expected errors.
    pub fn pairs(&self) -> Vec<Pair> {
        self.partners.iter().map(Partners::pair).collect()
    }

    /// Fits the model that was asked for.
    pub fn into_match(self, model: Model, fixed: FixedSpots) -> Option<Match> {
        let pairs = self.pairs();
        let transform = fit(&pairs, model, self.transform.is_mirrored())?;
        // Faint stars are noisy and the very brightest may be saturated; the median of the brighter half is neither.
        let brighter = self.partners.iter().take(pairs.len().div_ceil(2).max(MIN_FLUX_PAIRS));
        let mut ratios: Vec<f32> = brighter.map(|partners| partners.reference.flux / partners.own.flux).collect();
        Some(Match { transform, pairs, flux_ratio: median_of(&mut ratios), best_transform: self.transform, fixed })
    }
}

impl Reference {
    /// Pairs up all stars, starting from a rough transform.
    pub(super) fn refine(&self, stars: &[Star], rough: Transform) -> Option<Pairing> {
        let mut pairing = Pairing { transform: rough, partners: Vec::new() };
        for _ in 0..ROUNDS {
            pairing.partners = self.pair_up(stars, &pairing.transform);
            pairing.transform = fit(&pairing.pairs(), Model::Homography, rough.is_mirrored())?;
        }
        (pairing.partners.len() >= MIN_STARS).then_some(pairing)
    }

    /// Gives each star in turn the nearest of the reference's, unless a brighter one has that.
    pub(super) fn pair_up(&self, stars: &[Star], transform: &Transform) -> Vec<Partners> {
        let places = stars.iter().map(|star| super::point(transform.apply(place_of(star))));
        let indices = self.places.pair_up(places, self.tolerance.into());
        indices.into_iter().map(|(own, other)| Partners { own: stars[own], reference: self.stars[other] }).collect()
    }
}

/// Fits `model`, or a simpler one if the pairs are too few or too rough for it. A shift cannot be mirrored.
fn fit(pairs: &[Pair], model: Model, is_mirrored: bool) -> Option<Transform> {
    if is_mirrored && model != Model::Shift {
        let mirror = Transform::mirror();
        let mirrored: Vec<Pair> = pairs.iter().map(|pair| Pair { from: mirror.apply(pair.from), ..*pair }).collect();
        return Some(mirror.then(&fit(&mirrored, model, false)?));
    }
    let richest = model.within(pairs.len());
    if median_of(&mut pairs.iter().map(|pair| pair.sigma).collect::<Vec<_>>()) < ROUGH_PAIRS {
        return Transform::fit_robustly(pairs, richest);
    }
    let fits = Model::ALL.into_iter().filter(|&model| model <= richest).filter_map(|model| {
        let transform = Transform::fit_robustly(pairs, model)?;
        Some((transform, information_criterion(pairs, &transform, model)))
    });
    fits.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(transform, _)| transform)
}

/// Lower is better (Schwarz 1978). The penalty is doubled, as a needless term does most harm outside the stars.
fn information_criterion(pairs: &[Pair], transform: &Transform, model: Model) -> f32 {
    let squares: f32 = pairs.iter().map(|pair| (transform.residual(pair) / pair.sigma).powi(2)).sum();
    let measurements = 2.0 * pairs.len() as f32;
    measurements * squares.max(f32::MIN_POSITIVE).ln() + 2.0 * model.parameters() as f32 * measurements.ln()
}
