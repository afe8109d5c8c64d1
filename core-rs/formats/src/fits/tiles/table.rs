//! What the header of a compressed image says about its table.

use super::FitsCodec;
use crate::cards::Cards;
use crate::fits::unit::Unit;
use std::ops::Range;

/// A tile is decoded whole, so this bounds what a header can make us allocate.
const MAX_TILE_PIXELS: usize = 1 << 29;
/// The standard allows a table no more columns than this.
const MAX_COLUMNS: i64 = 999;

/// Which pixels were dithered when floats were quantised (ZQUANTIZ).
#[derive(Clone, Copy, PartialEq)]
pub enum Dither {
    None,
    All,
    ButZeros,
}

/// The lengths of the image and of a tile along one axis.
#[derive(Clone, Copy)]
pub struct Axis {
    /// The image's length in pixels.
    pub image: usize,
    /// A tile's length in pixels.
    pub tile: usize,
}

#[derive(Clone, Copy)]
struct Column {
    offset: usize,
    /// The letter of its type, and for an array in the heap that of its elements.
    kind: u8,
    element: u8,
}

/// A number that each row may have for itself.
#[derive(Clone, Copy)]
pub struct Parameter {
    column: Option<Column>,
    constant: Option<f64>,
}

/// How one tile is stored.
pub enum Content {
    /// By the table's codec.
    Coded,
    /// Samples of the image's own type that could not be quantised.
    Gzipped,
    /// Samples with this BITPIX.
    Plain(i64),
}

/// The layout of a table of tiles, and the parameters of its codec.
pub struct Table {
    /// The codec of its tiles.
    pub codec: FitsCodec,
    /// The length of the row that describes a tile.
    pub row_bytes: usize,
    /// The image's axes, width first.
    pub axes: Vec<Axis>,
    /// The samples in a Rice block.
    pub rice_block: usize,
    /// The length of a Rice-coded sample.
    pub rice_bytes: usize,
    /// Whether HCOMPRESS smooths as it decodes.
    pub smooth: bool,
    /// Which pixels were dithered.
    pub dither: Dither,
    /// The seed of the dither.
    pub seed: i64,
    /// The step of quantised floats.
    pub scale: Parameter,
    /// The value that a quantised 0 stands for.
    pub zero: Parameter,
    /// The integer that marks a missing pixel.
    pub blank: Parameter,
    heap: Range<u64>,
    /// The columns that may hold a tile, in the order of [`Content`].
    contents: [Option<Column>; 3],
}

/// The bytes of one item of a binary table's type.
fn size_of_type(letter: u8) -> Option<usize> {
    Some(match letter {
        b'L' | b'B' | b'A' => 1,
        b'I' => 2,
        b'J' | b'E' => 4,
        b'K' | b'D' | b'C' | b'P' => 8,
        b'M' | b'Q' => 16,
        _ => return None,
    })
}

/// The columns by name, and the length of a row.
fn columns(cards: &Cards) -> Option<(Vec<(&str, Column)>, usize)> {
    let mut columns = Vec::new();
    let mut offset = 0;
    for number in 1..=cards.integer("TFIELDS")?.min(MAX_COLUMNS) {
        let form = cards.text(&format!("TFORM{number}"))?;
        let (repeat, letters) = form.split_at(form.find(|letter: char| !letter.is_ascii_digit())?);
        let repeat = if repeat.is_empty() { 1 } else { usize::from(repeat.parse::<u16>().ok()?) };
        let kind = letters.as_bytes()[0];
        let element = letters.as_bytes().get(1).copied().unwrap_or(b'B');
        if repeat > 0 {
            columns.push((cards.text(&format!("TTYPE{number}")).unwrap_or_default(), Column { offset, kind, element }));
        }
        offset += if kind == b'X' { repeat.div_ceil(8) } else { repeat * size_of_type(kind)? };
    }
    Some((columns, offset))
}

impl Table {
    /// Reads the header of a compressed unit. The error says what is wrong with it.
    pub fn new(unit: &Unit) -> Result<Self, String> {
        let cards = &unit.cards;
        let name = cards.text("ZCMPTYPE").unwrap_or_default();
        let codec = FitsCodec::named(name).ok_or_else(|| format!("the compression '{name}' is unknown"))?;
        let (columns, row_bytes) = columns(cards).ok_or("the columns of its table of tiles are malformed")?;
        let column = |name: &str| columns.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)).map(|pair| pair.1);
        let parameter = |name: &str| Parameter { column: column(name), constant: cards.number(name) };
        let option = |name: &str| {
            let number = (1..10).find(|number| cards.text(&format!("ZNAME{number}")) == Some(name))?;
            cards.integer(&format!("ZVAL{number}"))
        };

        let tile_length = |axis: usize, length: usize| match cards.integer(&format!("ZTILE{}", axis + 1)) {
            Some(given) => given.clamp(1, length as i64) as usize,
            None if axis == 0 => length,
            None => 1,
        };
        let axis = |(index, &image): (usize, &usize)| Axis { image, tile: tile_length(index, image) };
        let axes: Vec<_> = unit.lengths.iter().enumerate().map(axis).collect();
        let tiles = axes.iter().fold(1, |tiles: usize, axis| tiles.saturating_mul(axis.image.div_ceil(axis.tile)));
        let rows_length = tiles.saturating_mul(row_bytes) as u64;
        let announced = [cards.integer("NAXIS1"), cards.integer("NAXIS2")];
        if announced != [Some(row_bytes as i64), Some(tiles as i64)] || row_bytes == 0 || rows_length > unit.data_length
        {
            return Err(format!("its table does not have the {tiles} tiles of an image of {:?}", unit.lengths));
        }
        if axes.iter().fold(1, |pixels: usize, axis| pixels.saturating_mul(axis.tile)) > MAX_TILE_PIXELS {
            return Err("its compressed tiles are absurdly large".into());
        }
        let rice_block = option("BLOCKSIZE").unwrap_or(32);
        let rice_bytes = option("BYTEPIX").unwrap_or(4);
        if rice_block < 1 || ![1, 2, 4].contains(&rice_bytes) {
            return Err(format!("Rice blocks of {rice_block} samples of {rice_bytes} bytes are not supported"));
        }
        Ok(Self {
            codec,
            row_bytes,
            axes,
            rice_block: rice_block as usize,
            rice_bytes: rice_bytes as usize,
            smooth: option("SMOOTH").is_some_and(|smooth| smooth != 0),
            dither: match cards.text("ZQUANTIZ") {
                Some("SUBTRACTIVE_DITHER_1") => Dither::All,
                Some("SUBTRACTIVE_DITHER_2") => Dither::ButZeros,
                _ => Dither::None,
            },
            seed: cards.integer("ZDITHER0").unwrap_or(1),
            scale: parameter("ZSCALE"),
            zero: parameter("ZZERO"),
            blank: parameter("ZBLANK"),
            heap: cards.integer("THEAP").map_or(rows_length, |offset| offset as u64)..unit.data_length,
            contents: ["COMPRESSED_DATA", "GZIP_COMPRESSED_DATA", "UNCOMPRESSED_DATA"].map(column),
        })
    }

    /// What a row's tile is stored as, and where in the unit's data.
    pub fn content(&self, row: &[u8]) -> Option<(Content, Range<u64>)> {
        let (choice, column, (count, offset)) = self.contents.iter().enumerate().find_map(|(choice, &column)| {
            let descriptor = column?.descriptor(row).filter(|&(count, _)| count > 0)?;
            Some((choice, column?, descriptor))
        })?;
        let size = size_of_type(column.element)?;
        let start = self.heap.start.checked_add(offset)?;
        let end = start.checked_add(count.checked_mul(size as u64)?).filter(|&end| end <= self.heap.end)?;
        let content = match choice {
            0 => Content::Coded,
            1 => Content::Gzipped,
            _ if size > 8 => return None,
            _ => Content::Plain(8 * size as i64 * if matches!(column.element, b'E' | b'D') { -1 } else { 1 }),
        };
        Some((content, start..end))
    }
}

impl Column {
    fn bytes<const N: usize>(self, row: &[u8], skipped: usize) -> Option<[u8; N]> {
        row.get(self.offset + skipped..)?.first_chunk().copied()
    }

    /// An array's length, and its offset in the heap.
    fn descriptor(self, row: &[u8]) -> Option<(u64, u64)> {
        let number = |position: usize| match self.kind {
            b'P' => self.bytes(row, 4 * position).map(|raw| u32::from_be_bytes(raw).into()),
            b'Q' => self.bytes(row, 8 * position).map(u64::from_be_bytes),
            _ => None,
        };
        number(0).zip(number(1))
    }
}

impl Parameter {
    /// The number for the tile that this row of the table describes.
    pub fn of(self, row: &[u8]) -> Option<f64> {
        let Some(column) = self.column else { return self.constant };
        match column.kind {
            b'D' => column.bytes(row, 0).map(f64::from_be_bytes),
            b'E' => column.bytes(row, 0).map(|raw| f32::from_be_bytes(raw).into()),
            b'J' => column.bytes(row, 0).map(|raw| i32::from_be_bytes(raw).into()),
            b'I' => column.bytes(row, 0).map(|raw| i16::from_be_bytes(raw).into()),
            _ => None,
        }
    }
}
