//! PixInsight's astrometric solution, which it keeps in properties, as WCS cards.

use super::block::{Block, children};
use crate::pictures::{Input, cards};
use roxmltree::Node;

const PROJECTIONS: [(&str, &str); 4] =
    [("Gnomonic", "TAN"), ("Stereographic", "STG"), ("ZenithalEqualArea", "ZEA"), ("Orthographic", "SIN")];
/// How the keywords of an earlier solution begin.
const WCS_KEYWORDS: [&str; 15] = [
    "CTYPE", "CUNIT", "CRVAL", "CRPIX", "CDELT", "CROTA", "CD1_", "CD2_", "PC1_", "PC2_", "PV1_", "PV2_", "LONPOLE",
    "LATPOLE", "WCSAXES",
];

fn property<'a, 'x>(image: Node<'a, 'x>, name: &str) -> Option<Node<'a, 'x>> {
    children(image, "Property").find(|node| {
        let id = node.attribute("id").unwrap_or_default();
        id.trim_start_matches("PCL:").strip_prefix("AstrometricSolution:") == Some(name)
    })
}

/// A vector, or a matrix row by row.
fn numbers<const N: usize>(image: Node, name: &str, input: &Input) -> Option<[f64; N]> {
    let block = Block(property(image, name)?);
    let bytes = block.read(input, N * size_of::<f64>()).ok()?;
    let read = if block.attribute("byteOrder") == Some("big") { f64::from_be_bytes } else { f64::from_le_bytes };
    let values: Vec<f64> = bytes.as_chunks().0.iter().map(|&value| read(value)).collect();
    values.try_into().ok().filter(|values: &[f64; N]| values.iter().all(|value| value.is_finite()))
}

fn is_wcs(card: &str) -> bool {
    let keyword = cards::split(card).keyword;
    let is_sip = keyword.split_once('_').is_some_and(|(name, term)| {
        ["A", "B", "AP", "BP"].contains(&name) && (term == "ORDER" || term.starts_with(|c: char| c.is_ascii_digit()))
    });
    is_sip || WCS_KEYWORDS.iter().any(|start| keyword.starts_with(start))
}

/// The linear part of the solution, for the picture with its bottom row stored first.
fn linear_cards(image: Node, height: usize, input: &Input) -> Option<Vec<String>> {
    let named = property(image, "ProjectionSystem").and_then(|node| node.attribute("value").or(node.text()));
    let (_, code) = PROJECTIONS.iter().find(|(name, _)| *name == named.unwrap_or("Gnomonic").trim())?;
    let [ra, dec] = numbers(image, "ReferenceCelestialCoordinates", input)?;
    let [x, y] = numbers(image, "ReferenceImageCoordinates", input)?;
    let matrix: [f64; 4] = numbers(image, "LinearTransformationMatrix", input)?;
    // PixInsight counts down from the top left corner of the first pixel, and FITS up from 1 at a pixel's centre.
    let values = [
        ("CRVAL1", ra),
        ("CRVAL2", dec),
        ("CRPIX1", x + 0.5),
        ("CRPIX2", height as f64 - y + 0.5),
        ("CD1_1", matrix[0]),
        ("CD1_2", -matrix[1]),
        ("CD2_1", matrix[2]),
        ("CD2_2", -matrix[3]),
    ];
    let mut found = vec![
        cards::text("CTYPE1", &format!("RA---{code}"), "From PixInsight's solution"),
        cards::text("CTYPE2", &format!("DEC--{code}"), "From PixInsight's solution"),
        cards::text("CUNIT1", "deg", ""),
        cards::text("CUNIT2", "deg", ""),
    ];
    found.extend(values.map(|(keyword, value)| cards::number(keyword, value, "")));
    Some(found)
}

/// Puts the image's solution, if it has one, in place of any in `found`.
pub fn add_cards(image: Node, height: usize, input: &Input, found: &mut Vec<String>) {
    if let Some(solution) = linear_cards(image, height, input) {
        found.retain(|card| !is_wcs(card));
        found.extend(solution);
    } else if property(image, "ReferenceCelestialCoordinates").is_some() {
        found.push("COMMENT PixInsight's solution is unreadable, or in an unsupported projection".into());
    }
}
