//! The header and the directory of a little-endian TIFF or BigTIFF file.

use std::collections::BTreeMap;
use tiff::tags::Tag;

// The numbers of TIFF's types.
const ASCII: u16 = 2;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const RATIONAL: u16 = 5;
const UNDEFINED: u16 = 7;
const LONG8: u16 = 16;

/// The tags of a picture that is being written.
pub struct Directory {
    big: bool,
    /// The type, count and bytes of each tag.
    entries: BTreeMap<u16, (u16, usize, Vec<u8>)>,
}

impl Directory {
    /// An empty directory, which is BigTIFF's if `big`.
    pub fn new(big: bool) -> Self {
        Self { big, entries: BTreeMap::new() }
    }

    fn word_bytes(&self) -> usize {
        if self.big { 8 } else { 4 }
    }

    fn word(&self, value: usize) -> Vec<u8> {
        (value as u64).to_le_bytes()[..self.word_bytes()].to_vec()
    }

    /// Sets a tag to 16-bit integers.
    pub fn shorts(&mut self, tag: Tag, values: &[usize]) {
        let bytes = values.iter().flat_map(|&value| (value as u16).to_le_bytes()).collect();
        self.entries.insert(tag.to_u16(), (SHORT, values.len(), bytes));
    }

    /// Sets a tag to one 32-bit integer.
    pub fn long(&mut self, tag: Tag, value: usize) {
        self.entries.insert(tag.to_u16(), (LONG, 1, (value as u32).to_le_bytes().into()));
    }

    /// Sets a tag to positions or lengths in the file, which have 64 bits in BigTIFF.
    pub fn extents(&mut self, tag: Tag, values: &[usize]) {
        let bytes = values.iter().flat_map(|&value| self.word(value)).collect();
        self.entries.insert(tag.to_u16(), (if self.big { LONG8 } else { LONG }, values.len(), bytes));
    }

    /// Sets a tag to a fraction with the denominator 1.
    pub fn whole_ratio(&mut self, tag: Tag, value: u32) {
        self.entries.insert(tag.to_u16(), (RATIONAL, 1, [value.to_le_bytes(), 1u32.to_le_bytes()].concat()));
    }

    /// Sets a tag to a string.
    pub fn text(&mut self, tag: Tag, text: &str) {
        self.entries.insert(tag.to_u16(), (ASCII, text.len() + 1, [text.as_bytes(), &[0]].concat()));
    }

    /// Sets a tag to bytes that TIFF does not interpret.
    pub fn opaque(&mut self, tag: Tag, bytes: &[u8]) {
        self.entries.insert(tag.to_u16(), (UNDEFINED, bytes.len(), bytes.into()));
    }

    /// The start of a file that has its directory at `offset`.
    pub fn header(&self, offset: usize) -> Vec<u8> {
        let signature: &[u8] = if self.big { b"II\x2b\0\x08\0\0\0" } else { b"II\x2a\0" };
        [signature, &self.word(offset)].concat()
    }

    /// The directory, which is to lie at the even `offset`, and after it the values that are too long for it.
    pub fn encode(&self, offset: usize) -> Vec<u8> {
        let word = self.word_bytes();
        let mut table = self.word(self.entries.len());
        table.truncate(if self.big { 8 } else { 2 });
        let values_at = offset + table.len() + self.entries.len() * (4 + 2 * word) + word;
        let mut values = Vec::new();
        for (tag, (kind, count, bytes)) in &self.entries {
            table.extend([&tag.to_le_bytes()[..], &kind.to_le_bytes(), &self.word(*count)].concat());
            if bytes.len() <= word {
                table.extend(bytes.iter().chain(&[0; 8]).take(word));
            } else {
                table.extend(self.word(values_at + values.len()));
                values.extend(bytes);
                values.resize(values.len().next_multiple_of(2), 0);
            }
        }
        [table, self.word(0), values].concat()
    }
}
