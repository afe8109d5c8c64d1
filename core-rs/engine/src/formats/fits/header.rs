use super::{BLOCK, CARD};
use crate::formats::LONGEST_SIDE;
use crate::{Error, Result};
use starpipe_kernels::Shape;
use starpipe_kernels::codec::Encoding;
use std::io::{ErrorKind, Read};
use std::path::Path;

/// 36,000 cards.
const MOST_BLOCKS: usize = 1000;

/// The primary header of a file.
pub struct Header {
    /// Up to and without `END`, as printable ASCII with no trailing blanks.
    pub cards: Vec<String>,
    pub shape: Shape,
    pub encoding: Encoding,
    pub data_offset: u64,
}

impl Header {
    pub fn read(file: &mut impl Read, path: &Path) -> Result<Self> {
        let (cards, blocks) = read_cards(file, path)?;
        let integer = |key: &str| {
            let value = number(&cards, key).filter(|value| value.fract() == 0.0);
            value.map(|value| value as i64).ok_or_else(|| Error::file(path, format!("the header has no valid {key}")))
        };
        let encoding = match integer("BITPIX")? {
            8 => Encoding::U8,
            16 => Encoding::I16,
            -32 => Encoding::F32,
            -64 => Encoding::F64,
            bits => return Err(Error::file(path, format!("BITPIX = {bits} is not supported"))),
        };
        let axes = integer("NAXIS")?;
        if axes < 2 {
            return Err(Error::file(path, "no image in the primary HDU; extensions and compression are not supported"));
        }
        let lengths = (1..=axes.min(999)).map(|axis| integer(&format!("NAXIS{axis}"))).collect::<Result<Vec<_>>>()?;
        if !lengths.iter().all(|length| (1..=LONGEST_SIDE as i64).contains(length)) {
            return Err(Error::file(path, format!("axis lengths {lengths:?} are not all from 1 to {LONGEST_SIDE}")));
        }
        let channels = lengths[2..].iter().fold(1, |planes: i64, &length| planes.saturating_mul(length));
        if channels != 1 && channels != 3 {
            return Err(Error::file(path, format!("{channels} planes; only 1 or 3 are supported")));
        }
        let shape = Shape { width: lengths[0] as usize, height: lengths[1] as usize, channels: channels as usize };
        Ok(Self { cards, shape, encoding, data_offset: (blocks * BLOCK) as u64 })
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        number(&self.cards, key)
    }

    /// The text after a card's `=`.
    pub fn field(&self, key: &str) -> Option<&str> {
        field(&self.cards, key)
    }
}

fn read_cards(file: &mut impl Read, path: &Path) -> Result<(Vec<String>, usize)> {
    let mut cards = Vec::new();
    let mut block = [0; BLOCK];
    for blocks in 1..=MOST_BLOCKS {
        file.read_exact(&mut block).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => Error::file(path, "not a FITS file, or cut short in its header"),
            _ => Error::io(path)(error),
        })?;
        if blocks == 1 && !block.starts_with(b"SIMPLE") {
            return Err(Error::file(path, "not a FITS file"));
        }
        for card in block.as_chunks::<CARD>().0 {
            let printable = card.map(|byte| match byte {
                b' '..=b'~' => byte,
                ..b' ' => b' ',
                _ => b'?',
            });
            match String::from_utf8_lossy(printable.trim_ascii_end()) {
                text if text == "END" => return Ok((cards, blocks)),
                text => cards.push(text.into_owned()),
            }
        }
    }
    Err(Error::file(path, format!("the header has no END within {MOST_BLOCKS} blocks")))
}

fn keyword(card: &str) -> &str {
    card.get(..8).unwrap_or(card).trim_end()
}

fn field<'a>(cards: &'a [String], key: &str) -> Option<&'a str> {
    cards.iter().find(|card| keyword(card) == key)?.get(8..)?.strip_prefix('=')
}

fn number(cards: &[String], key: &str) -> Option<f64> {
    let text = field(cards, key)?.split('/').next()?.trim().replace(['D', 'd'], "E");
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Whether a card describes the stored array, and so would be wrong in a file written anew.
fn is_structural(card: &str) -> bool {
    const KEYS: [&str; 14] = [
        "SIMPLE", "BITPIX", "EXTEND", "BZERO", "BSCALE", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM",
        "XTENSION", "PCOUNT", "GCOUNT", "END",
    ];
    KEYS.contains(&keyword(card)) || keyword(card).starts_with("NAXIS")
}

/// A whole header for an array, with the descriptive ones among `cards`.
pub fn format(shape: Shape, encoding: Encoding, cards: &[String]) -> Vec<u8> {
    let bits = 8 * encoding.bytes() as i64;
    let mut numbers = vec![
        ("BITPIX", if bits > 16 { -bits } else { bits }),
        ("NAXIS", if shape.channels == 1 { 2 } else { 3 }),
        ("NAXIS1", shape.width as i64),
        ("NAXIS2", shape.height as i64),
    ];
    numbers.extend((shape.channels > 1).then_some(("NAXIS3", shape.channels as i64)));
    numbers.extend([("BZERO", 32768), ("BSCALE", 1)].into_iter().filter(|_| encoding == Encoding::I16));

    let mut all = vec![format!("SIMPLE  = {:>20}", "T")];
    all.extend(numbers.iter().map(|(key, value)| format!("{key:<8}= {value:>20}")));
    all.extend(cards.iter().filter(|card| !is_structural(card)).cloned());
    all.push("END".into());
    let printable = |letter: char| if matches!(letter, ' '..='~') { letter as u8 } else { b'?' };
    let mut bytes: Vec<u8> =
        all.iter().flat_map(|card| card.chars().map(printable).chain(std::iter::repeat(b' ')).take(CARD)).collect();
    bytes.resize(bytes.len().next_multiple_of(BLOCK), b' ');
    bytes
}
