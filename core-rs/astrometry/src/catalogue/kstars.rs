//! The star files of KStars, by the "Binary Format" section of its documentation: a table of the trixels of a
//! hierarchical triangular mesh (Kunszt et al. 2001), and the stars of each from the brightest down.

use super::file::CatalogueFile;
use super::{CatalogueStar, Store};
use crate::sphere::{Cone, Direction};
use starpipe_frame::{Context, Result};
use std::path::Path;

/// The file's description, its byte order and its version.
const PREAMBLE_BYTES: usize = 127;
/// The description of one field of a record.
const DESCRIPTOR_BYTES: usize = 16;
/// A record with a parallax and a spectral type.
const FULL_RECORD_BYTES: usize = 32;
/// The record of a faint star.
const SHORT_RECORD_BYTES: usize = 16;
/// Stands for a magnitude that is not known.
const UNKNOWN_MAGNITUDE: f32 = 30.0;
/// A trixel is read in pieces of this many stars, so that reading can stop at the magnitude limit.
const RECORDS_PER_READ: usize = 256;
/// The level whose trixels users name.
const NAMED_LEVEL: u32 = 3;
/// A B−V from this value up is not known.
const UNKNOWN_COLOUR: f32 = 9.0;
/// Right ascensions are stored in millionths of an hour.
const DEGREES_PER_HOUR: f64 = 15.0;

/// One open star file of KStars.
pub struct Kstars {
    file: CatalogueFile,
    record: usize,
    /// What proper motions are divided by.
    motion_scale: f32,
    level: u32,
    /// For each trixel: its number, its offset and its count of stars.
    table: Vec<u32>,
    only_trixel: Option<usize>,
}

impl Kstars {
    /// Opens the file and reads its table of trixels. With `only_trixel`, stars come from that one alone.
    pub fn open(path: &Path, only_trixel: Option<usize>) -> Result<Self> {
        let mut file = CatalogueFile::open(path)?;
        let preamble = file.read(0, PREAMBLE_BYTES + 2)?;
        file.big_endian = match &preamble[124..126] {
            b"SK" => false,
            b"KS" => true,
            _ => return Err(file.error("not a star catalogue of KStars")),
        };
        let descriptors =
            file.read(PREAMBLE_BYTES as u64 + 2, DESCRIPTOR_BYTES * file.i16(&preamble, PREAMBLE_BYTES) as usize)?;
        let record = descriptors.chunks(DESCRIPTOR_BYTES).map(|field| usize::from(field[10])).sum();
        let start = (PREAMBLE_BYTES + 2 + descriptors.len()) as u64;
        let trixels = file.read_u32s(start, 1)?[0];
        let level = (0..10).find(|level| 8 << (2 * level) == trixels);
        let is_stars =
            [FULL_RECORD_BYTES, SHORT_RECORD_BYTES].contains(&record) && descriptors.len() > 3 * DESCRIPTOR_BYTES;
        let level = level.filter(|_| is_stars).ok_or_else(|| file.error("its records are not stars in trixels"))?;
        let motion_scale = file.i32(&descriptors, 2 * DESCRIPTOR_BYTES + 12).max(1.0) as f32;
        Ok(Self {
            table: file.read_u32s(start + 4, 3 * trixels as usize)?,
            file,
            record,
            motion_scale,
            level,
            only_trixel,
        })
    }

    /// Decodes a record. Both kinds begin with the right ascension, the declination in 100,000ths of a degree and the
    /// two proper motions. A full record has V and B−V in hundredths at byte 24, and a short one B and V in
    /// thousandths at byte 12.
    fn star(&self, record: &[u8]) -> CatalogueStar {
        let file = &self.file;
        let (motion, mag, bmag) = if self.record == FULL_RECORD_BYTES {
            let mag = file.i16(record, 24) / 100.0;
            let colour = file.i16(record, 26) / 100.0;
            (
                [8, 12].map(|start| file.i32(record, start) as f32),
                mag,
                (colour < UNKNOWN_COLOUR).then_some(mag + colour),
            )
        } else {
            let [blue, visual] = [12, 14].map(|start| file.i16(record, start) / 1000.0);
            let motion = [8, 10].map(|start| file.i16(record, start));
            (
                motion,
                if visual < UNKNOWN_MAGNITUDE { visual } else { blue },
                (blue.max(visual) < UNKNOWN_MAGNITUDE).then_some(blue),
            )
        };
        let ra = DEGREES_PER_HOUR * file.i32(record, 0) / 1e6;
        let dec = file.i32(record, 4) / 1e5;
        let [pmra, pmdec] = motion.map(|stored| Some(stored / self.motion_scale));
        CatalogueStar { ra, dec, mag, bmag, teff: None, pmra, pmdec }
    }

    /// Adds to `found` the trixels of the file's level that lie under this one and may touch the cone.
    fn trixels(&self, cone: &Cone, [a, b, c]: [Direction; 3], number: usize, level: u32, found: &mut Vec<usize>) {
        let middle = (a + b + c).normalize();
        let reach = [a, b, c].iter().map(|corner| (corner - middle).norm()).fold(0.0, f64::max);
        if !cone.meets(&middle, reach)
            || (level == NAMED_LEVEL && self.only_trixel.is_some_and(|only_trixel| only_trixel != number))
        {
            return;
        }
        if level == self.level {
            return found.push(number);
        }
        let [bc, ac, ab] = [b + c, a + c, a + b].map(|sum| sum.normalize());
        for (index, part) in [[a, ab, ac], [b, bc, ab], [c, ac, bc], [bc, ac, ab]].into_iter().enumerate() {
            self.trixels(cone, part, 4 * number + index, level + 1, found);
        }
    }
}

impl Store for Kstars {
    fn gather(&self, cone: &Cone, limit: f32, stars: &mut Vec<CatalogueStar>, context: &Context) -> Result<()> {
        let x = Direction::x();
        let y = Direction::y();
        let z = Direction::z();
        let octants =
            [[x, -z, y], [y, -z, -x], [-x, -z, -y], [-y, -z, x], [x, z, -y], [-y, z, -x], [-x, z, y], [y, z, x]];
        let mut trixels = Vec::new();
        (0..).zip(octants).for_each(|(number, corners)| self.trixels(cone, corners, number, 0, &mut trixels));
        for trixel in trixels {
            let offset = u64::from(self.table[3 * trixel + 1]);
            let count = self.table[3 * trixel + 2] as usize;
            for first in (0..count).step_by(RECORDS_PER_READ) {
                context.check()?;
                let length = RECORDS_PER_READ.min(count - first) * self.record;
                let records = self.file.read(offset + (first * self.record) as u64, length)?;
                let before = stars.len();
                stars.extend(
                    records.chunks(self.record).map(|record| self.star(record)).filter(|star| star.mag <= limit),
                );
                if stars.len() == before {
                    break;
                }
            }
        }
        Ok(())
    }
}
