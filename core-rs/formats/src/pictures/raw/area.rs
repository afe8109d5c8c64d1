//! The part of a sensor that sees light, found without decoding a pixel.

use crate::pictures::error::{damaged, unsupported};
use crate::pictures::{Input, Result, Size};
use rawler::decoders::{Decoder, WellKnownIFD};
use rawler::rawimage::RawPhotometricInterpretation;
use rawler::tags::{DngTag, TiffCommonTag as Tag};
use rawler::{CFA, RawImage, RawImageData};

/// This is far beyond what any camera's compression can do to a sensor's noise.
const MAX_PIXELS_PER_BYTE: usize = 1024;

/// The active area of a sensor.
pub struct Area {
    /// Its first column on the sensor.
    pub left: usize,
    /// Its first row, counted from the top.
    pub top: usize,
    /// Its size.
    pub size: Size,
    /// Whether its samples are floats.
    pub is_float: bool,
    /// Its colour filters, as in [`super::Sensor::filters`].
    pub filters: Vec<Vec<usize>>,
}

impl Area {
    /// `edges` are the top, left, bottom and right of the area, on a sensor of the size `whole`.
    fn new(whole: Size, edges: Option<[usize; 4]>, is_float: bool) -> Result<Self> {
        let [top, left, bottom, right] = edges.unwrap_or([0, 0, whole.height, whole.width]);
        if left >= right || top >= bottom || right > whole.width || bottom > whole.height {
            return Err(damaged("its active area lies outside the sensor"));
        }
        let size = Size { width: right - left, height: bottom - top, ..whole };
        Ok(Self { left, top, size, is_float, filters: Vec::new() })
    }

    /// The area of an image that the library has described.
    pub fn of_image(image: &RawImage, input: &Input) -> Result<Self> {
        let whole = input.checked_size(image.width, image.height, image.cpp, MAX_PIXELS_PER_BYTE)?;
        let edges = image.active_area.map(|area| [area.p.y, area.p.x, area.p.y + area.d.h, area.p.x + area.d.w]);
        let mut area = Self::new(whole, edges, matches!(image.data, RawImageData::Float(_)))?;
        if let (RawPhotometricInterpretation::Cfa(config), 1) = (&image.photometric, image.cpp) {
            area.filters = filters(&config.cfa, area.left, area.top)?;
        }
        Ok(area)
    }

    /// The area of a DNG file. The library would decode all its pixels to describe it, so its tags are read here.
    pub fn of_dng(decoder: &dyn Decoder, input: &Input) -> Result<Self> {
        let tags = decoder.ifd(WellKnownIFD::Raw)?.ok_or_else(|| damaged("it has no raw image"))?;
        let number = |tag: Tag| tags.get_entry(tag).map_or(0, |entry| entry.force_usize(0));
        let width = number(Tag::ImageWidth);
        let height = number(Tag::ImageLength);
        let samples = number(Tag::SamplesPerPixel);
        let whole = input.checked_size(width, height, samples, MAX_PIXELS_PER_BYTE)?;
        // The library allocates whole tiles.
        input.checked_size(
            width.max(number(Tag::TileWidth)),
            height.max(number(Tag::TileLength)),
            samples,
            MAX_PIXELS_PER_BYTE,
        )?;
        for (offsets, counts) in [(Tag::StripOffsets, Tag::StripByteCounts), (Tag::TileOffsets, Tag::TileByteCounts)] {
            if let (Some(offsets), Some(counts)) = (tags.get_entry(offsets), tags.get_entry(counts)) {
                let ends =
                    (0..offsets.count() as usize).map(|part| offsets.force_usize(part) + counts.force_usize(part));
                input.require_length(ends.max().unwrap_or(0))?;
            }
        }
        let edges = tags.get_entry(DngTag::ActiveArea).map(|entry| [0, 1, 2, 3].map(|edge| entry.force_usize(edge)));
        let mut area = Self::new(whole, edges, number(Tag::SampleFormat) == 3)?;
        if let (Some(pattern), 1) = (tags.get_entry(Tag::CFAPattern), samples) {
            area.filters = filters(&CFA::new_from_tag(&pattern.value), 0, 0)?;
        }
        Ok(area)
    }
}

/// The colour filter pattern as seen from a corner. Only Bayer and X-Trans patterns, or none, are accepted.
fn filters(pattern: &CFA, left: usize, top: usize) -> Result<Vec<Vec<usize>>> {
    let side = pattern.width;
    let rows: Vec<Vec<usize>> =
        (0..side).map(|y| (0..side).map(|x| pattern.color_at(top + y, left + x)).collect()).collect();
    if ![0, 2, 6].contains(&side) || pattern.height != side || rows.iter().flatten().any(|&colour| colour > 2) {
        return Err(unsupported(format!("the colour pattern {}", pattern.name)));
    }
    Ok(rows)
}
