//! Camera raw files: the sensor's light-sensitive area as it was read out, neither turned, scaled nor demosaiced.

mod area;
mod curves;
mod exposure;
mod integrity;
mod twins;

use crate::pictures::error::{damaged, refused};
use crate::pictures::memory::reserve;
use crate::pictures::raster::{Layout, Sample};
use crate::pictures::{Error, Info, Input, Raster, Result, cards};
use area::Area;
use curves::Curve;
use integrity::Contents;
use rawler::decoders::{Decoder, FormatHint, RawDecodeParams};
use rawler::rawsource::RawSource;
use rawler::{RawImage, RawImageData, RawlerError};
use std::sync::Arc;

/// The result and the decoder's own buffers. A compressed DNG file was measured to take 7.
const DECODING_BYTES_PER_SAMPLE: usize = 8;

/// What a camera says of its raw data.
pub struct Sensor {
    /// The black level, from 0 to 1, as the rows of a pattern that repeats from the top left corner.
    pub black: Vec<Vec<f32>>,
    /// The gains of red, green and blue that the camera chose.
    pub white_balance: Option<[f32; 3]>,
    /// The filters' colours as rows of 0, 1 and 2, repeating likewise. Empty if there are none.
    pub filters: Vec<Vec<usize>>,
}

impl From<RawlerError> for Error {
    fn from(error: RawlerError) -> Self {
        match error {
            RawlerError::Unsupported { model, .. } if model.is_empty() => damaged("it is no raw file of a known kind"),
            RawlerError::Unsupported { make, model, mode, .. } => {
                refused(format!("the camera '{}' is not supported", format!("{make} {model} {mode}").trim()))
            }
            RawlerError::DecoderFailed(reason) => damaged(reason.lines().next().unwrap_or_default()),
        }
    }
}

struct RawFile {
    source: RawSource,
    decoder: Box<dyn Decoder>,
    area: Area,
    contents: Contents,
    curves: Vec<Curve>,
    /// What the name of a model for astronomy adds to that of the ordinary one.
    twin_letter: &'static str,
}

fn open(input: &Input) -> Result<RawFile> {
    // The library would map the file, and one that is cut short must be an error, not a signal.
    let mut bytes = input.whole()?;
    let contents = Contents::read(&bytes, input)?;
    let twin_letter = if contents.is_dng { "" } else { twins::rename(&mut bytes) };
    let source = RawSource::new_from_shared_vec(Arc::new(bytes));
    let decoder = rawler::get_decoder(&source)?;
    let area = match decoder.format_hint() {
        FormatHint::DNG => Area::of_dng(&*decoder, input)?,
        _ => Area::of_image(&decoder.raw_image(&source, &RawDecodeParams::default(), true)?, input)?,
    };
    let curves = Curve::all(&*decoder, &area)?;
    Ok(RawFile { source, decoder, area, contents, curves, twin_letter })
}

/// Describes the active area, with the exposure and the colour filter pattern as cards.
pub fn describe(input: &Input) -> Result<Info> {
    let RawFile { source, decoder, area, twin_letter, .. } = open(input)?;
    let mut info = Info::plain(area.size, if area.is_float { 32 } else { 16 });
    if let Ok(mut metadata) = decoder.raw_metadata(&source, &RawDecodeParams::default()) {
        metadata.model += twin_letter;
        info.cards.extend(exposure::cards(&metadata));
    }
    info.cards.extend(exposure::pixel_cards(source.buf(), area.size).into_iter().flatten());
    if !area.filters.is_empty() {
        let pattern: String = area.filters.iter().flatten().map(|&colour| ['R', 'G', 'B'][colour]).collect();
        cards::set_pattern(&mut info.cards, &pattern);
    }
    Ok(info)
}

/// Reads the sensor's values, with what is needed to develop them.
pub fn decode(input: &Input) -> Result<Raster> {
    let RawFile { source, decoder, area, contents, curves, .. } = open(input)?;
    let samples = area.size.width * area.size.height * area.size.channels;
    let _decoding = reserve(source.buf().len() + DECODING_BYTES_PER_SAMPLE * samples)?;
    contents.verify(source.buf())?;
    let mut image = decoder.raw_image(&source, &RawDecodeParams::default(), false)?;
    let first = (area.top * image.width + area.left) * image.cpp;
    let layout = Layout { first, ..Layout::interleaved(image.width, image.cpp) };
    let white = if area.is_float { image.whitelevel.0.first().map_or(1.0, |&level| level as f32) } else { 65535.0 };
    // A DNG file's pattern of black levels starts where its active area does.
    let corner = if decoder.format_hint() == FormatHint::DNG { (0, 0) } else { (area.left, area.top) };
    let mut black = black_levels(&image, corner, white);
    if !curves.is_empty() {
        curves::linearise(&mut image, &area, &curves);
        black = vec![vec![0.0]];
    }
    let [red, green, blue, _] = image.wb_coeffs;
    let white_balance =
        Some([red, green, blue]).filter(|gains| gains.iter().all(|&gain| gain.is_normal() && gain > 0.0));
    let mut raster = match image.data {
        RawImageData::Integer(samples) => Raster::new(area.size, Sample::U16, layout, samples),
        RawImageData::Float(samples) => Raster::new(area.size, Sample::F32, layout, samples),
    }?;
    raster.range = (0.0, white);
    raster.sensor = Some(Sensor { black, white_balance, filters: area.filters });
    Ok(raster)
}

fn black_levels(image: &RawImage, (left, top): (usize, usize), white: f32) -> Vec<Vec<f32>> {
    let pattern = image.blacklevel.shift(left, top);
    let levels: Vec<f32> =
        pattern.as_vec().into_iter().step_by(pattern.cpp.max(1)).map(|level| level / white).collect();
    if levels.is_empty() { vec![vec![0.0]] } else { levels.chunks(pattern.width.max(1)).map(Vec::from).collect() }
}
