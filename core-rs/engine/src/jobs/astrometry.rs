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

/// Noise moves a centroid by about this many FWHMs, divided by the star's signal-to-noise ratio.
const CENTROID_ERROR: f32 = 0.5;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<FindFieldStars>("fieldStars");
    table.add::<ReadCatalogue>("catalogueStars");
    table.add::<SolveField>("solveField");
}

/// What seeing and the catalogue add to the error of every star's position, as a fraction of its FWHM.
const POSITION_FLOOR: f32 = 0.04;

/// Finds the stars that an image is solved with.
#[derive(Deserialize, TS)]
pub struct FindFieldStars {
    recipe: Recipe,
    search: StarSearch,
}

/// An image's stars, brightest first, and their typical size and shape.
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
            let sigma = star.fwhm() * (CENTROID_ERROR / star.significance).hypot(POSITION_FLOOR);
            FieldStar { x: star.x.into(), y: star.y.into(), flux: star.flux, sigma: sigma.into() }
        };
        Ok(FieldStars { quality: Quality::of(&stars), stars: stars.iter().map(placed).collect() })
    }
}

/// Gives the brightest stars within `radius` degrees.
#[derive(Deserialize, TS)]
pub struct ReadCatalogue {
    catalogue: CatalogueRequest,
    centre: SkyPlace,
    radius: f64,
    #[serde(rename = "most")]
    max_stars: usize,
}

impl Job for ReadCatalogue {
    type Output = Vec<CatalogueStar>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let mut stars =
            Catalogue::open(self.catalogue)?.stars(&Cone::new(self.centre.direction(), self.radius), context)?;
        stars.truncate(self.max_stars);
        Ok(stars)
    }
}

/// Finds where the stars lie on the sky, or gives `null`.
#[derive(Deserialize, TS)]
pub struct SolveField {
    field: Field,
    catalogue: CatalogueRequest,
    guess: SkyGuess,
    /// The order of the distortion's polynomials, or 1 for none.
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
