//! Every star of a frame, found and then fitted.

use super::candidates::{self, ByRow, Candidates, guess_in};
use super::fit::{fit, in_frame_coordinates};
use super::patch::{Guess, Region};
use super::{Fitter, Profile, Psf};
use starpipe_frame::{Channel, Frame, Origin, require_channel};

use crate::stars::StarSearch;
use rayon::prelude::*;
use serde::Deserialize;
use starpipe_frame::{Context, Result, image};
use starpipe_kernels::stars::Star;
use starpipe_kernels::{Level, Shape, TileRef};
use ts_rs::TS;

/// Within this many of its FWHMs, a neighbour's pixels are left out of a fit.
const NEIGHBOUR_RADIUS_FWHMS: f32 = 1.5;
/// A spot narrower than this share of the bright stars has not come through the optics.
const MIN_WIDTH_FRACTION: f32 = 0.5;
/// Candidates are fitted at least this many at a time, to keep all threads busy.
const MIN_BATCH: usize = 64;

/// Which stars are listed, and how they are fitted.
#[derive(Clone, Copy, Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "StarFinder")]
pub struct Finder {
    /// How stars are detected, and the limits that they must meet.
    pub search: StarSearch,
    /// How each is fitted.
    pub fitter: Fitter,
    /// Half the side of the square that a star is fitted in.
    pub radius: f32,
    /// Whether that square grows for wide stars.
    pub adaptive: bool,
    /// The lowest β of a fitted Moffat profile. Galaxies have a lower one than stars.
    #[serde(rename = "leastBeta")]
    pub min_beta: f32,
    /// Keeps spots that do not look like the frame's stars.
    pub relaxed: bool,
}

/// Finds and fits the stars of a frame, and gives them brightest first.
pub fn catalogue(frame: &dyn Frame, finder: &Finder, context: &Context) -> Result<Vec<Psf>> {
    let search = finder.search;
    let shape = Shape { channels: 1, ..frame.shape() };
    require_channel(frame, search.channel)?;
    let copy;
    let (frame, channel) = if frame.in_memory().is_some() {
        (frame, search.channel)
    } else {
        copy = image::collect(&Channel::new(frame, search.channel)?, context)?;
        (&copy as &dyn Frame, 0)
    };
    let pixels = starpipe_frame::read(frame, Origin { x: 0, y: 0, channel }, shape)?;
    let candidates = candidates::find(frame, &pixels.view(), StarSearch { channel, ..search }, context)?;
    let field = Field::new(pixels.view(), &candidates, finder, context.level);
    let mut stars: Vec<Psf> = Vec::new();
    // The fit may change the order a little, so more are fitted than are wanted.
    for batch in candidates.stars.chunks(search.max_stars.saturating_mul(2).max(MIN_BATCH)) {
        let pass = context.pass(batch.len());
        let fitted = batch.par_iter().map(|candidate| pass.advance(1).map(|()| field.fit(candidate)));
        stars.extend(fitted.collect::<Result<Vec<_>>>()?.into_iter().flatten());
        if stars.len() >= search.max_stars {
            break;
        }
    }
    stars.sort_by(|a, b| b.flux.total_cmp(&a.flux));
    stars.truncate(search.max_stars);
    Ok(stars)
}

struct Field<'a> {
    pixels: TileRef<'a>,
    by_row: ByRow,
    typical_fwhm: f32,
    finder: &'a Finder,
    level: Level,
}

impl<'a> Field<'a> {
    fn new(pixels: TileRef<'a>, candidates: &Candidates, finder: &'a Finder, level: Level) -> Self {
        Self {
            pixels,
            by_row: ByRow::new(candidates.stars.clone()),
            typical_fwhm: candidates.typical_fwhm,
            finder,
            level,
        }
    }

    fn fit(&self, candidate: &Star) -> Option<Psf> {
        let Finder { fitter, radius, adaptive, .. } = self.finder;
        let radius = if *adaptive { fitter.radius_for(candidate.major).max(*radius) } else { *radius };
        let region = Region::around((candidate.x, candidate.y), radius, self.pixels.shape());
        let local = |star: &Star| guess_in(region, star);
        let guess = local(candidate);
        let neighbours: Vec<Guess> = self.neighbours(candidate, radius).map(local).collect();
        let is_own = |x: f32, y: f32| {
            let distance = |from: &Guess| (x - from.x).powi(2) + (y - from.y).powi(2);
            neighbours
                .iter()
                .all(|other| distance(other) > distance(&guess).min((NEIGHBOUR_RADIUS_FWHMS * other.fwhm).powi(2)))
        };
        let pixels = self.pixels.crop(region.x, region.y, 0, region.shape());
        let star = in_frame_coordinates(fit(&pixels, guess, is_own, fitter, self.level).ok()?, region);
        self.is_wanted(&star, candidate).then_some(star)
    }

    fn neighbours(&self, star: &Star, radius: f32) -> impl Iterator<Item = &Star> {
        self.by_row.around(star, radius + NEIGHBOUR_RADIUS_FWHMS * star.fwhm()).filter(move |other| *other != star)
    }

    fn is_wanted(&self, star: &Psf, candidate: &Star) -> bool {
        let Finder { search, fitter, min_beta, relaxed, .. } = self.finder;
        // A fit that wanders off has found a neighbour, which is listed already.
        let stayed = (star.x - candidate.x).hypot(star.y - candidate.y) < (candidate.fwhm() / 2.0).max(1.0);
        let has_free_beta = star.profile == Profile::Moffat && fitter.beta.is_none();
        stayed
            && search.admits(star.minor / star.major, star.amplitude)
            && (!has_free_beta || star.beta >= *min_beta)
            && (*relaxed || star.fwhm() > MIN_WIDTH_FRACTION * self.typical_fwhm)
    }
}
