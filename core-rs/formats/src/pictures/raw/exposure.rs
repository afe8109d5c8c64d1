//! What a raw file says of its exposure, as FITS cards.

use crate::pictures::exif::Exif;
use crate::pictures::time::Stamp;
use crate::pictures::{Size, cards};
use rawler::decoders::RawMetadata;
use rawler::formats::tiff::Rational;
use std::ops::Range;

/// No camera has pixels outside this range, so such a size comes from a wrong tag.
const PLAUSIBLE_PIXEL_MICROMETRES: Range<f64> = 0.5..30.0;
/// A picture with at least this share of the sensor's side has only lost a margin, and was not scaled.
const MIN_UNSCALED_SHARE: f64 = 0.9;
/// The Exif box of a CR3 file lies within this many bytes of its start.
const CR3_HEADER_BYTES: usize = 64 << 10;

/// The cards for the camera, the lens and the exposure.
pub fn cards(metadata: &RawMetadata) -> Vec<String> {
    let RawMetadata { exif, make, model, .. } = metadata;
    let real = |ratio: Option<Rational>| ratio.map(|ratio| f64::from(ratio.n) / f64::from(ratio.d));
    // The oldest ISO tag is stuck at 65535 for higher speeds.
    let rating = exif.iso_speed_ratings.filter(|&iso| iso < u16::MAX).map(u32::from);
    let times = [
        [&exif.date_time_original, &exif.sub_sec_time_original, &exif.offset_time_original],
        [&exif.create_date, &exif.sub_sec_time_digitized, &exif.offset_time_digitized],
        [&exif.modify_date, &exif.sub_sec_time, &exif.offset_time],
    ];
    let stamp = |[clock, fraction, zone]: [&Option<String>; 3]| Stamp {
        clock: clock.clone(),
        fraction: fraction.clone(),
        zone: zone.clone().or_else(|| exif.offset_time.clone()),
    };
    let stated = Exif {
        make: make.clone(),
        model: model.clone(),
        seconds: real(exif.exposure_time),
        iso: rating.or(exif.recommended_exposure_index).or(exif.iso_speed).map(f64::from),
        focal_length: real(exif.focal_length),
        f_number: real(exif.fnumber),
        times: times.map(stamp).into(),
        ..Exif::default()
    };
    let mut found = ["XBINNING", "YBINNING"].map(|keyword| cards::number(keyword, 1.0, "Binning")).to_vec();
    stated.add_cards(&mut found);
    found
}

/// The cards for the size of a pixel, if the file states the resolution in the focal plane.
pub fn pixel_cards(file: &[u8], sensor: Size) -> Option<[String; 2]> {
    let exif = Exif::of_block(exif_block(file)?);
    let scale = exif.long_side.map_or(1.0, |side| side / sensor.width.max(sensor.height) as f64);
    let size = exif.pixel_size? * if scale > 0.0 && scale < MIN_UNSCALED_SHARE { scale } else { 1.0 };
    let size = PLAUSIBLE_PIXEL_MICROMETRES.contains(&size).then(|| (size * 100.0).round() / 100.0)?;
    Some([
        cards::number("XPIXSZ", size, "[um] Width of a pixel"),
        cards::number("YPIXSZ", size, "[um] Height of a pixel"),
    ])
}

/// Most raw files are a TIFF structure. RAF has one in its JPEG preview, and CR3 in the box CMT2.
fn exif_block(file: &[u8]) -> Option<&[u8]> {
    const PREVIEW_POINTER_OFFSET: usize = 84;
    const EXIF_OFFSET_IN_JPEG: usize = 12;
    if file.starts_with(b"FUJIFILM") {
        let preview = u32::from_be_bytes(*file.get(PREVIEW_POINTER_OFFSET..)?.first_chunk()?);
        return file.get(preview as usize + EXIF_OFFSET_IN_JPEG..);
    }
    if file.get(4..8)? == b"ftyp" {
        return file.get(file.windows(4).take(CR3_HEADER_BYTES).position(|name| name == b"CMT2")? + 4..);
    }
    Some(file)
}
