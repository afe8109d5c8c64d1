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

/// Milliarcseconds in a degree.
const MAS_PER_DEGREE: f64 = 3.6e6;
/// The year of the positions in KStars' files and astrometry.net's indexes.
const J2000: f64 = 2000.0;
/// The year of the positions in Gaia's third data release.
const GAIA_DR3_EPOCH: f64 = 2016.0;

/// A star as a catalogue lists it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, TS)]
#[ts(optional_fields = nullable)]
pub struct CatalogueStar {
    /// The right ascension, in degrees.
    pub ra: f64,
    /// The declination, in degrees.
    pub dec: f64,
    /// The magnitude in the catalogue's main band.
    pub mag: f32,
    /// The blue magnitude.
    pub bmag: Option<f32>,
    /// The effective temperature, in kelvins.
    pub teff: Option<f32>,
    /// The proper motion to the east, in milliarcseconds a year.
    pub pmra: Option<f32>,
    /// The proper motion to the north, in milliarcseconds a year.
    pub pmdec: Option<f32>,
}

impl CatalogueStar {
    fn place(&self) -> SkyPlace {
        SkyPlace { ra: self.ra, dec: self.dec }
    }

    fn moved_by_proper_motion(self, years: f64) -> Self {
        let motion =
            Point::new(self.pmra.unwrap_or(0.0).into(), self.pmdec.unwrap_or(0.0).into()) * years / MAS_PER_DEGREE;
        if motion.norm_sqr() == 0.0 {
            return self;
        }
        let SkyPlace { ra, dec } = SkyPlace::of(&Tangent::at(self.place().direction()).deproject(motion));
        Self { ra, dec, ..self }
    }
}

/// Where the stars come from.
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
    /// Stars that the daemon has fetched, with the year that their positions are for.
    Listed { stars: Vec<CatalogueStar>, epoch: f64 },
}

/// A catalogue, and how it is to be read.
#[derive(Deserialize, TS)]
pub struct CatalogueRequest {
    source: CatalogueSource,
    /// The faintest magnitude.
    limit: f32,
    /// The year that stars are moved to.
    #[ts(optional)]
    year: Option<f64>,
}

/// One format of catalogue.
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

/// An open catalogue, which gives the stars of any cone.
pub struct Catalogue {
    stores: Vec<Box<dyn Store>>,
    limit: f32,
    years: f64,
}

impl Catalogue {
    /// Opens the files and reads their headers.
    pub fn open(CatalogueRequest { source, limit, year }: CatalogueRequest) -> Result<Self> {
        let (stores, epoch): (Vec<Box<dyn Store>>, f64) = match source {
            CatalogueSource::Kstars { paths, trixel } => {
                let open = |path: &PathBuf| Ok(Box::new(kstars::Kstars::open(path, trixel)?) as Box<dyn Store>);
                (paths.iter().map(open).collect::<Result<_>>()?, J2000)
            }
            CatalogueSource::Healpix { path } => (vec![Box::new(healpix::Healpix::open(&path)?)], GAIA_DR3_EPOCH),
            CatalogueSource::Index { paths } => (vec![Box::new(index::Indexes::open(&paths)?)], J2000),
            CatalogueSource::Listed { stars, epoch } => (vec![Box::new(stars)], epoch),
        };
        Ok(Self { stores, limit, years: year.map_or(0.0, |year| year - epoch) })
    }

    /// The stars in a cone, brightest first, moved to the year that was asked for.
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
        Ok(stars.into_iter().map(|star| star.moved_by_proper_motion(self.years)).collect())
    }

    /// The directions of [`Self::stars`].
    pub fn directions(&self, cone: &Cone, context: &Context) -> Result<Vec<Direction>> {
        Ok(self.stars(cone, context)?.iter().map(|star| star.place().direction()).collect())
    }
}
