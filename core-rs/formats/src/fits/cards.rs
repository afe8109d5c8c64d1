//! Headers as text.

use super::{BLOCK, CARD};
use std::fmt::Display;
use std::io::{self, Read};

/// 36,000 cards.
const MOST_BLOCKS: usize = 1000;

/// Up to and without `END`, as printable ASCII with no trailing blanks.
#[derive(Clone, Default)]
pub struct Cards(pub Vec<String>);

impl Cards {
    /// Reads a header that begins with `first`, and gives its length in bytes too. Anything else gives `None`.
    pub fn read(stream: &mut impl Read, first: &[u8]) -> io::Result<Option<(Self, u64)>> {
        let (mut cards, mut block) = (Vec::new(), Vec::with_capacity(BLOCK));
        for blocks in 1..=MOST_BLOCKS {
            block.clear();
            stream.take(BLOCK as u64).read_to_end(&mut block)?;
            if blocks == 1 && !block.starts_with(first) {
                return Ok(None);
            }
            if block.len() < BLOCK {
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "cut short in a header"));
            }
            for card in block.as_chunks::<CARD>().0 {
                let printable = card.map(|byte| match byte {
                    b' '..=b'~' => byte,
                    ..b' ' => b' ',
                    _ => b'?',
                });
                match String::from_utf8_lossy(printable.trim_ascii_end()) {
                    text if text == "END" => return Ok(Some((Self(cards), (blocks * BLOCK) as u64))),
                    text => cards.push(text.into_owned()),
                }
            }
        }
        Err(io::Error::other(format!("a header has no END within {MOST_BLOCKS} blocks")))
    }

    /// The text after a card's `=`.
    fn field(&self, key: &str) -> Option<&str> {
        let card = self.0.iter().find(|card| card.starts_with(key) && keyword(card) == key)?;
        card[key.len()..].trim_start().strip_prefix('=')
    }

    /// A value without quotes or comment. Only for values that hold neither quotes nor slashes themselves.
    pub fn text(&self, key: &str) -> Option<&str> {
        Some(self.field(key)?.split('/').next()?.trim_matches([' ', '\'']))
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.text(key)?.replace(['D', 'd'], "E").replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
    }

    pub fn integer(&self, key: &str) -> Option<i64> {
        let whole = || self.number(key).filter(|value| value.fract() == 0.0).map(|value| value as i64);
        self.text(key)?.parse().ok().or_else(whole)
    }

    pub fn push(&mut self, key: &str, value: impl Display) {
        self.0.push(format!("{key:<8}= {value:>20}"));
    }

    pub fn push_text(&mut self, key: &str, text: &str) {
        self.0.push(format!("{key:<8}= '{text:<8}'"));
    }

    /// Adds those of `cards` that say nothing of how an array is stored.
    pub fn push_descriptive(&mut self, cards: &[String]) {
        self.0.extend(cards.iter().filter(|card| !is_structural(card)).cloned());
    }

    /// With `END`, in whole blocks.
    pub fn to_bytes(&self) -> Vec<u8> {
        let printable = |letter: char| if matches!(letter, ' '..='~') { letter as u8 } else { b'?' };
        let all = self.0.iter().map(String::as_str).chain(["END"]);
        let mut bytes: Vec<u8> =
            all.flat_map(|card| card.chars().map(printable).chain(std::iter::repeat(b' ')).take(CARD)).collect();
        bytes.resize(bytes.len().next_multiple_of(BLOCK), b' ');
        bytes
    }
}

/// Some programs put the `=` right after a short keyword.
pub fn keyword(card: &str) -> &str {
    card.get(..8).unwrap_or(card).split('=').next().unwrap_or_default().trim_end()
}

/// Whether a card describes the stored array, and so would be wrong in a file written anew.
pub fn is_structural(card: &str) -> bool {
    const KEYS: [&str; 17] = [
        "SIMPLE", "BITPIX", "EXTEND", "BZERO", "BSCALE", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM",
        "BLOCKED", "GROUPS", "INHERIT", "EXTNAME", "EXTVER", "EXTLEVEL", "END",
    ];
    KEYS.contains(&keyword(card)) || keyword(card).starts_with("NAXIS") || is_packaging(card)
}

/// Whether a card belongs to the extension or the table that holds an image.
pub fn is_packaging(card: &str) -> bool {
    const KEYS: [&str; 21] = [
        "XTENSION", "PCOUNT", "GCOUNT", "TFIELDS", "THEAP", "ZIMAGE", "ZCMPTYPE", "ZBITPIX", "ZNAXIS", "ZMASKCMP",
        "ZQUANTIZ", "ZDITHER0", "ZSIMPLE", "ZEXTEND", "ZBLOCKED", "ZTENSION", "ZPCOUNT", "ZGCOUNT", "ZHECKSUM",
        "ZDATASUM", "ZBLANK",
    ];
    const NUMBERED: [&str; 7] = ["TTYPE", "TFORM", "TUNIT", "ZNAXIS", "ZTILE", "ZNAME", "ZVAL"];
    let key = keyword(card);
    let stem = key.trim_end_matches(|letter: char| letter.is_ascii_digit());
    KEYS.contains(&key) || (stem != key && NUMBERED.contains(&stem))
}
