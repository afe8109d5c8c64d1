//! Looks for the image on the sky, a square patch at a time, outwards from where it is thought to be.

mod whole_sky;

use crate::catalogue::Catalogue;
use crate::sphere::{SkyPlace, Tangent};
use crate::triangles::{Similarity, Triangle, TriangleIndex};
use crate::verify::{CatalogueField, Window};
use crate::{Field, FieldStar, Identified, Point};
use rayon::prelude::*;
use serde::Deserialize;
use starpipe_frame::{Context, Result};
use starpipe_measure::nearby::spread;
use std::ops::Range;
use std::time::Instant;
use ts_rs::TS;

/// With fewer stars, no match can be told from chance.
const MIN_STARS: usize = 6;
/// Over a wider field, lenses and the projection distort triangles too much.
const MAX_WINDOW_DEGREES: f64 = 5.0;
/// The image's stars that make triangles, in each ninth of the window.
const IMAGE_CORNERS_PER_CELL: usize = 4;
/// The image's stars that confirm a match, in each ninth of the window.
const IMAGE_STARS_PER_CELL: usize = 18;
/// The catalogue's stars that make triangles, in each cell of a quarter of the window's area.
const CATALOGUE_CORNERS_PER_CELL: usize = 4;
/// The catalogue's stars that confirm a match, in each such cell.
const CATALOGUE_STARS_PER_CELL: usize = 24;
/// An upper bound on the proposals that one patch makes.
const TRIALS_PER_PATCH: f64 = 1e5;
/// The search ends after this many rings of patches around the guess.
const MAX_RINGS: i32 = 400;
/// In degrees. A search of this radius or more covers the whole sky.
const WHOLE_SKY: f64 = 90.0;
/// In sides of a patch. A patch whose centre is this far outside the search radius still touches it.
const PATCH_HALF_DIAGONAL: f64 = 0.7;
/// A cropped window keeps at least this fraction of the image's shorter side, so that it has enough stars.
const MIN_CROP_FRACTION: f64 = 0.4;
/// Distortion may move a star by this fraction of the window's half diagonal.
const TOLERANCE_FRACTION: f64 = 0.008;
/// The tolerance of a small window.
const MIN_TOLERANCE_PIXELS: f64 = 2.0;
/// The sides of a triangle, in sides of the window. Shorter ones have no precise shape, and longer ones seldom fit.
const TRIANGLE_SIDES: Range<f64> = 0.08..0.8;

/// What is known of an image before it is solved.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct SkyGuess {
    /// Where its centre is thought to be.
    pub centre: SkyPlace,
    /// How far the centre may be off, in degrees. With 0 only the fields next to it are searched.
    pub radius: f64,
    /// The width of a pixel, in degrees.
    pub scale: f64,
    /// The fraction by which the scale may be off.
    pub scale_range: f64,
    /// A pixel's height over its width.
    pub aspect: f64,
    /// Whether to look only for the middle of a wide image.
    pub crop: bool,
    /// The time after which the search is given up.
    #[ts(optional)]
    pub seconds: Option<f64>,
}

struct Search<'a> {
    guess: &'a SkyGuess,
    catalogue: &'a Catalogue,
    window: Window,
    /// The window's stars, as the image has them.
    stars: Vec<FieldStar>,
    triangles: TriangleIndex,
    lengths: Range<f64>,
    scales: Range<f64>,
    /// The side of a patch, in pixels.
    spacing: f64,
}

/// Searches for the image. If it is found, gives some of its stars with their positions on the sky.
pub fn find(
    field: &Field,
    catalogue: &Catalogue,
    guess: &SkyGuess,
    context: &Context,
) -> Result<Option<Vec<Identified>>> {
    let Some(search) = Search::new(field, catalogue, guess) else { return Ok(None) };
    if guess.radius >= WHOLE_SKY {
        return whole_sky::find(&search, context);
    }
    let start = Instant::now();
    let tangent = Tangent::at(guess.centre.direction());
    let step = search.spacing * guess.scale;
    let reach = if guess.radius > 0.0 {
        guess.radius.to_radians().tan().to_degrees() / step + PATCH_HALF_DIAGONAL
    } else {
        0.0
    };
    context.expect((std::f64::consts::PI * reach * reach) as usize);
    let mut patches = 0;
    for ring in 0..=(reach as i32).min(MAX_RINGS) {
        let square = (-ring..=ring).flat_map(|y| (-ring..=ring).map(move |x| (x, y)));
        let rim = square.filter(|(x, y)| x.abs().max(y.abs()) == ring).map(|(x, y)| Point::new(x.into(), y.into()));
        let centres: Vec<Point> = rim.filter(|centre| centre.norm() <= reach).collect();
        patches += centres.len();
        let is_out_of_time =
            || ring > 0 && guess.seconds.is_some_and(|seconds| start.elapsed().as_secs_f64() > seconds);
        let in_patch = |centre: &Point| {
            context.advance(1)?;
            let patch = Tangent::at(tangent.deproject(centre * step));
            if is_out_of_time() { Ok(None) } else { search.in_patch(patch, patches as f64 * TRIALS_PER_PATCH, context) }
        };
        let found = centres.par_iter().find_map_first(|centre| in_patch(centre).transpose());
        if found.is_some() || is_out_of_time() {
            return found.transpose();
        }
    }
    Ok(None)
}

impl<'a> Search<'a> {
    fn new(field: &Field, catalogue: &'a Catalogue, guess: &'a SkyGuess) -> Option<Self> {
        let width = field.width;
        let height = field.height * guess.aspect;
        let longest = if guess.crop {
            (MAX_WINDOW_DEGREES / guess.scale).max(MIN_CROP_FRACTION * width.min(height))
        } else {
            f64::INFINITY
        };
        let half = Point::new(width.min(longest), height.min(longest)) / 2.0;
        let mut window =
            Window { stars: Vec::new(), half, tolerance: (TOLERANCE_FRACTION * half.norm()).max(MIN_TOLERANCE_PIXELS) };
        let side = window.area().sqrt();

        let placed = field.stars.iter().map(|star| {
            let offset = star.place() - field.centre();
            (*star, Point::new(offset.re, offset.im * guess.aspect))
        });
        let (stars, positions): (Vec<FieldStar>, Vec<Point>) =
            placed.filter(|(_, place)| window.contains(*place)).unzip();
        let kept = spread(&positions, side / 3.0, IMAGE_STARS_PER_CELL);
        window.stars = kept.iter().map(|&index| positions[index]).collect();
        let corners: Vec<Point> =
            spread(&positions, side / 3.0, IMAGE_CORNERS_PER_CELL).iter().map(|&index| positions[index]).collect();
        let lengths = TRIANGLE_SIDES.start * side..TRIANGLE_SIDES.end * side;
        (kept.len() >= MIN_STARS).then(|| Self {
            guess,
            catalogue,
            stars: kept.iter().map(|&index| stars[index]).collect(),
            triangles: TriangleIndex::of(&corners, &(lengths.start / 2.0..f64::INFINITY)),
            lengths,
            scales: 1.0 - guess.scale_range..1.0 + guess.scale_range,
            spacing: (2.0 * side).min(MAX_WINDOW_DEGREES / guess.scale).max(side / 2.0),
            window,
        })
    }

    fn in_patch(&self, tangent: Tangent, trials: f64, context: &Context) -> Result<Option<Vec<Identified>>> {
        let side = self.window.area().sqrt();
        // A triangle belongs to the patch that has its brightest corner; the guess itself gets all that it may show.
        let owned_half_side =
            if self.guess.radius > 0.0 { self.spacing / 2.0 } else { side.max(self.window.half.norm()) };
        let reach = owned_half_side * std::f64::consts::SQRT_2 + self.window.half.norm() * self.scales.end;
        let directions = self.catalogue.directions(&tangent.cone(reach * self.guess.scale), context)?;
        let positions: Vec<Point> = directions.iter().map(|star| tangent.project(star) / self.guess.scale).collect();
        let kept = spread(&positions, side / 2.0, CATALOGUE_STARS_PER_CELL);
        let catalogue_field =
            CatalogueField::new(kept.iter().map(|&index| positions[index]).collect(), reach, self.window.tolerance);

        let corners: Vec<Point> =
            spread(&positions, side / 2.0, CATALOGUE_CORNERS_PER_CELL).iter().map(|&index| positions[index]).collect();
        let mut first_corners: Vec<usize> = (0..corners.len())
            .filter(|&index| corners[index].re.abs().max(corners[index].im.abs()) <= owned_half_side)
            .collect();
        first_corners.sort_by(|&a, &b| corners[a].norm_sqr().total_cmp(&corners[b].norm_sqr()));
        for first in first_corners {
            context.check()?;
            let a = corners[first];
            let in_reach = |other: &&Point| self.lengths.contains(&(*other - a).norm_sqr().sqrt());
            let near: Vec<Point> = corners[first + 1..].iter().filter(in_reach).copied().collect();
            let others = (0..near.len()).flat_map(|c| (0..c).map(move |b| (b, c)));
            let mut candidates = others.filter_map(|(b, c)| Triangle::new([a, near[b], near[c]], &self.lengths));
            if let Some(pairs) = candidates.find_map(|triangle| self.confirmed(&triangle, &catalogue_field, trials)) {
                let identified = |(own, other): (usize, usize)| Identified {
                    star: self.stars[own],
                    direction: directions[kept[other]],
                };
                return Ok(Some(pairs.into_iter().map(identified).collect()));
            }
        }
        Ok(None)
    }

    /// Tries each triangle of the image that is similar to this one of the catalogue, and gives the pairs of the
    /// first that is verified.
    fn confirmed(
        &self,
        triangle: &Triangle,
        catalogue_field: &CatalogueField,
        trials: f64,
    ) -> Option<Vec<(usize, usize)>> {
        self.triangles.similar_to(triangle, &self.scales).find_map(|own| {
            let corners = own.corners.into_iter().zip(triangle.corners);
            let proposal = Similarity::fit(corners, own.is_clockwise() != triangle.is_clockwise());
            self.window.verify(proposal, catalogue_field, trials)
        })
    }
}
