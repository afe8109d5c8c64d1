//! Data blocks: where an element keeps its bytes, and how.

use super::codec;
use crate::pictures::error::{damaged, unsupported};
use crate::pictures::memory::reserve;
use crate::pictures::{Input, Result};
use base64::Engine;
use rayon::prelude::*;
use roxmltree::Node;
use sha2::Digest;

/// The child elements with this name.
pub fn children<'a, 'x>(node: Node<'a, 'x>, name: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// The numbers of an attribute such as `640:480:3`.
pub fn numbers<T: std::str::FromStr>(text: &str) -> Result<Vec<T>> {
    let parsed: Option<Vec<T>> = text.split([':', ',']).map(|number| number.trim().parse().ok()).collect();
    parsed.ok_or_else(|| damaged(format!("'{text:.40}' is not a list of numbers")))
}

/// An element that has a data block.
pub struct Block<'a, 'x>(pub Node<'a, 'x>);

impl<'a, 'x> Block<'a, 'x> {
    fn data(&self) -> Option<Node<'a, 'x>> {
        children(self.0, "Data").next()
    }

    /// An attribute of the element, or of its `Data` child.
    pub fn attribute(&self, name: &str) -> Option<&'a str> {
        self.0.attribute(name).or_else(|| self.data()?.attribute(name))
    }

    /// The position and length of an attached block.
    pub fn attachment(&self) -> Result<Option<(usize, usize)>> {
        let place = self.attribute("location").and_then(|location| location.strip_prefix("attachment:"));
        match place.map(numbers).transpose()?.as_deref() {
            None => Ok(None),
            Some(&[offset, length]) => Ok(Some((offset, length))),
            Some(_) => Err(damaged("an attachment needs a position and a length")),
        }
    }

    fn stored(&self, input: &Input) -> Result<Vec<u8>> {
        if let Some((offset, length)) = self.attachment()? {
            return input.part(offset, length);
        }
        let (holder, encoding) = match (self.attribute("location").unwrap_or_default(), self.data()) {
            ("embedded", Some(data)) => (data, data.attribute("encoding").unwrap_or_default()),
            (location, _) => (self.0, location.strip_prefix("inline:").unwrap_or_default()),
        };
        let text: Vec<u8> = holder.text().unwrap_or_default().bytes().filter(|c| !c.is_ascii_whitespace()).collect();
        let digit = |letter: u8| char::from(letter).to_digit(16);
        match encoding {
            "base64" => base64::prelude::BASE64_STANDARD.decode(text).map_err(damaged),
            "hex" => {
                let bytes = text.as_chunks().0.iter().map(|&[high, low]| Some((digit(high)? << 4 | digit(low)?) as u8));
                bytes.collect::<Option<_>>().ok_or_else(|| damaged("a block is not hexadecimal"))
            }
            _ => Err(unsupported("a block that lies outside the file")),
        }
    }

    /// Reads, tests and unpacks the block. It may not unpack to more than `max_bytes`.
    pub fn read(&self, input: &Input, max_bytes: usize) -> Result<Vec<u8>> {
        let stored = self.stored(input)?;
        if self.attribute("checksum").is_some_and(|checksum| contradicts(checksum, &stored)) {
            return Err(damaged("its data does not match its checksum"));
        }
        let Some(compression) = self.attribute("compression") else { return Ok(stored) };
        let (name, sizes) = compression.split_once(':').unwrap_or((compression, ""));
        let (name, length, item) = match (name.strip_suffix("+sh"), &numbers::<usize>(sizes)?[..]) {
            (Some(name), &[length, item @ 1..=64]) if length <= max_bytes => (name, length, item),
            (None, &[length, ..]) if length <= max_bytes => (name, length, 1),
            _ => return Err(damaged(format!("the compression '{compression:.40}' does not fit its block"))),
        };
        input.require_memory(length)?;
        // The unshuffled copy is made after the stored bytes are dropped.
        let _unpacking = reserve(length + stored.len().max(if item > 1 { length } else { 0 }))?;
        let mut bytes = vec![0; length];
        let lengths = self.attribute("subblocks").map_or(Ok(vec![stored.len(), length]), numbers)?;
        let parts = subblocks(&stored, &mut bytes, &lengths).ok_or_else(|| damaged("its subblocks do not add up"))?;
        parts.into_par_iter().try_for_each(|(packed, out)| codec::unpack(name, packed, out))?;
        drop(stored);
        Ok(if item > 1 { codec::unshuffle(&bytes, item) } else { bytes })
    }
}

/// `checksum` is a method and its digest in hexadecimal. An unknown method contradicts nothing.
fn contradicts(checksum: &str, stored: &[u8]) -> bool {
    let (method, stated) = checksum.split_once(':').unwrap_or_default();
    let digest = match method.to_ascii_lowercase().as_str() {
        "sha1" | "sha-1" => format!("{:x}", sha1::Sha1::digest(stored)),
        "sha256" | "sha-256" => format!("{:x}", sha2::Sha256::digest(stored)),
        "sha512" | "sha-512" => format!("{:x}", sha2::Sha512::digest(stored)),
        "sha3-256" => format!("{:x}", sha3::Sha3_256::digest(stored)),
        "sha3-512" => format!("{:x}", sha3::Sha3_512::digest(stored)),
        _ => return false,
    };
    !digest.eq_ignore_ascii_case(stated.trim())
}

/// Splits both sides by pairs of a packed and an unpacked length.
fn subblocks<'a>(
    mut packed: &'a [u8],
    mut out: &'a mut [u8],
    lengths: &[usize],
) -> Option<Vec<(&'a [u8], &'a mut [u8])>> {
    let pairs = lengths.as_chunks().0.iter();
    let parts = pairs.map(|&[from, to]| Some((packed.split_off(..from)?, out.split_off_mut(..to)?))).collect();
    if out.is_empty() { parts } else { None }
}
