//! Pictures as frames. Their bottom row is stored first, as FITS would have it.

use super::develop::{Demosaicer, Development};
use super::profiles;
use crate::float_scale::ScaleEvidence;
use crate::pictures::{Format, Hints, Info, Input, Raster, Size};
use crate::{Described, HintsByFormat, Stored, decoded, first_bytes};
use rayon::prelude::*;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Error, LONGEST_SIDE, Result, SharedFrame, ledger};
use starpipe_kernels::{Shape, pointwise};
use std::path::Path;

/// A picture is decoded whole, so it may take this many bytes however small the budget is.
const LEAST_MEMORY: usize = 1 << 30;

fn input<'a>(path: &'a Path, format: Format, context: &Context) -> Input<'a> {
    Input { path, format, memory: context.budget.max(LEAST_MEMORY), longest_side: LONGEST_SIDE }
}

/// Turns the failure of a picture into an error that names its file.
pub fn failed(path: &Path) -> impl Fn(crate::pictures::Error) -> Error {
    move |error| match error {
        crate::pictures::Error::Io(source) => Error::io(path)(source),
        other => Error::file(path, other.to_string()),
    }
}

fn identify(path: &Path, context: &Context) -> Result<Option<(Format, Info)>> {
    let Some(format) = Format::detect(&first_bytes(path, 16)?, path) else { return Ok(None) };
    Ok(Some((format, input(path, format, context).describe().map_err(failed(path))?)))
}

fn shape_of(Size { width, height, channels }: Size) -> Shape {
    Shape { width, height, channels }
}

/// Describes a picture without reading its pixels. Gives `None` for a file of no known format.
pub fn describe(path: &Path, _index: usize, hints: &HintsByFormat, context: &Context) -> Result<Option<Described>> {
    let Some((format, mut info)) = identify(path, context)? else { return Ok(None) };
    let hints = hints.get(format.name()).cloned().unwrap_or_default();
    if format == Format::Raw {
        Development::new(Hints(&hints)).describe(&mut info);
    }
    let Info { size, bits, mut cards, profile } = info;
    profiles::note(profile, &mut cards);
    Ok(Some(Described { format: format.name(), count: 1, shape: shape_of(size), bits, cards, full_scale: 1.0, hints }))
}

/// Opens a picture, which is decoded when its first pixel is wanted. Gives `None` for a file of no known format.
pub fn open(stored: &Stored, demosaicer: Demosaicer, context: &Context) -> Result<Option<SharedFrame>> {
    let Some((format, mut info)) = identify(&stored.path, context)? else { return Ok(None) };
    if format == Format::Raw {
        Development::new(Hints(&stored.hints)).describe(&mut info);
    }
    let file = stored.clone();
    let decode = move |context: &Context| decode(&file.path, format, Hints(&file.hints), demosaicer, context);
    Ok(Some(decoded::on_demand(&stored.path, shape_of(info.size), context, decode)))
}

fn decode(path: &Path, format: Format, hints: Hints, demosaicer: Demosaicer, context: &Context) -> Result<Image> {
    let mut raster = input(path, format, context).decode().map_err(failed(path))?;
    // The decoder's reservation has ended.
    let raster_memory = ledger::reserve(raster.byte_length())?;
    context.check()?;
    let low = hints.number("lower-range");
    let high = hints.number("upper-range");
    if raster.unbounded {
        raster.range = (low.unwrap_or(0.0), high.unwrap_or(1.0));
        if raster.range.0 >= raster.range.1 {
            return Err(Error::file(path, "the hint lower-range must be below upper-range"));
        }
    }
    let mut image = to_image(&raster)?;
    if raster.unbounded {
        fit_range(&mut image, low.or(high).is_some(), hints.text("out-of-range"), context);
    }
    match raster.sensor.take() {
        Some(sensor) => {
            drop(raster);
            drop(raster_memory);
            Development::new(hints).apply(image, &sensor, path, demosaicer, context)
        }
        None => Ok(image),
    }
}

fn to_image(raster: &Raster) -> Result<Image> {
    let shape = shape_of(raster.size);
    let mut image = image::uninitialised(shape)?;
    let rows = image.data_mut().par_chunks_mut(shape.width).with_min_len(64).enumerate();
    rows.for_each(|(index, row)| raster.row(index % shape.channels, shape.height - 1 - index / shape.channels, row));
    Ok(image)
}

fn holds_counts(image: &Image, context: &Context) -> bool {
    let mut evidence = ScaleEvidence::new(image.shape());
    evidence.add(context.level, &image.view());
    evidence.shows_counts()
}

/// Scales floats whose file does not say what white is, as the hint `out-of-range` or else their values suggest.
fn fit_range(image: &mut Image, range_given: bool, out_of_range: Option<&str>, context: &Context) {
    let (smallest, largest) = pointwise::extremes(context.level, &image.view());
    let (low, high) = match out_of_range {
        Some("rescale") => (smallest.min(0.0), largest.max(1.0)),
        None if !range_given && holds_counts(image, context) => (0.0, 65535.0),
        _ => (0.0, 1.0),
    };
    if out_of_range.is_some() {
        pointwise::map(context.level, &mut image.view_mut(), move |v| ((v - low) / (high - low)).clamp(0.0, 1.0));
    } else if high != 1.0 {
        pointwise::map(context.level, &mut image.view_mut(), move |value| value / high);
    }
}
