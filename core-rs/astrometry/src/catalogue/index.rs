//! The stars in the index files of astrometry.net, read as the comments in those files describe: FITS tables that
//! hold a k-d tree of unit vectors, and magnitudes in the same order. Their quads are not used.
//!
//! Some, as the 5200 LITE series, have no magnitudes. Their sweep numbers give the order of brightness instead.

use super::file::CatalogueFile;
use super::{CatalogueStar, Store};
use crate::sphere::{Cone, Direction, SkyPlace};
use starpipe_frame::{Context, Error, Result};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

const FITS_BLOCK_BYTES: u64 = 2880;
/// An index has far fewer header blocks than this, so no more are read from a file that is something else.
const MAX_HEADER_BLOCKS: usize = 200;
/// A cone is not read from an index whose quads are this many times smaller, if there is a coarser one.
const MAX_CONE_TO_QUAD_RATIO: f64 = 50.0;
/// This many levels above the leaves, a branch is read whole.
const BRANCH_LEVELS: u32 = 3;

/// A sweep holds the next brightest star of each cell of the sky. Its number plus this stands in for the magnitude:
/// it sorts like one, passes every limit, and cannot be taken for a real one.
const SWEEP_OFFSET: f32 = -1000.0;
/// The length of a FITS header card.
const CARD_BYTES: usize = 80;
/// The tree's range: three lowest coordinates, three highest, and the scale of the stored integers.
const RANGE_BYTES: usize = 7 * size_of::<f64>();

/// Where an index says how bright its stars are: a table with a row for each star.
#[derive(Clone, Copy)]
struct Brightness {
    start: u64,
    row_bytes: usize,
    /// The offset of the magnitude in a row. Without one, a row is a byte with the sweep's number.
    magnitude_at: Option<usize>,
}

impl Brightness {
    fn find(tables: &[Table]) -> Option<Self> {
        let of =
            |table: &Table, magnitude_at| Self { start: table.start, row_bytes: table.count("NAXIS1"), magnitude_at };
        let is_sweep = |table: &&Table| table.text("TTYPE1") == "sweep" && table.count("NAXIS1") == 1;
        let magnitudes = tables.iter().find_map(|table| Some(of(table, Some(table.magnitudes()?))));
        magnitudes.or_else(|| tables.iter().find(is_sweep).map(|table| of(table, None)))
    }

    fn magnitude(&self, row: &[u8]) -> f32 {
        match self.magnitude_at {
            Some(offset) => f32::from_be_bytes(std::array::from_fn(|index| row[offset + index])),
            None => SWEEP_OFFSET + f32::from(row[0]),
        }
    }
}

/// A header's values, and where its data starts.
struct Table {
    values: BTreeMap<String, String>,
    start: u64,
}

impl Table {
    fn text(&self, key: &str) -> &str {
        self.values.get(key).map_or("", String::as_str)
    }

    fn count(&self, key: &str) -> usize {
        self.text(key).parse::<u32>().unwrap_or(0) as usize
    }

    /// Where the first column of 32-bit magnitudes starts in a row.
    fn magnitudes(&self) -> Option<usize> {
        let mut offset = 0;
        for column in 1..=self.count("TFIELDS") {
            let form = self.text(&format!("TFORM{column}"));
            if matches!(form, "E" | "1E") && self.text(&format!("TTYPE{column}")).to_lowercase().contains("mag") {
                return Some(offset).filter(|offset| offset + 4 <= self.count("NAXIS1"));
            }
            let (repeat, kind) = form.split_at(form.find(char::is_alphabetic)?);
            let width = 1 << ["ABL", "I", "EJ", "DK"].iter().position(|kinds| kinds.contains(kind))?;
            offset += width * repeat.parse::<u16>().map_or(1, usize::from);
        }
        None
    }
}

fn tables(file: &CatalogueFile) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let mut values = BTreeMap::new();
    let mut offset = 0;
    for _ in 0..MAX_HEADER_BLOCKS {
        if offset >= file.length {
            break;
        }
        let block = file.read(offset, FITS_BLOCK_BYTES as usize)?;
        offset += FITS_BLOCK_BYTES;
        for card in block.chunks(CARD_BYTES).map(String::from_utf8_lossy) {
            if card.trim_end() == "END" {
                let table = Table { values: std::mem::take(&mut values), start: offset };
                let bytes = (table.count("NAXIS1") as u64 * table.count("NAXIS2") as u64).min(file.length);
                offset += bytes.next_multiple_of(FITS_BLOCK_BYTES);
                tables.push(table);
                break;
            } else if let Some((key, value)) = card.split_once('=').filter(|(key, _)| key.len() == 8) {
                let value = value.split('/').next().unwrap_or("").trim_matches([' ', '\'']);
                values.insert(key.trim_end().to_owned(), value.to_owned());
            }
        }
    }
    Ok(tables)
}

struct Index {
    file: CatalogueFile,
    /// The size of its largest quads, in degrees.
    scale: f64,
    /// The leaves are 2 to this power.
    levels: u32,
    /// Where the tables start: each leaf's last star, each inner node's plane, and the stars.
    ends: u64,
    splits: u64,
    points: u64,
    brightness: Brightness,
    /// A stored coordinate is the true one less `origin`, times `units`.
    origin: Direction,
    units: f64,
}

impl Index {
    fn open(path: &Path) -> Result<Self> {
        let mut file = CatalogueFile::open(path)?;
        let tables = tables(&file)?;
        let unusable = || Error::file(path, "not an index of astrometry.net with a tree of stars and their brightness");
        let named = |part: &str| {
            let name = format!("kdtree_{part}_stars");
            tables.iter().find(|table| table.text("TTYPE1") == name).ok_or_else(unusable)
        };
        let header = named("header")?;
        let ends = named("lr")?;
        let splits = named("split")?;
        let points = named("data")?;
        let leaves = ends.count("NAXIS2");
        if header.text("KDT_INT") != "u32" || header.text("KDT_DATA") != "u32" || !leaves.is_power_of_two() {
            return Err(unusable());
        }
        file.big_endian = header.text("ENDIAN") == "01:02:03:04";
        let range = file.read(named("range")?.start, RANGE_BYTES)?;
        let number = |index: usize| f64::from_le_bytes(file.at(&range, 8 * index));
        Ok(Self {
            scale: tables[0].text("SCALE_U").parse::<f64>().map_err(|_| unusable())?.to_degrees(),
            levels: leaves.ilog2(),
            ends: ends.start,
            splits: splits.start,
            points: points.start,
            brightness: Brightness::find(&tables).ok_or_else(unusable)?,
            origin: Direction::new(number(0), number(1), number(2)),
            units: number(6),
            file,
        })
    }

    /// Finds the runs of leaves that may touch the cone, under the node that is `position` from the left of its level.
    fn descend(&self, cone: &Cone, level: u32, position: u64, runs: &mut Vec<Range<u64>>) -> Result<()> {
        let below = self.levels - level;
        if below <= BRANCH_LEVELS {
            runs.push(position << below..(position + 1) << below);
            return Ok(());
        }
        let split = self.file.read_u32s(self.splits + 4 * ((1 << level) - 1 + position), 1)?[0];
        // The two lowest bits of a split name its axis.
        let axis = (split & 3).min(2) as usize;
        let beyond = cone.centre[axis] - (f64::from(split & !3) / self.units + self.origin[axis]);
        if beyond <= cone.chord {
            self.descend(cone, level + 1, 2 * position, runs)?;
        }
        if beyond >= -cone.chord {
            self.descend(cone, level + 1, 2 * position + 1, runs)?;
        }
        Ok(())
    }

    fn stars_before(&self, leaf: u64) -> Result<u64> {
        Ok(if leaf == 0 { 0 } else { u64::from(self.file.read_u32s(self.ends + 4 * (leaf - 1), 1)?[0]) + 1 })
    }

    fn gather(&self, cone: &Cone, stars: &mut Vec<CatalogueStar>, context: &Context) -> Result<()> {
        let mut runs = Vec::new();
        self.descend(cone, 0, 0, &mut runs)?;
        let Brightness { start: table, row_bytes: row, .. } = self.brightness;
        for run in runs {
            context.check()?;
            let first = self.stars_before(run.start)?;
            let count = self.stars_before(run.end)?.checked_sub(first).ok_or_else(|| self.file.damaged())? as usize;
            let points = self.file.read_u32s(self.points + 12 * first, count.saturating_mul(3))?;
            let rows = self.file.read(table.saturating_add(first * row as u64), count.saturating_mul(row))?;
            for (point, row) in points.chunks(3).zip(rows.chunks(row)) {
                let direction = Direction::from_fn(|axis, _| f64::from(point[axis])) / self.units + self.origin;
                if cone.holds(&direction) {
                    let SkyPlace { ra, dec } = SkyPlace::of(&direction);
                    let mag = self.brightness.magnitude(row);
                    stars.push(CatalogueStar { ra, dec, mag, ..CatalogueStar::default() });
                }
            }
        }
        Ok(())
    }
}

/// Open index files, from the finest, which has the most stars. One scale may be cut into several files.
pub struct Indexes(Vec<Index>);

impl Indexes {
    /// Files that cannot be used are passed over, unless none can.
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        let mut indexes = Vec::new();
        let mut failure = None;
        for path in paths {
            match Index::open(path) {
                Ok(index) => indexes.push(index),
                Err(error) => failure = Some(error),
            }
        }
        indexes.sort_by(|a, b| a.scale.total_cmp(&b.scale));
        failure.filter(|_| indexes.is_empty()).map_or(Ok(Self(indexes)), Err)
    }
}

impl Store for Indexes {
    fn gather(&self, cone: &Cone, _: f32, stars: &mut Vec<CatalogueStar>, context: &Context) -> Result<()> {
        let finest = (cone.radius / MAX_CONE_TO_QUAD_RATIO).min(self.0.last().map_or(0.0, |index| index.scale));
        for same_scale in self.0.chunk_by(|a, b| a.scale == b.scale).filter(|group| group[0].scale >= finest) {
            same_scale.iter().try_for_each(|index| index.gather(cone, stars, context))?;
            if !stars.is_empty() {
                break;
            }
        }
        Ok(())
    }
}
