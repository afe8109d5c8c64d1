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
const RADIUS_GROWTH: f64 = 1.2;
/// Further rounds once the pairing covers the whole image.
const FINAL_ROUNDS: usize = 2;
/// A polynomial is tried only if there are this many pairs for each of its terms.
const MIN_PAIRS_PER_TERM: usize = 3;
/// The catalogue is cut to this many stars for each of the image's, as fainter ones would only give chance pairs.
const CATALOGUE_STARS_PER_STAR: usize = 5;
/// A pair whose error is more than this many times the median is an outlier.
const OUTLIER_MEDIANS: f32 = 4.0;
/// An image with fewer stars gets as much of the catalogue as one with this many.
const MIN_ASSUMED_STARS: usize = 100;
/// The catalogue is read to this multiple of the image's half diagonal, as the first scale is rough.
const CONE_MARGIN: f64 = 1.15;
/// Pairing may use cubic terms even if the solution may not, so that stars in distorted corners are found.
const PAIRING_ORDER: usize = 3;
/// Stars are paired within this many times the median residual.
const PAIRING_MEDIANS: f64 = 6.0;
/// They are always paired within this many pixels.
const MIN_PAIRING_PIXELS: f64 = 3.0;

/// A solved image.
#[derive(Serialize, TS)]
pub struct PlateSolution {
    wcs: PlateWcs,
    /// The number of stars that were matched to the catalogue.
    pairs: usize,
    /// The root mean square distance between those stars and their catalogue positions, in pixels.
    residual: f64,
    /// The highest degree whose terms are not 0.
    order: usize,
}

/// Grows the `seeds` outwards to pairs all over the image, and fits a solution of at most `order`.
pub fn solution(
    field: &Field,
    catalogue: &Catalogue,
    seeds: Vec<Identified>,
    order: usize,
    context: &Context,
) -> Result<Option<PlateSolution>> {
    let Some(rough) = Plate::fit(field, &seeds, 1) else { return Ok(None) };
    let mut directions =
        catalogue.directions(&rough.tangent.cone(CONE_MARGIN * rough.scale() * field.half_diagonal()), context)?;
    directions.truncate(CATALOGUE_STARS_PER_STAR * field.stars.len().max(MIN_ASSUMED_STARS));

    let middle = seeds.iter().map(|pair| pair.star.place()).sum::<Point>() / seeds.len() as f64;
    let mut reach = seeds.iter().map(|pair| (pair.star.place() - middle).norm()).fold(1.0, f64::max);
    let full_reach = field.half_diagonal() + (middle - field.centre()).norm();
    let rounds = (full_reach / reach).log(RADIUS_GROWTH).ceil() as usize + FINAL_ROUNDS;
    let mut pairs = seeds;
    for _ in 0..rounds {
        context.check()?;
        let Some((plate, _, kept)) = best_fit(field, &pairs, order.max(PAIRING_ORDER)) else { return Ok(None) };
        let median_residual = median_of(&mut kept.iter().map(|pair| plate.residual(pair) as f32).collect::<Vec<_>>());
        let tolerance = (PAIRING_MEDIANS * f64::from(median_residual)).max(MIN_PAIRING_PIXELS) * plate.scale();
        reach *= RADIUS_GROWTH;
        let stars: Vec<_> = field.stars.iter().filter(|star| (star.place() - middle).norm() <= reach).collect();
        let projected = Nearby::new(directions.iter().map(|star| plate.tangent.project(star)).collect());
        let found = projected.pair_up(stars.iter().map(|star| plate.apply(star.place())), tolerance);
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

/// The best fit, its order and the pairs that are not outliers. The Bayesian information criterion leaves out terms
/// that would only follow the noise and throw off the corners.
fn best_fit(field: &Field, pairs: &[Identified], highest: usize) -> Option<(Plate, usize, Vec<Identified>)> {
    let highest = (2..=highest).rfind(|&order| MIN_PAIRS_PER_TERM * term_count(order) <= pairs.len()).unwrap_or(1);
    let errors = Plate::fit(field, pairs, highest).or_else(|| Plate::fit(field, pairs, 1))?.errors(pairs);
    let limit = OUTLIER_MEDIANS * median_of(&mut errors.clone()).max(crate::plate::MIN_MEDIAN_ERROR);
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
