//! Catalogues of stars. Each format is read only where a cone touches it.

mod file;
mod healpix;
mod index;
mod kstars;

use crate::Point;
use crate::sphere::{Cone, Direction, SkyPlace, Tangent};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Result};
use std::collections::HashSet;
use std::path::PathBuf;
use ts_rs::TS;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, TS)]
#[ts(optional_fields = nullable)]
pub struct CatalogueStar {
    pub ra: f64,
    pub dec: f64,
    pub mag: f32,
    pub bmag: Option<f32>,
    /// In kelvins.
    pub teff: Option<f32>,
    /// In milliseconds of arc a year, east and north.
    pub pmra: Option<f32>,
    pub pmdec: Option<f32>,
}

impl CatalogueStar {
    fn place(&self) -> SkyPlace {
        SkyPlace { ra: self.ra, dec: self.dec }
    }

    fn after(self, years: f64) -> Self {
        let motion = Point::new(self.pmra.unwrap_or(0.0).into(), self.pmdec.unwrap_or(0.0).into()) * years / 3.6e6;
        if motion.norm_sqr() == 0.0 {
            return self;
        }
        let SkyPlace { ra, dec } = SkyPlace::of(&Tangent::at(self.place().direction()).deproject(motion));
        Self { ra, dec, ..self }
    }
}

#[derive(Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum CatalogueSource {
    /// KStars' files, which add up to one catalogue; or only one of its 512 trixels.
    Kstars {
        paths: Vec<PathBuf>,
        #[ts(optional)]
        trixel: Option<usize>,
    },
    /// Siril's extract of Gaia.
    Healpix { path: PathBuf },
    /// The index files of astrometry.net.
    Index { paths: Vec<PathBuf> },
    /// With the year that the places are for.
    Listed { stars: Vec<CatalogueStar>, epoch: f64 },
}

#[derive(Deserialize, TS)]
pub struct CatalogueRequest {
    source: CatalogueSource,
    /// The faintest magnitude.
    limit: f32,
    /// The year that stars are moved to.
    #[ts(optional)]
    year: Option<f64>,
}

trait Store: Sync {
    /// Adds at least the stars of the cone that are no fainter than `limit`.
    fn gather(&self, cone: &Cone, limit: f32, stars: &mut Vec<CatalogueStar>, context: &Context) -> Result<()>;
}

impl Store for Vec<CatalogueStar> {
    fn gather(&self, _: &Cone, _: f32, stars: &mut Vec<CatalogueStar>, _: &Context) -> Result<()> {
        stars.extend(self);
        Ok(())
    }
}

pub struct Catalogue {
    stores: Vec<Box<dyn Store>>,
    limit: f32,
    years: f64,
}

impl Catalogue {
    pub fn open(CatalogueRequest { source, limit, year }: CatalogueRequest) -> Result<Self> {
        let (stores, epoch): (Vec<Box<dyn Store>>, f64) = match source {
            CatalogueSource::Kstars { paths, trixel } => {
                let open = |path: &PathBuf| Ok(Box::new(kstars::Kstars::open(path, trixel)?) as Box<dyn Store>);
                (paths.iter().map(open).collect::<Result<_>>()?, 2000.0)
            }
            CatalogueSource::Healpix { path } => (vec![Box::new(healpix::Healpix::open(&path)?)], 2016.0),
            CatalogueSource::Index { paths } => (vec![Box::new(index::Indexes::open(&paths)?)], 2000.0),
            CatalogueSource::Listed { stars, epoch } => (vec![Box::new(stars)], epoch),
        };
        Ok(Self { stores, limit, years: year.map_or(0.0, |year| year - epoch) })
    }

    /// Brightest first.
    pub fn stars(&self, cone: &Cone, context: &Context) -> Result<Vec<CatalogueStar>> {
        let mut stars = Vec::new();
        self.stores.iter().try_for_each(|store| store.gather(cone, self.limit, &mut stars, context))?;
        // Files repeat the stars that are near the edges of their cells.
        let mut seen = HashSet::new();
        stars.retain(|star| {
            star.mag <= self.limit
                && cone.holds(&star.place().direction())
                && seen.insert((star.ra.to_bits(), star.dec.to_bits()))
        });
        stars.sort_by(|a, b| a.mag.total_cmp(&b.mag));
        Ok(stars.into_iter().map(|star| star.after(self.years)).collect())
    }

    pub fn directions(&self, cone: &Cone, context: &Context) -> Result<Vec<Direction>> {
        Ok(self.stars(cone, context)?.iter().map(|star| star.place().direction()).collect())
    }
}
