//! A header and data unit that holds an image, plain or compressed.

use crate::cards::{Cards, is_packaging, is_structural, keyword};
use starpipe_frame::LONGEST_SIDE;
use starpipe_kernels::Shape;

/// This is far more than any cube has. A header alone must not be able to ask for endless work.
const MAX_PLANES: i64 = 1 << 24;
/// The standard allows an array no more axes than this.
const MAX_AXES: i64 = 999;

/// An image's header, and what it says of the array.
pub struct Unit {
    /// The header as it is stored.
    pub cards: Cards,
    /// Where the header starts in the file, after any gzip is undone.
    pub header_offset: u64,
    /// Where the data start, counted likewise.
    pub data_offset: u64,
    /// The bytes of the data, without padding.
    pub data_length: u64,
    /// Whether the data are a table of compressed tiles.
    pub compressed: bool,
    /// The type of a sample, as FITS numbers it.
    pub bitpix: i64,
    /// The length of each axis. There are at least two.
    pub lengths: Vec<usize>,
    /// The shape of each of its frames.
    pub shape: Shape,
    /// The number of its frames, which is more than 1 in a cube.
    pub frames: usize,
}

fn required(cards: &Cards, key: &str) -> Result<i64, String> {
    cards.integer(key).ok_or_else(|| format!("the header has no valid {key}"))
}

/// BITPIX and the length of each axis, from the keywords with this prefix.
fn array(cards: &Cards, prefix: &str) -> Result<(i64, Vec<i64>), String> {
    let bitpix = required(cards, &format!("{prefix}BITPIX"))?;
    if ![8, 16, 32, 64, -32, -64].contains(&bitpix) {
        return Err(format!("{prefix}BITPIX = {bitpix} is not a FITS sample type"));
    }
    let axes = 1..=required(cards, &format!("{prefix}NAXIS"))?.min(MAX_AXES);
    Ok((bitpix, axes.map(|axis| required(cards, &format!("{prefix}NAXIS{axis}"))).collect::<Result<_, _>>()?))
}

/// The bytes that follow a header of any kind, without padding.
pub fn data_length(cards: &Cards) -> Result<u64, String> {
    let (bitpix, lengths) = array(cards, "")?;
    if lengths.iter().any(|&length| length < 0) {
        return Err(format!("axis lengths {lengths:?} are not all from 1 to {LONGEST_SIDE}"));
    }
    let samples = lengths.iter().map(|&length| length as u64).reduce(u64::saturating_mul).unwrap_or(0);
    let heap = cards.text("XTENSION").and(cards.integer("PCOUNT")).unwrap_or(0).max(0) as u64;
    Ok(samples.saturating_add(heap).saturating_mul(bitpix.unsigned_abs() / 8))
}

impl Unit {
    /// Interprets a header. Gives `None` for tables, and for units without data.
    pub fn new(cards: &Cards, header_offset: u64, data_offset: u64) -> Result<Option<Self>, String> {
        let compressed = cards.text("XTENSION") == Some("BINTABLE") && cards.text("ZIMAGE") == Some("T");
        if !compressed && !matches!(cards.text("XTENSION"), None | Some("IMAGE" | "IUEIMAGE")) {
            return Ok(None);
        }
        let (bitpix, mut lengths) = array(cards, if compressed { "Z" } else { "" })?;
        if lengths.is_empty() || lengths.contains(&0) {
            return Ok(None);
        }
        for key in ["BZERO", "BSCALE"] {
            if let (Some(text), None) = (cards.text(key).filter(|text| !text.is_empty()), cards.number(key)) {
                return Err(format!("{key} = '{text}' is unreadable as a number, and the pixels depend on it"));
            }
        }
        lengths.resize(lengths.len().max(2), 1);
        if !lengths[..2].iter().all(|length| (1..=LONGEST_SIDE as i64).contains(length)) {
            return Err(format!("axis lengths {lengths:?} are not all from 1 to {LONGEST_SIDE}"));
        }
        let planes = lengths[2..].iter().fold(1, |planes: i64, &length| planes.saturating_mul(length.max(0)));
        if !(1..=MAX_PLANES).contains(&planes) {
            return Err(format!("axis lengths {lengths:?} give an absurd number of planes"));
        }
        // A fourth plane is opacity.
        let (channels, frames) = match (planes, lengths.get(2)) {
            (3, _) | (4, Some(4)) => (3, 1),
            (_, Some(3)) => (3, planes / 3),
            _ => (1, planes),
        };
        Ok(Some(Self {
            cards: cards.clone(),
            header_offset,
            data_offset,
            data_length: data_length(cards)?,
            compressed,
            bitpix,
            shape: Shape { width: lengths[0] as usize, height: lengths[1] as usize, channels },
            lengths: lengths.into_iter().map(|length| length as usize).collect(),
            frames: frames as usize,
        }))
    }

    /// Whether this is another exposure like `first`, and not a thumbnail or its errors or flags.
    pub fn continues(&self, first: &Self) -> bool {
        const AUXILIARY: [&str; 12] =
            ["ERR", "ERROR", "UNCERT", "VAR", "VARIANCE", "IVAR", "DQ", "MASK", "FLAGS", "QUALITY", "WHT", "WEIGHT"];
        let name = self.cards.text("EXTNAME").unwrap_or_default();
        let auxiliary = AUXILIARY.iter().any(|other| name.eq_ignore_ascii_case(other));
        (self.shape, self.bitpix) == (first.shape, first.bitpix) && !auxiliary
    }

    /// The header that the image would have in a file of its own, with what it inherits from an empty primary one.
    pub fn image_cards(&self, inherited: &Cards) -> Vec<String> {
        if self.header_offset == 0 {
            return self.cards.0.clone();
        }
        let mut cards = Cards::default();
        cards.push("SIMPLE", "T");
        cards.push("BITPIX", self.bitpix);
        cards.push("NAXIS", self.lengths.len());
        for (axis, length) in self.lengths.iter().enumerate() {
            cards.push(&format!("NAXIS{}", axis + 1), length);
        }
        let describes_container =
            |card: &str| is_packaging(card) || card.starts_with("NAXIS") || keyword(card) == "BITPIX";
        cards.0.extend(self.cards.0.iter().filter(|card| !describes_container(card)).cloned());
        let mut is_inherited = false;
        for card in &inherited.0 {
            is_inherited = match keyword(card) {
                "CONTINUE" => is_inherited,
                "HISTORY" | "HIERARCH" => true,
                "COMMENT" | "" => false,
                key => !is_structural(card) && self.cards.text(key).is_none(),
            };
            cards.0.extend(is_inherited.then(|| card.clone()));
        }
        cards.0
    }
}
