//! A whole header, to and from the blocks of a FITS file.

use super::{BLOCK_BYTES, CARD_BYTES, ascii, assignment, is_structural, keyword, split, text, unquoted};
use std::fmt::Display;
use std::io::{self, Read};

/// Room for 36,000 cards. The limit keeps a file without `END` from being read whole.
const MAX_BLOCKS: usize = 1000;

/// The cards of a header, up to and without `END`.
#[derive(Clone, Default)]
pub struct Cards(pub Vec<String>);

impl Cards {
    /// Reads a header that begins with `magic`, and gives its length in bytes too. Anything else gives `None`.
    pub fn read(stream: &mut impl Read, magic: &[u8]) -> io::Result<Option<(Self, u64)>> {
        let mut cards = Vec::new();
        let mut block = Vec::with_capacity(BLOCK_BYTES);
        for blocks in 1..=MAX_BLOCKS {
            block.clear();
            stream.take(BLOCK_BYTES as u64).read_to_end(&mut block)?;
            if blocks == 1 && !block.starts_with(magic) {
                return Ok(None);
            }
            if block.len() < BLOCK_BYTES {
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "cut short in a header"));
            }
            for card in block.as_chunks::<CARD_BYTES>().0 {
                let printable = card.map(|byte| match byte {
                    b' '..=b'~' => byte,
                    ..b' ' => b' ',
                    _ => b'?',
                });
                match String::from_utf8_lossy(printable.trim_ascii_end()) {
                    text if text == "END" => return Ok(Some((Self(cards), (blocks * BLOCK_BYTES) as u64))),
                    text => cards.push(text.into_owned()),
                }
            }
        }
        Err(io::Error::other(format!("a header has no END within {MAX_BLOCKS} blocks")))
    }

    /// The value of a keyword without the quotes and blanks around it. Quotes within it stay doubled.
    pub fn text(&self, key: &str) -> Option<&str> {
        let card = self.0.iter().find(|card| card.starts_with(key) && keyword(card) == key)?;
        assignment(card)?;
        let value = split(card).value;
        // Some programs leave out the closing quote, and the comment must not become part of the value.
        let is_unclosed = value.matches('\'').count() % 2 == 1;
        let value = if is_unclosed { value.split('/').next()? } else { value };
        Some(value.trim_matches([' ', '\'']))
    }

    /// A finite number, which may have Fortran's `D` for its exponent or a decimal comma.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.text(key)?.replace(['D', 'd'], "E").replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
    }

    /// A whole number, even if it is written as a real one.
    pub fn integer(&self, key: &str) -> Option<i64> {
        let whole = || self.number(key).filter(|value| value.fract() == 0.0).map(|value| value as i64);
        self.text(key)?.parse().ok().or_else(whole)
    }

    /// Adds a card with a number or a logical value.
    pub fn push(&mut self, key: &str, value: impl Display) {
        self.0.push(unquoted(key, value, ""));
    }

    /// Adds a card with a string value.
    pub fn push_text(&mut self, key: &str, value: &str) {
        self.0.push(text(key, value, ""));
    }

    /// Adds those of `cards` that say nothing of how an array is stored.
    pub fn push_descriptive(&mut self, cards: &[String]) {
        self.0.extend(cards.iter().filter(|card| !is_structural(card)).cloned());
    }

    /// The header as it is stored: with `END`, and padded to whole blocks.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for card in self.0.iter().map(String::as_str).chain(["END"]) {
            bytes.extend(ascii(card).bytes().chain(std::iter::repeat(b' ')).take(CARD_BYTES));
        }
        bytes.resize(bytes.len().next_multiple_of(BLOCK_BYTES), b' ');
        bytes
    }
}
