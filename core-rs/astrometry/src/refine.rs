//! From a few identified stars to the best solution that all of them give.

use crate::catalogue::Catalogue;
use crate::plate::{Plate, PlateWcs, term_count};
use crate::{Field, Identified, Point};
use serde::Serialize;
use starpipe_frame::{Context, Result};
use starpipe_measure::median_of;
use starpipe_measure::nearby::Nearby;
use ts_rs::TS;

/// Each round pairs the stars this much further out, so that distortion is never carried far beyond its stars.
const GROWTH: f64 = 1.2;
/// Rounds once the whole image is reached.
const LAST_ROUNDS: usize = 2;
const PAIRS_PER_TERM: usize = 3;
/// Fainter stars of the catalogue would only give chance pairs.
const CATALOGUE_STARS_PER_STAR: usize = 5;
/// As a multiple of the median.
const OUTLYING: f32 = 4.0;

#[derive(Serialize, TS)]
pub struct PlateSolution {
    wcs: PlateWcs,
    pairs: usize,
    /// The root mean square of what the solution leaves between them, in pixels.
    residual: f64,
    /// The highest degree whose terms are not 0.
    order: usize,
}

pub fn solution(
    field: &Field,
    catalogue: &Catalogue,
    seeds: Vec<Identified>,
    order: usize,
    context: &Context,
) -> Result<Option<PlateSolution>> {
    let Some(rough) = Plate::fit(field, &seeds, 1) else { return Ok(None) };
    let mut directions =
        catalogue.directions(&rough.tangent.cone(1.15 * rough.scale() * field.half_diagonal()), context)?;
    directions.truncate(CATALOGUE_STARS_PER_STAR * field.stars.len().max(100));

    let middle = seeds.iter().map(|pair| pair.star.place()).sum::<Point>() / seeds.len() as f64;
    let mut reach = seeds.iter().map(|pair| (pair.star.place() - middle).norm()).fold(1.0, f64::max);
    let whole = field.half_diagonal() + (middle - field.centre()).norm();
    let rounds = (whole / reach).log(GROWTH).ceil() as usize + LAST_ROUNDS;
    let mut pairs = seeds;
    for _ in 0..rounds {
        context.check()?;
        let Some((plate, _, kept)) = best_fit(field, &pairs, order.max(3)) else { return Ok(None) };
        let typical = median_of(&mut kept.iter().map(|pair| plate.residual(pair) as f32).collect::<Vec<_>>());
        let tolerance = (6.0 * f64::from(typical)).max(3.0) * plate.scale();
        reach *= GROWTH;
        let stars: Vec<_> = field.stars.iter().filter(|star| (star.place() - middle).norm() <= reach).collect();
        let known = Nearby::new(directions.iter().map(|star| plate.tangent.project(star)).collect());
        let found = known.pair_up(stars.iter().map(|star| plate.apply(star.place())), tolerance);
        if found.len() >= kept.len() {
            pairs = found
                .into_iter()
                .map(|(own, other)| Identified { star: *stars[own], direction: directions[other] })
                .collect();
        }
    }
    Ok(best_fit(field, &pairs, order).and_then(|(plate, fitted, kept)| {
        let residual = (kept.iter().map(|pair| plate.residual(pair).powi(2)).sum::<f64>() / kept.len() as f64).sqrt();
        Some(PlateSolution { wcs: plate.wcs(field, order)?, pairs: kept.len(), residual, order: fitted })
    }))
}

/// The fit, its order and the pairs that are no outliers. Terms that would only follow the noise, and throw the
/// corners off, are left out by the Bayesian information criterion.
fn best_fit(field: &Field, pairs: &[Identified], highest: usize) -> Option<(Plate, usize, Vec<Identified>)> {
    let highest = (2..=highest).rfind(|&order| PAIRS_PER_TERM * term_count(order) <= pairs.len()).unwrap_or(1);
    let errors = Plate::fit(field, pairs, highest).or_else(|| Plate::fit(field, pairs, 1))?.errors(pairs);
    let limit = OUTLYING * median_of(&mut errors.clone()).max(0.5);
    let kept: Vec<Identified> =
        pairs.iter().zip(errors).filter(|(_, error)| *error <= limit).map(|(pair, _)| *pair).collect();
    let count = 2.0 * kept.len() as f64;
    let fits = (1..=highest).filter_map(|order| {
        let plate = Plate::fit(field, &kept, order)?;
        let squares: f64 = plate.errors(&kept).iter().map(|&error| f64::from(error).powi(2)).sum();
        Some((count * squares.ln() + 2.0 * term_count(order) as f64 * count.ln(), plate, order))
    });
    let (_, plate, order) = fits.min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((plate, order, kept))
}
