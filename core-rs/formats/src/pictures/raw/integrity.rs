//! Finds the damage that the decoders pass over: they fill in for missing data, and trust every count and offset.

use crate::pictures::error::damaged;
use crate::pictures::exif::{EXIF_DIRECTORY, MAKE};
use crate::pictures::tiff::tags::{Structure, Tags};
use crate::pictures::{Input, Result, jpeg_scan};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::io::Cursor;
use std::ops::Range;

const SUB_DIRECTORIES: u16 = 330;
const MAKER_NOTE: u16 = 37500;
const DNG_VERSION: u16 = 50706;
/// The offsets and byte counts of strips, and of tiles.
const PARTS: [[u16; 2]; 2] = [[273, 279], [324, 325]];
/// Panasonic's strip tags do not describe its data.
const PANASONIC_MAGIC: u64 = 85;
/// This is far more than any camera writes, and ends a chain that never does.
const MAX_DIRECTORIES: usize = 256;
/// The decoders allocate a tag's value before they read it, and a failed allocation would end the process.
const MAX_VALUE_BYTES: u64 = 256 << 20;
/// Padding is shorter than this share of the sensor's data, and no sensor gives so many zeros in a row.
const MAX_BLANK_SHARE: f64 = 0.02;
/// Fewer zeros than this are padding, however small the data are.
const MIN_BLANK_BYTES: usize = 4096;

type File<'a> = Structure<Cursor<&'a [u8]>>;

/// Where a raw file that is a TIFF structure keeps its images. Other raw files have no parts.
#[derive(Default)]
pub struct Contents {
    parts: Vec<Range<usize>>,
    /// Whether the file is a DNG.
    pub is_dng: bool,
    /// Whether its lossless JPEG can be tested. Hasselblad and Leaf write one that breaks the rules.
    has_standard_jpeg: bool,
}

impl Contents {
    /// Finds the parts, and refuses a file that ends before they do.
    pub fn read(bytes: &[u8], input: &Input) -> Result<Self> {
        let Some(mut file) = Structure::new(Cursor::new(bytes)) else { return Ok(Self::default()) };
        let directories = directories(&mut file)?;
        let make = directories.first().and_then(|root| file.text(root, MAKE)).unwrap_or_default();
        let mut parts = Vec::new();
        for tags in &directories {
            check_value_lengths(tags)?;
            maker_note(&mut file, bytes, tags, &make).as_ref().map_or(Ok(()), check_value_lengths)?;
            if file.magic == PANASONIC_MAGIC {
                continue;
            }
            for [offsets, counts] in PARTS {
                let extents = file.integers(tags, offsets).into_iter().zip(file.integers(tags, counts));
                let filled = extents.filter(|&(_, count)| count > 0);
                parts.extend(filled.map(|(offset, count)| offset as usize..offset.saturating_add(count) as usize));
            }
        }
        input.require_length(parts.iter().map(|part| part.end).max().unwrap_or(0))?;
        let is_dng = directories.first().is_some_and(|root| root.entries.contains_key(&DNG_VERSION));
        Ok(Self { parts, is_dng, has_standard_jpeg: is_dng || make == "Canon" || make == "SONY" })
    }

    /// Refuses damaged scans and a blank end. It reads all the data, so it is left until the pixels are wanted.
    pub fn verify(&self, bytes: &[u8]) -> Result<()> {
        let parts = || self.parts.iter().filter_map(|part| bytes.get(part.clone()));
        if self.has_standard_jpeg {
            parts().filter(|part| jpeg_scan::is_lossless(part)).par_bridge().try_for_each(jpeg_scan::verify)?;
        }
        // A copy that was interrupted may have its full length. Programs write DNG files that are truly black.
        let largest = parts().max_by_key(|part| part.len()).unwrap_or(bytes);
        let blank = largest.iter().rev().take_while(|&&byte| byte == 0).count();
        if !self.is_dng && blank >= MIN_BLANK_BYTES && blank as f64 > MAX_BLANK_SHARE * largest.len() as f64 {
            return Err(damaged(format!("the last {blank} bytes of its data are blank")));
        }
        Ok(())
    }
}

/// The chain of directories in order, each followed by those that it points to.
fn directories(file: &mut File) -> Result<Vec<Tags>> {
    let mut found = Vec::new();
    let mut seen = BTreeSet::new();
    let mut offset = file.first;
    while offset != 0 {
        if !seen.insert(offset) || found.len() > MAX_DIRECTORIES {
            return Err(damaged("its directories have no end"));
        }
        let Some(tags) = file.directory(offset) else { break };
        let inner = [SUB_DIRECTORIES, EXIF_DIRECTORY].map(|tag| file.integers(&tags, tag)).concat();
        offset = tags.next;
        found.push(tags);
        // Sony's first raw files point at their pixels with the tag for directories.
        let is_directory = |tags: &Tags| tags.entries.len() < MAX_DIRECTORIES;
        found.extend(inner.into_iter().take(MAX_DIRECTORIES).filter_map(|at| file.directory(at)).filter(is_directory));
    }
    Ok(found)
}

/// The directory of a Canon, Nikon or Sony maker note.
fn maker_note(file: &mut File, bytes: &[u8], tags: &Tags, make: &str) -> Option<Tags> {
    let offset = tags.entries.get(&MAKER_NOTE)?.offset;
    let note = bytes.get(offset as usize..)?;
    if note.starts_with(b"Nikon\0\x02") {
        let mut inner = Structure::new(Cursor::new(note.get(10..)?))?;
        return inner.directory(inner.first);
    }
    let heading = if note.starts_with(b"SONY") { 12 } else { 0 };
    ["Canon", "SONY"].contains(&make).then(|| file.directory(offset + heading))?
}

fn check_value_lengths(tags: &Tags) -> Result<()> {
    match tags.entries.iter().find(|(_, entry)| entry.length > MAX_VALUE_BYTES) {
        Some((tag, entry)) => Err(damaged(format!("its tag {tag} claims {} bytes", entry.length))),
        None => Ok(()),
    }
}
