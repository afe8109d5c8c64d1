//! Tests the scans of a sequential or lossless JPEG (ITU-T T.81). They have no checksum, and decoders make up what is
//! missing. But after most damage the Huffman codes no longer end where the data does.

use crate::pictures::Result;
use crate::pictures::error::damaged;

const LOSSLESS_FRAME: u8 = 0xc3;
const HUFFMAN_TABLES: u8 = 0xc4;
const END_OF_IMAGE: u8 = 0xd9;
const START_OF_SCAN: u8 = 0xda;
const RESTART_INTERVAL: u8 = 0xdd;
/// The length of the longest Huffman code.
const MAX_CODE_BITS: usize = 16;
/// Some cameras leave a few bytes after the last code. Bytes of 0 and 255 are padding, and do not count.
const MAX_STRAY_BYTES: usize = 64;
/// The lossless scans of raw files have more of them.
const MAX_STRAY_BYTES_IN_RAW: usize = 1024;

/// A Huffman look-up table. The next 16 bits of the stream are the index, and the entry is the length and symbol of
/// the code that they start with. A length of 0 marks an invalid code.
type Table = Vec<(u8, u8)>;

#[derive(Clone, Copy)]
struct Component {
    id: u8,
    across: usize,
    down: usize,
}

#[derive(Default)]
struct Headers {
    is_lossless: bool,
    width: usize,
    height: usize,
    components: Vec<Component>,
    /// The Huffman tables: four for differences, then four for the other coefficients.
    tables: [Table; 8],
    restart_interval: usize,
}

/// Refuses a file whose scans are damaged. It passes what it cannot judge: a progressive file, or one that leaves its
/// tables out.
pub fn verify(mut file: &[u8]) -> Result<()> {
    let broken = || damaged("its compressed data does not fit its size");
    let mut headers = Headers::default();
    loop {
        let start = next_marker(file).ok_or_else(broken)?;
        let marker = file[start + 1];
        file = &file[start + 2..];
        match marker {
            END_OF_IMAGE => return Ok(()),
            0xd0..=0xd8 => continue,
            _ => {}
        }
        let length = file.first_chunk().map_or(0, |&length| u16::from_be_bytes(length));
        let segment = file.split_off(..usize::from(length)).and_then(|all| all.get(2..)).ok_or_else(broken)?;
        match marker {
            0xc0 | 0xc1 | LOSSLESS_FRAME => headers.read_frame(segment, marker).ok_or_else(broken)?,
            HUFFMAN_TABLES => headers.read_tables(segment).ok_or_else(broken)?,
            RESTART_INTERVAL => headers.restart_interval = word(segment, 0).ok_or_else(broken)?,
            START_OF_SCAN if headers.height == 0 || headers.tables.iter().all(Vec::is_empty) => return Ok(()),
            START_OF_SCAN => headers.walk_scan(segment, &mut file).ok_or_else(broken)?,
            _ => {}
        }
    }
}

/// Whether these bytes are a lossless JPEG, as raw files hold them.
pub fn is_lossless(file: &[u8]) -> bool {
    /// The headers and tables end within this many bytes.
    const MAX_HEADER_BYTES: usize = 1024;
    file.starts_with(&[0xff, 0xd8])
        && crate::pictures::jpeg::segment(&file[..file.len().min(MAX_HEADER_BYTES)], LOSSLESS_FRAME).is_some()
}

fn next_marker(bytes: &[u8]) -> Option<usize> {
    bytes.windows(2).position(|pair| pair[0] == 0xff && !matches!(pair[1], 0 | 0xff))
}

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?).into())
}

impl Headers {
    fn read_frame(&mut self, segment: &[u8], marker: u8) -> Option<()> {
        self.is_lossless = marker == LOSSLESS_FRAME;
        self.height = word(segment, 1)?;
        self.width = word(segment, 3)?;
        let component = |&[id, sampling, _]: &[u8; 3]| Component {
            id,
            across: usize::from(sampling >> 4).max(1),
            down: usize::from(sampling & 15).max(1),
        };
        self.components = segment.get(6..)?.as_chunks().0.iter().map(component).collect();
        Some(())
    }

    fn read_tables(&mut self, mut segment: &[u8]) -> Option<()> {
        while let Some(head) = segment.split_off(..=MAX_CODE_BITS) {
            let mut table = Table::with_capacity(1 << MAX_CODE_BITS);
            for (length, &count) in (1..).zip(&head[1..]) {
                for &symbol in segment.split_off(..usize::from(count))? {
                    let end = table.len() + (1 << (MAX_CODE_BITS - usize::from(length)));
                    table.resize(end.min(1 << MAX_CODE_BITS), (length, symbol));
                }
            }
            table.resize(1 << MAX_CODE_BITS, (0, 0));
            self.tables[usize::from((head[0] >> 4 & 1) * 4 + (head[0] & 3))] = table;
        }
        Some(())
    }

    /// The tables of each block (or lossless sample) of a minimum coded unit, and the number of those units.
    fn units(&self, scan_header: &[u8]) -> Option<(Vec<[&Table; 2]>, usize)> {
        let chosen = scan_header.get(1..=2 * usize::from(*scan_header.first()?))?.as_chunks().0;
        let max_across = self.components.iter().map(|component| component.across).max()?;
        let max_down = self.components.iter().map(|component| component.down).max()?;
        let side = if self.is_lossless { 1 } else { 8 };
        let count = |across: usize, down: usize| {
            (self.width * across).div_ceil(side * max_across) * (self.height * down).div_ceil(side * max_down)
        };
        let mut blocks = Vec::new();
        for (index, &[id, tables]) in chosen.iter().enumerate() {
            let named = self.components.iter().find(|component| component.id == id);
            let Component { across, down, .. } = *named.or(self.components.get(index))?;
            let tables = [tables >> 4 & 3, 4 + (tables & 3)].map(|number| &self.tables[usize::from(number)]);
            if chosen.len() == 1 {
                return Some((vec![tables], count(across, down)));
            }
            blocks.extend(std::iter::repeat_n(tables, across * down));
        }
        Some((blocks, count(1, 1)))
    }

    /// Takes a whole scan off the front of `file`.
    fn walk_scan(&self, scan_header: &[u8], file: &mut &[u8]) -> Option<()> {
        let (blocks, mut remaining) = self.units(scan_header)?;
        let max_stray_bytes = if self.is_lossless { MAX_STRAY_BYTES_IN_RAW } else { MAX_STRAY_BYTES };
        loop {
            let units = if self.restart_interval == 0 { remaining } else { self.restart_interval.min(remaining) };
            let mut bits = Bits { bytes: file.split_off(..next_marker(file)?)?, buffer: 0, count: 0 };
            for _ in 0..units {
                for &[differences, coefficients] in &blocks {
                    bits.skip_value(differences)?;
                    if !self.is_lossless {
                        bits.skip_coefficients(coefficients)?;
                    }
                }
            }
            if bits.bytes.iter().filter(|&&byte| byte != 0 && byte != 0xff).count() > max_stray_bytes {
                return None;
            }
            remaining -= units;
            if remaining == 0 {
                return Some(());
            }
            file.split_off(..2).filter(|marker| matches!(marker[1], 0xd0..=0xd7))?;
        }
    }
}

struct Bits<'a> {
    bytes: &'a [u8],
    /// The next bit is the highest.
    buffer: u64,
    count: u32,
}

impl Bits<'_> {
    /// Passes over one code and the bits of its value, and gives its symbol.
    #[inline]
    fn skip_value(&mut self, table: &Table) -> Option<u8> {
        if self.count < u32::BITS {
            self.refill();
        }
        let &(length, symbol) = table.get((self.buffer >> (64 - MAX_CODE_BITS)) as usize).filter(|code| code.0 > 0)?;
        let used = u32::from(length + (symbol & 15));
        self.count = self.count.checked_sub(used)?;
        self.buffer <<= used;
        Some(symbol)
    }

    fn skip_coefficients(&mut self, table: &Table) -> Option<()> {
        const END_OF_BLOCK: u8 = 0;
        const COEFFICIENTS: u8 = 64;
        let mut next = 1;
        while next < COEFFICIENTS {
            match self.skip_value(table)? {
                END_OF_BLOCK => break,
                symbol => next += (symbol >> 4) + 1,
            }
        }
        (next <= COEFFICIENTS).then_some(())
    }

    fn refill(&mut self) {
        while self.count <= u64::BITS - 8
            && let Some(&byte) = self.bytes.split_off_first()
        {
            // A zero is stuffed in after each 255.
            if byte == 0xff {
                self.bytes.split_off_first();
            }
            self.buffer |= u64::from(byte) << (u64::BITS - 8 - self.count);
            self.count += 8;
        }
    }
}
