//! Looks for the image on the sky, a square patch at a time, outwards from where it is thought to be.

mod whole_sky;

use crate::catalogue::Catalogue;
use crate::sphere::{SkyPlace, Tangent};
use crate::triangles::{Shapes, Similarity, Triangle};
use crate::verify::{Window, Witnesses};
use crate::{Field, FieldStar, Identified, Point};
use rayon::prelude::*;
use serde::Deserialize;
use starpipe_frame::{Context, Result};
use starpipe_measure::nearby::spread;
use std::ops::Range;
use std::time::Instant;
use ts_rs::TS;

const FEWEST_STARS: usize = 6;
/// In degrees. Over more than this, lenses and the projection bend triangles too much.
const WIDEST: f64 = 5.0;
/// For each ninth of the window: the image's stars that make triangles, and those that confirm them.
const OWN_QUOTAS: (usize, usize) = (4, 18);
/// The same of the catalogue's stars, for each quarter.
const CATALOGUE_QUOTAS: (usize, usize) = (4, 24);
/// What one patch proposes, at most.
const TRIALS_PER_PATCH: f64 = 1e5;
const MOST_RINGS: i32 = 400;
/// In degrees. A search of this radius or more covers the whole sky.
const WHOLE_SKY: f64 = 90.0;

#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct SkyGuess {
    pub centre: SkyPlace,
    /// How far the centre may be off, in degrees. With 0 only the fields next to it are searched.
    pub radius: f64,
    /// The width of a pixel in degrees, and the share by which that may be off.
    pub scale: f64,
    pub scale_range: f64,
    /// A pixel's height over its width.
    pub aspect: f64,
    /// Look only for the middle of a wide image.
    pub crop: bool,
    #[ts(optional)]
    pub seconds: Option<f64>,
}

struct Search<'a> {
    guess: &'a SkyGuess,
    catalogue: &'a Catalogue,
    window: Window,
    /// The window's stars, as the image has them.
    stars: Vec<FieldStar>,
    shapes: Shapes,
    lengths: Range<f64>,
    scales: Range<f64>,
    /// The side of a patch, in pixels.
    spacing: f64,
}

/// Some stars of the image and which of the catalogue's they are, if the image is found.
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
    let (start, tangent) = (Instant::now(), Tangent::at(guess.centre.direction()));
    let step = search.spacing * guess.scale;
    let reach = if guess.radius > 0.0 { guess.radius.to_radians().tan().to_degrees() / step + 0.7 } else { 0.0 };
    context.expect((std::f64::consts::PI * reach * reach) as usize);
    let mut patches = 0;
    for ring in 0..=(reach as i32).min(MOST_RINGS) {
        let square = (-ring..=ring).flat_map(|y| (-ring..=ring).map(move |x| (x, y)));
        let rim = square.filter(|(x, y)| x.abs().max(y.abs()) == ring).map(|(x, y)| Point::new(x.into(), y.into()));
        let centres: Vec<Point> = rim.filter(|centre| centre.norm() <= reach).collect();
        patches += centres.len();
        let late = || ring > 0 && guess.seconds.is_some_and(|seconds| start.elapsed().as_secs_f64() > seconds);
        let in_patch = |centre: &Point| {
            context.advance(1)?;
            let patch = Tangent::at(tangent.deproject(centre * step));
            if late() { Ok(None) } else { search.in_patch(patch, patches as f64 * TRIALS_PER_PATCH, context) }
        };
        let found = centres.par_iter().find_map_first(|centre| in_patch(centre).transpose());
        if found.is_some() || late() {
            return found.transpose();
        }
    }
    Ok(None)
}

impl<'a> Search<'a> {
    fn new(field: &Field, catalogue: &'a Catalogue, guess: &'a SkyGuess) -> Option<Self> {
        let (width, height) = (field.width, field.height * guess.aspect);
        let longest = if guess.crop { (WIDEST / guess.scale).max(0.4 * width.min(height)) } else { f64::INFINITY };
        let half = Point::new(width.min(longest), height.min(longest)) / 2.0;
        let mut window = Window { stars: Vec::new(), half, tolerance: (0.008 * half.norm()).max(2.0) };
        let side = window.area().sqrt();

        let placed = field.stars.iter().map(|star| {
            let offset = star.place() - field.centre();
            (*star, Point::new(offset.re, offset.im * guess.aspect))
        });
        let (stars, places): (Vec<FieldStar>, Vec<Point>) = placed.filter(|(_, place)| window.holds(*place)).unzip();
        let kept = spread(&places, side / 3.0, OWN_QUOTAS.1);
        window.stars = kept.iter().map(|&index| places[index]).collect();
        let corners: Vec<Point> =
            spread(&places, side / 3.0, OWN_QUOTAS.0).iter().map(|&index| places[index]).collect();
        let lengths = 0.08 * side..0.8 * side;
        (kept.len() >= FEWEST_STARS).then(|| Self {
            guess,
            catalogue,
            stars: kept.iter().map(|&index| stars[index]).collect(),
            shapes: Shapes::of(&corners, &(lengths.start / 2.0..f64::INFINITY)),
            lengths,
            scales: 1.0 - guess.scale_range..1.0 + guess.scale_range,
            spacing: (2.0 * side).min(WIDEST / guess.scale).max(side / 2.0),
            window,
        })
    }

    fn in_patch(&self, tangent: Tangent, trials: f64, context: &Context) -> Result<Option<Vec<Identified>>> {
        let side = self.window.area().sqrt();
        // A triangle belongs to the patch that has its brightest corner; the guess itself gets all that it may show.
        let owned = if self.guess.radius > 0.0 { self.spacing / 2.0 } else { side.max(self.window.half.norm()) };
        let reach = owned * std::f64::consts::SQRT_2 + self.window.half.norm() * self.scales.end;
        let directions = self.catalogue.directions(&tangent.cone(reach * self.guess.scale), context)?;
        let places: Vec<Point> = directions.iter().map(|star| tangent.project(star) / self.guess.scale).collect();
        let kept = spread(&places, side / 2.0, CATALOGUE_QUOTAS.1);
        let witnesses = Witnesses::new(kept.iter().map(|&index| places[index]).collect(), reach, self.window.tolerance);

        let corners: Vec<Point> =
            spread(&places, side / 2.0, CATALOGUE_QUOTAS.0).iter().map(|&index| places[index]).collect();
        let mut firsts: Vec<usize> =
            (0..corners.len()).filter(|&index| corners[index].re.abs().max(corners[index].im.abs()) <= owned).collect();
        firsts.sort_by(|&a, &b| corners[a].norm_sqr().total_cmp(&corners[b].norm_sqr()));
        for first in firsts {
            context.check()?;
            let a = corners[first];
            let in_reach = |other: &&Point| self.lengths.contains(&(*other - a).norm_sqr().sqrt());
            let near: Vec<Point> = corners[first + 1..].iter().filter(in_reach).copied().collect();
            let others = (0..near.len()).flat_map(|c| (0..c).map(move |b| (b, c)));
            let mut triangles = others.filter_map(|(b, c)| Triangle::new([a, near[b], near[c]], &self.lengths));
            if let Some(pairs) = triangles.find_map(|triangle| self.confirmed(&triangle, &witnesses, trials)) {
                let identified = |(own, other): (usize, usize)| Identified {
                    star: self.stars[own],
                    direction: directions[kept[other]],
                };
                return Ok(Some(pairs.into_iter().map(identified).collect()));
            }
        }
        Ok(None)
    }

    fn confirmed(&self, triangle: &Triangle, witnesses: &Witnesses, trials: f64) -> Option<Vec<(usize, usize)>> {
        self.shapes.like(triangle, &self.scales).find_map(|own| {
            let corners = own.corners.into_iter().zip(triangle.corners);
            let proposal = Similarity::fit(corners, own.is_clockwise() != triangle.is_clockwise());
            self.window.verify(proposal, witnesses, trials)
        })
    }
}
