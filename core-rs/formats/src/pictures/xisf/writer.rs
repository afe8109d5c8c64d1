//! Writes XISF, with the header's cards as keywords and as properties.

use super::properties::{Kind, PROPERTIES};
use super::{PREAMBLE_BYTES, SIGNATURE, codec};
use crate::pictures::canvas::{Coding, in_order};
use crate::pictures::memory::reserve;
use crate::pictures::{Output, Result, Size, cards};
use base64::Engine;
use std::io::Write;

/// The pixels start at a multiple of this many bytes, as in PixInsight's files.
const ALIGNMENT: usize = 4096;
/// The samples, their compressed parts, and those parts joined. Noise hardly shrinks.
const COMPRESSING_COPIES: usize = 3;

/// Writes a picture as planes, compressed as the hint `compression` asks.
pub fn write(output: &Output, file: &mut impl Write) -> Result<()> {
    let Size { width, height, channels } = output.size();
    let coding = Coding::little_endian(output.bits);
    let length = width * height * channels * coding.bytes();
    let Some(compression) = output.hints.text("compression").filter(|&name| name != "none") else {
        write_header(output, "", length, file)?;
        return write_planes(output, coding, file);
    };
    let reservation = reserve(COMPRESSING_COPIES * length)?;
    let mut bytes = Vec::with_capacity(length);
    write_planes(output, coding, &mut bytes)?;
    let name = compression.trim_end_matches("+sh");
    let attribute = if name == compression || coding.bytes() == 1 {
        format!(r#" compression="{name}:{length}""#)
    } else {
        bytes = codec::shuffle(&bytes, coding.bytes());
        format!(r#" compression="{name}+sh:{length}:{}""#, coding.bytes())
    };
    let name = name.to_owned();
    let job = output.canvas.job().cloned();
    let packed = output.encode_whole(reservation, move || codec::compress(&name, &bytes, job.as_ref()))?;
    write_header(output, &attribute, packed.len(), file)?;
    Ok(file.write_all(&packed)?)
}

fn write_planes(output: &Output, coding: Coding, file: &mut impl Write) -> Result<()> {
    (0..output.size().channels).try_for_each(|channel| {
        let pack = |band: &std::ops::Range<usize>| output.pack(band.clone(), channel..channel + 1, coding);
        in_order(&output.bands(), pack, |bytes| Ok(file.write_all(&bytes)?))
    })
}

fn escaped(text: &str) -> String {
    cards::ascii(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Everything before the pixels, which take `length` bytes.
fn write_header(output: &Output, compression: &str, length: usize, file: &mut impl Write) -> Result<()> {
    let Size { width, height, channels } = output.size();
    let samples = match output.bits {
        32 => r#"sampleFormat="Float32" bounds="0:1""#.into(),
        bits => format!(r#"sampleFormat="UInt{bits}""#),
    };
    let colours = if channels == 3 { "RGB" } else { "Gray" };
    let elements = image_elements(output);
    let software = escaped(output.software);
    let time = escaped(output.time);
    let xml = |offset: usize| {
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<xisf version="1.0" xmlns="http://www.pixinsight.com/xisf">
<Image geometry="{width}:{height}:{channels}" {samples} colorSpace="{colours}"{compression} location="attachment:{offset}:{length}">
{elements}
</Image>
<Metadata>
<Property id="XISF:CreationTime" type="TimePoint" value="{time}"/>
<Property id="XISF:CreatorApplication" type="String">{software}</Property>
</Metadata>
</xisf>"#
        )
    };
    let offset = (PREAMBLE_BYTES + xml(usize::MAX).len()).next_multiple_of(ALIGNMENT);
    let xml = xml(offset);
    let mut header = [SIGNATURE, &(xml.len() as u32).to_le_bytes(), &[0; 4], xml.as_bytes()].concat();
    header.resize(offset, 0);
    Ok(file.write_all(&header)?)
}

fn image_elements(output: &Output) -> String {
    let mut header = output.cards.to_vec();
    let mut elements = Vec::new();
    let size = output.size();
    if let Some((pattern, side)) = cards::pattern_from_top(&header, size.height).filter(|_| size.channels == 1) {
        elements.push(format!(r#"<ColorFilterArray pattern="{pattern}" width="{side}" height="{side}"/>"#));
        cards::set_pattern(&mut header, &pattern);
    }
    cards::set(&mut header, cards::text("ROWORDER", "TOP-DOWN", "Order of the stored rows"));
    elements.extend(header.iter().map(|card| {
        let cards::Parts { keyword, value, comment } = cards::split(card);
        let [name, value, comment] = [keyword, value, comment].map(escaped);
        format!(r#"<FITSKeyword name="{name}" value="{value}" comment="{comment}"/>"#)
    }));
    elements.extend(PROPERTIES.iter().filter_map(|&(id, key, kind)| property(id, kind, &cards::find(&header, key)?)));
    elements.extend(output.profile.map(|profile| {
        let text = base64::prelude::BASE64_STANDARD.encode(profile);
        format!(r#"<ICCProfile location="inline:base64">{text}</ICCProfile>"#)
    }));
    elements.join("\n")
}

fn property(id: &str, kind: Kind, value: &str) -> Option<String> {
    let number = value.parse().ok().filter(|number: &f64| number.is_finite());
    let (kind, value) = match kind {
        Kind::Text => return Some(format!(r#"<Property id="{id}" type="String">{}</Property>"#, escaped(value))),
        Kind::Time => {
            let is_utc = value.len() >= 19 && value.get(10..)?.bytes().all(|byte| b"T:.0123456789".contains(&byte));
            ("TimePoint", is_utc.then(|| escaped(value) + "Z")?)
        }
        Kind::Whole => ("Int32", (number? as i32).to_string()),
        Kind::Real(factor) => ("Float64", (number? / factor).to_string()),
    };
    Some(format!(r#"<Property id="{id}" type="{kind}" value="{value}"/>"#))
}
