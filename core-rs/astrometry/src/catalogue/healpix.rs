//! Siril's HEALPix catalogue format (Knagg-Baugh et al. 2025, arXiv:2501.12466): a header, the running count of stars
//! for each nested pixel (Górski et al. 2005), and the stars.

use super::file::CatalogueFile;
use super::{CatalogueStar, Store};
use crate::sphere::{Cone, Direction};
use starpipe_frame::{Context, Result};
use std::f64::consts::FRAC_PI_4;
use std::ops::Range;
use std::path::Path;

const HEADER_BYTES: u64 = 128;
const RECORD_BYTES: usize = 16;
/// The header's code for a catalogue of positions.
const ASTROMETRIC: u8 = 1;
/// The scale of the stored coordinates.
const DEGREES_PER_UNIT: f64 = 360.0 / i32::MAX as f64;
/// No point of a pixel is further from its centre than this many radians, divided by the number of pixels along a
/// face's side.
const PIXEL_REACH: f64 = 1.1;
/// Neighbouring pixels are read together, up to this many.
const MAX_PIXELS_PER_READ: usize = 64;
/// The pixels of level 0. Each level divides a pixel in four.
const FACES: usize = 12;
/// The stored units in a magnitude.
const MILLIMAGNITUDES: f32 = 1000.0;

/// An open catalogue in this format.
pub struct Healpix {
    file: CatalogueFile,
    level: u32,
}

/// The middle of the pixel in column `x` and row `y` of a face.
fn centre(face: usize, (x, y): (u32, u32), level: u32) -> Direction {
    let [x, y] = [x, y].map(|line| (f64::from(line) + 0.5) / f64::from(1 << level));
    // From 0 at the north pole to 4 at the south pole. Within 1 of a pole, rings grow shorter.
    let ring = (face / 4 + 2) as f64 - x - y;
    let length = ring.min(4.0 - ring).min(1.0);
    let z = if length < 1.0 { (1.0 - length * length / 3.0).copysign(2.0 - ring) } else { (2.0 - ring) * 2.0 / 3.0 };
    let meridian = (2 * (face % 4) + usize::from(face / 4 != 1)) as f64;
    let (sin, cos) = (FRAC_PI_4 * (meridian + (x - y) / length)).sin_cos();
    Direction::new(cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z)
}

impl Healpix {
    /// Opens the file and checks its header.
    pub fn open(path: &Path) -> Result<Self> {
        let file = CatalogueFile::open(path)?;
        match file.read(0, HEADER_BYTES as usize)?[49..52] {
            [level @ 0..=12, ASTROMETRIC, 0] => Ok(Self { file, level: level.into() }),
            _ => Err(file.error("not an astrometric catalogue in Siril's HEALPix format")),
        }
    }

    /// Adds to `runs` the pixels of the file's level that lie under this one and may touch the cone.
    fn collect_pixels(&self, cone: &Cone, number: usize, (x, y): (u32, u32), level: u32, runs: &mut Vec<Range<usize>>) {
        if !cone.meets(&centre(number >> (2 * level), (x, y), level), PIXEL_REACH / f64::from(1 << level)) {
            return;
        }
        if level < self.level {
            for part in 0..4 {
                self.collect_pixels(
                    cone,
                    4 * number + part as usize,
                    (2 * x + part % 2, 2 * y + part / 2),
                    level + 1,
                    runs,
                );
            }
        } else if let Some(run) = runs.last_mut().filter(|run| run.end == number && run.len() < MAX_PIXELS_PER_READ) {
            run.end += 1;
        } else {
            runs.push(number..number + 1);
        }
    }

    fn stars_before(&self, pixel: usize) -> Result<usize> {
        Ok(if pixel == 0 { 0 } else { self.file.read_u32s(HEADER_BYTES + 4 * (pixel as u64 - 1), 1)?[0] as usize })
    }

    /// Decodes a record: the two coordinates, the two proper motions, the temperature and the magnitude.
    fn star(&self, record: &[u8]) -> CatalogueStar {
        let file = &self.file;
        CatalogueStar {
            ra: file.i32(record, 0) * DEGREES_PER_UNIT,
            dec: file.i32(record, 4) * DEGREES_PER_UNIT,
            pmra: Some(file.i16(record, 8)),
            pmdec: Some(file.i16(record, 10)),
            teff: Some(f32::from(u16::from_le_bytes(file.at(record, 12)))).filter(|&kelvins| kelvins > 0.0),
            mag: file.i16(record, 14) / MILLIMAGNITUDES,
            bmag: None,
        }
    }
}

impl Store for Healpix {
    fn gather(&self, cone: &Cone, limit: f32, stars: &mut Vec<CatalogueStar>, context: &Context) -> Result<()> {
        let mut runs = Vec::new();
        (0..FACES).for_each(|face| self.collect_pixels(cone, face, (0, 0), 0, &mut runs));
        let start = HEADER_BYTES + ((4 * FACES as u64) << (2 * self.level));
        for run in runs {
            context.check()?;
            let first = self.stars_before(run.start)?;
            let count = self.stars_before(run.end)?.checked_sub(first).ok_or_else(|| self.file.damaged())?;
            let records =
                self.file.read(start + first as u64 * RECORD_BYTES as u64, count.saturating_mul(RECORD_BYTES))?;
            stars.extend(records.chunks(RECORD_BYTES).map(|record| self.star(record)).filter(|star| star.mag <= limit));
        }
        Ok(())
    }
}
