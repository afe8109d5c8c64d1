//! Jobs that match an image to the sky.

use super::{Job, Table};
use crate::open;
use serde::{Deserialize, Serialize};
use starpipe_astrometry::catalogue::{Catalogue, CatalogueRequest, CatalogueStar};
use starpipe_astrometry::refine::{self, PlateSolution};
use starpipe_astrometry::search::{self, SkyGuess};
use starpipe_astrometry::sphere::{Cone, SkyPlace};
use starpipe_astrometry::{Field, FieldStar};
use starpipe_frame::{Context, Result};
use starpipe_kernels::stars::Star;
use starpipe_measure::stars::{self, Quality, StarSearch};
use starpipe_steps::Recipe;
use ts_rs::TS;

pub fn declare(table: &mut impl Table) {
    table.add::<FindFieldStars>("fieldStars");
    table.add::<ReadCatalogue>("catalogueStars");
    table.add::<SolveField>("solveField");
}

/// What seeing and the catalogue add to the error of every star's place, as a share of its width.
const POSITION_FLOOR: f32 = 0.04;

#[derive(Deserialize, TS)]
pub struct FindFieldStars {
    recipe: Recipe,
    search: StarSearch,
}

#[derive(Serialize, TS)]
pub struct FieldStars {
    stars: Vec<FieldStar>,
    quality: Quality,
}

impl Job for FindFieldStars {
    type Output = FieldStars;

    fn run(self, context: &Context) -> Result<FieldStars> {
        let stars = stars::find(&*open(&self.recipe, context)?, self.search, context)?;
        let placed = |star: &Star| {
            let sigma = star.fwhm() * (0.5 / star.significance).hypot(POSITION_FLOOR);
            FieldStar { x: star.x.into(), y: star.y.into(), flux: star.flux, sigma: sigma.into() }
        };
        Ok(FieldStars { quality: Quality::of(&stars), stars: stars.iter().map(placed).collect() })
    }
}

/// The brightest stars within `radius` degrees.
#[derive(Deserialize, TS)]
pub struct ReadCatalogue {
    catalogue: CatalogueRequest,
    centre: SkyPlace,
    radius: f64,
    most: usize,
}

impl Job for ReadCatalogue {
    type Output = Vec<CatalogueStar>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let mut stars =
            Catalogue::open(self.catalogue)?.stars(&Cone::new(self.centre.direction(), self.radius), context)?;
        stars.truncate(self.most);
        Ok(stars)
    }
}

/// Gives nothing if the field is not found.
#[derive(Deserialize, TS)]
pub struct SolveField {
    field: Field,
    catalogue: CatalogueRequest,
    guess: SkyGuess,
    /// Of the distortion's polynomials; 1 for none.
    order: usize,
}

impl Job for SolveField {
    type Output = Option<PlateSolution>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let catalogue = Catalogue::open(self.catalogue)?;
        let Some(seeds) = search::find(&self.field, &catalogue, &self.guess, context)? else { return Ok(None) };
        refine::solution(&self.field, &catalogue, seeds, self.order, context)
    }
}
