//! The directories of a TIFF structure, as Exif blocks and raw files have them too. No count or offset is trusted.

use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom};

/// No longer value is read. It is enough for the offsets of a million strips.
const MAX_VALUE_BYTES: u64 = 8 << 20;
const BIG_TIFF: u64 = 43;
const ASCII: u64 = 2;
const RATIONAL: u64 = 5;

/// Where one tag's value is.
#[derive(Clone, Copy)]
pub struct Entry {
    kind: u64,
    /// The value's length in bytes.
    pub length: u64,
    /// The value's offset from the start of the structure.
    pub offset: u64,
}

/// One directory.
#[derive(Default)]
pub struct Tags {
    /// Its entries, by the number of their tag.
    pub entries: BTreeMap<u16, Entry>,
    /// The offset of the next directory, or 0.
    pub next: u64,
}

/// Reads the directories and values of a TIFF structure.
pub struct Structure<R> {
    source: R,
    big_endian: bool,
    /// 42, 43 for BigTIFF, or a camera maker's own.
    pub magic: u64,
    /// The offset of the first directory.
    pub first: u64,
}

/// The length of one item of a type. Types that TIFF does not define count as bytes.
fn item_bytes(kind: u64) -> u64 {
    match kind {
        3 | 8 => 2,
        4 | 9 | 11 | 13 => 4,
        5 | 10 | 12 | 16..=18 => 8,
        _ => 1,
    }
}

impl<R: Read + Seek> Structure<R> {
    /// Reads the header. Gives `None` if `source` does not begin as TIFF does.
    pub fn new(source: R) -> Option<Self> {
        let mut structure = Self { source, big_endian: false, magic: 0, first: 0 };
        let header = structure.bytes(0, 16)?;
        structure.big_endian = match &header[..2] {
            b"II" => false,
            b"MM" => true,
            _ => return None,
        };
        structure.magic = structure.unsigned(&header[2..4]);
        structure.first = structure.unsigned(if structure.magic == BIG_TIFF { &header[8..] } else { &header[4..8] });
        Some(structure)
    }

    /// Reads `length` bytes at `offset`, if they exist and are not absurdly many.
    pub fn bytes(&mut self, offset: u64, length: u64) -> Option<Vec<u8>> {
        if length > MAX_VALUE_BYTES {
            return None;
        }
        let mut bytes = vec![0; length as usize];
        self.source.seek(SeekFrom::Start(offset)).ok()?;
        self.source.read_exact(&mut bytes).ok()?;
        Some(bytes)
    }

    fn unsigned(&self, bytes: &[u8]) -> u64 {
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    /// Reads the directory at `offset`, without its values.
    pub fn directory(&mut self, offset: u64) -> Option<Tags> {
        let (count_bytes, word) = if self.magic == BIG_TIFF { (8, 8) } else { (2, 4) };
        let entry_bytes = 4 + 2 * word;
        let count = self.bytes(offset, count_bytes)?;
        let start = offset + count_bytes;
        let table = self.bytes(start, self.unsigned(&count).saturating_mul(entry_bytes as u64))?;
        let mut tags = Tags::default();
        for (index, entry) in table.chunks(entry_bytes).enumerate() {
            let kind = self.unsigned(&entry[2..4]);
            let length = self.unsigned(&entry[4..4 + word]).saturating_mul(item_bytes(kind));
            let inline = start + (index * entry_bytes + 4 + word) as u64;
            let offset = if length <= word as u64 { inline } else { self.unsigned(&entry[4 + word..]) };
            tags.entries.insert(self.unsigned(&entry[..2]) as u16, Entry { kind, length, offset });
        }
        tags.next = self.bytes(start + table.len() as u64, word as u64).map_or(0, |next| self.unsigned(&next));
        Some(tags)
    }

    /// The integers of a tag. A fraction gives its numerator and its denominator, and a missing or unreadable tag gives
    /// nothing.
    pub fn integers(&mut self, tags: &Tags, tag: u16) -> Vec<u64> {
        let Some(entry) = tags.entries.get(&tag) else { return Vec::new() };
        let size = if entry.kind == RATIONAL { 4 } else { item_bytes(entry.kind) };
        let bytes = self.bytes(entry.offset, entry.length).unwrap_or_default();
        bytes.chunks(size as usize).map(|item| self.unsigned(item)).collect()
    }

    /// The first value of a tag of unsigned integers or fractions.
    pub fn number(&mut self, tags: &Tags, tag: u16) -> Option<f64> {
        match (tags.entries.get(&tag)?.kind, &self.integers(tags, tag)[..]) {
            (RATIONAL, &[numerator, denominator, ..]) => Some(numerator as f64 / denominator as f64),
            (1 | 3 | 4 | 16, &[value, ..]) => Some(value as f64),
            _ => None,
        }
    }

    /// The text of a tag, unless it is empty.
    pub fn text(&mut self, tags: &Tags, tag: u16) -> Option<String> {
        let entry = tags.entries.get(&tag).filter(|entry| entry.kind == ASCII)?;
        let bytes = self.bytes(entry.offset, entry.length)?;
        let text = String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next()?).trim().to_string();
        (!text.is_empty()).then_some(text)
    }
}
