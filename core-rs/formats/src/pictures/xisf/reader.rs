//! Reads the first image of an XISF file.

use super::block::{Block, children, numbers};
use super::properties::{Kind, PROPERTIES};
use super::{PREAMBLE_BYTES, SIGNATURE, solution};
use crate::pictures::error::{damaged, unsupported};
use crate::pictures::raster::{Layout, Sample, to_native};
use crate::pictures::{Info, Input, Raster, Result, Size, cards, icc};
use roxmltree::{Document, Node};

/// The best that Zstandard can do.
const MAX_PIXELS_PER_BYTE: usize = 1 << 15;
/// The XML parser recurses, so deeper elements could overflow its stack.
const MAX_NESTING: usize = 200;

struct Image<'a, 'x> {
    node: Node<'a, 'x>,
    size: Size,
    /// The samples of a pixel, alpha included.
    samples: usize,
    sample: Sample,
}

fn is_too_deep(xml: &str) -> bool {
    let mut depth = 0usize;
    xml.split('<').skip(1).any(|tag| {
        let tag = tag.split('>').next().unwrap_or_default();
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with('/') && !tag.starts_with(['?', '!']) {
            depth += 1;
        }
        depth > MAX_NESTING
    })
}

/// Calls `read` with the file's first image.
fn with_image<T>(input: &Input, read: impl FnOnce(Image) -> Result<T>) -> Result<T> {
    let preamble = input.part(0, PREAMBLE_BYTES)?;
    let Some(&length) = preamble.strip_prefix(SIGNATURE).and_then(<[u8]>::first_chunk) else {
        return Err(unsupported("this version of XISF"));
    };
    let header = input.part(PREAMBLE_BYTES, u32::from_le_bytes(length) as usize)?;
    let header = String::from_utf8_lossy(&header);
    if is_too_deep(&header) {
        return Err(damaged("its header is nested too deeply"));
    }
    let document = Document::parse(header.trim_end_matches('\0')).map_err(damaged)?;
    let node = children(document.root_element(), "Image").next().ok_or_else(|| damaged("it has no image"))?;

    let (width, height, samples) = match numbers(node.attribute("geometry").unwrap_or_default())?[..] {
        [width, height, samples] => (width, height, samples),
        _ => return Err(unsupported("an image that has not two dimensions")),
    };
    let sample = match node.attribute("sampleFormat").unwrap_or_default() {
        "UInt8" | "Byte" => Sample::U8,
        "UInt16" | "UShort" => Sample::U16,
        "UInt32" | "UInt" => Sample::U32,
        "UInt64" => Sample::U64,
        "Float32" | "Float" => Sample::F32,
        "Float64" | "Double" => Sample::F64,
        other => return Err(unsupported(format!("the sample format '{other:.40}'"))),
    };
    if node.attribute("colorSpace") == Some("CIELab") {
        return Err(unsupported("Lab colour"));
    }
    let size = input.checked_size(width, height, samples, MAX_PIXELS_PER_BYTE)?;
    if let Some((offset, length)) = Block(node).attachment()? {
        input.require_length(offset.saturating_add(length))?;
    }
    read(Image { node, size, samples, sample })
}

/// Reads the header, with its keywords, properties and plate solution as cards.
pub fn describe(input: &Input) -> Result<Info> {
    with_image(input, |Image { node, size, sample, .. }| {
        let profile = children(node, "ICCProfile").next().and_then(|node| Block(node).read(input, icc::LONGEST).ok());
        let mut cards = cards_of(node);
        solution::add_cards(node, size.height, input, &mut cards);
        Ok(Info { size, bits: sample.depth(), cards, profile })
    })
}

fn cards_of(image: Node) -> Vec<String> {
    let keyword = |node: Node| {
        let part = |name| node.attribute(name).unwrap_or_default().trim();
        cards::join(cards::Parts { keyword: part("name"), value: part("value"), comment: part("comment") })
    };
    let mut found: Vec<_> =
        children(image, "FITSKeyword").map(keyword).filter(|c| !cards::describes_array(c)).collect();
    for node in children(image, "Property") {
        let known = PROPERTIES.iter().find(|(id, ..)| node.attribute("id") == Some(id));
        let value = node.attribute("value").or(node.text()).filter(|_| !node.has_attribute("location"));
        if let (Some(&(_, keyword, kind)), Some(value)) = (known, value)
            && cards::find(&found, keyword).is_none()
        {
            found.extend(property_card(keyword, kind, value.trim()));
        }
    }
    // N.I.N.A. repeats BAYERPAT in this element, without the shift that XBAYROFF and YBAYROFF give it.
    if let Some(pattern) = children(image, "ColorFilterArray").find_map(|node| node.attribute("pattern"))
        && cards::find(&found, "BAYERPAT").is_none_or(|stated| !stated.eq_ignore_ascii_case(pattern))
    {
        cards::set_pattern(&mut found, pattern);
    }
    cards::bottom_up(found)
}

fn property_card(keyword: &str, kind: Kind, value: &str) -> Option<String> {
    let number = value.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite());
    Some(match kind {
        Kind::Text => cards::text(keyword, value, ""),
        Kind::Time => cards::text(keyword, value.trim_end_matches('Z').trim_end_matches("+00:00"), ""),
        Kind::Whole => cards::number(keyword, number?, ""),
        Kind::Real(factor) => cards::number(keyword, (number? * factor * 1e9).round() / 1e9, ""),
    })
}

/// Reads the pixels.
pub fn decode(input: &Input) -> Result<Raster> {
    with_image(input, |Image { node, size, samples, sample }| {
        let block = Block(node);
        let length = size.width * size.height * samples * sample.bytes();
        let mut bytes = block.read(input, length)?;
        to_native(&mut bytes, sample.bytes(), block.attribute("byteOrder") == Some("big"));
        let interleaved = node.attribute("pixelStorage").is_some_and(|storage| storage.eq_ignore_ascii_case("normal"));
        let layout = if interleaved { Layout::interleaved(size.width, samples) } else { Layout::planar(size) };
        let mut raster = Raster::new(size, sample, layout, bytes)?;
        match node.attribute("bounds").filter(|_| sample.is_float()).map(numbers::<f32>).transpose()?.as_deref() {
            Some(&[low, high]) if low < high => raster.range = (low, high),
            _ => raster.unbounded = sample.is_float(),
        }
        Ok(raster)
    })
}
