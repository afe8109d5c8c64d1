//! Describes and opens the images of a FITS file.

use super::Directory;
use super::bytes::{Data, Place, Stream};
use super::samples::Samples;
use super::tiles::Tiled;
use super::unit::Unit;
use crate::float_scale::ScaleEvidence;
use crate::{Described, Hints, Stored, decoded};
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Context, Error, Frame, Origin, Result, SharedFrame, image, ledger, read, tiling};
use starpipe_kernels::{Shape, TileMut, pointwise};
use std::path::Path;
use std::sync::Arc;

/// This much is read at a time, so that it is decoded while it is still in the CPU's cache.
const READ_BYTES: usize = 128 << 10;
/// Reading over this many unwanted bytes between two rows costs as much as another system call.
const MAX_GAP_BYTES: usize = 2 << 10;

/// Long integers above this are not a sensor's counts, but spread over their type's range.
const MAX_ADU: f32 = 16_777_216.0;

/// Describes the image `index`. Long integers and floats are read too, since only their values tell the full scale.
pub fn describe(path: &Path, index: usize, context: &Context) -> Result<Described> {
    let directory = Directory::of(path, context)?;
    let (unit, _) = directory.find(index)?;
    let unscaled = || {
        let stored = Stored { path: path.into(), index, full_scale: 1.0, hints: Hints::new() };
        open_in(directory.clone(), &stored, context)
    };
    let writes_fractions = |program: &str| program.starts_with("Siril") || program.starts_with("Starpipe");
    let scale = unit.cards.number("BSCALE").unwrap_or(1.0);
    let zero = unit.cards.number("BZERO").unwrap_or(0.0);
    let full_scale = match unit.bitpix {
        8 => 255.0,
        16 => 65535.0,
        32 | 64 if exceeds(&*unscaled()?, MAX_ADU, context)? => {
            (2f64.powi(unit.bitpix as i32 - 1) * scale.abs() + zero.max(0.0)) as f32
        }
        32 | 64 => 65535.0,
        _ if unit.cards.text("PROGRAM").is_some_and(writes_fractions) => 1.0,
        _ if holds_counts(&*unscaled()?, context)? => 65535.0,
        _ => 1.0,
    };
    let holds_integers = matches!(unit.bitpix, 8 | 16) && scale == 1.0 && zero.fract() == 0.0;
    Ok(Described {
        format: "FITS",
        count: directory.count(),
        shape: unit.shape,
        bits: if holds_integers { unit.bitpix as usize } else { 32 },
        cards: unit.image_cards(&directory.inherited),
        full_scale,
        hints: Hints::new(),
    })
}

/// Whether a frame of floats is in ADU, and not in fractions of full scale.
fn holds_counts(frame: &dyn Frame, context: &Context) -> Result<bool> {
    let mut evidence = ScaleEvidence::new(frame.shape());
    for (origin, shape) in tiling::bands(frame, context) {
        context.check()?;
        evidence.add(context.level, &read(frame, origin, shape)?.view());
        if evidence.shows_counts() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn exceeds(frame: &dyn Frame, limit: f32, context: &Context) -> Result<bool> {
    for (origin, shape) in tiling::bands(frame, context) {
        context.check()?;
        if pointwise::extremes(context.level, &read(frame, origin, shape)?.view()).1 > limit {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Opens an image. It is read as its pixels are wanted, unless the whole file is gzipped.
pub fn open(stored: &Stored, context: &Context) -> Result<SharedFrame> {
    open_in(Directory::of(&stored.path, context)?, stored, context)
}

fn open_in(directory: Arc<Directory>, stored: &Stored, context: &Context) -> Result<SharedFrame> {
    let index = stored.index;
    let (unit, plane) = directory.find(index)?;
    let samples = Samples::new(unit, stored.full_scale, &stored.hints, context.level);
    if !directory.gzip {
        let data = Data { pinned: directory.pinned.clone(), place: Place::Disk { offset: unit.data_offset } };
        return frame(unit, plane, data, samples, context);
    }
    Ok(decoded::on_demand(&stored.path, unit.shape, context, move |context| {
        let pinned = &directory.pinned;
        let (unit, plane) = directory.find(index)?;
        let mut stream = Stream::new(pinned)?;
        let _inflated = ledger::reserve(unit.data_length as usize)?;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(unit.data_length as usize).map_err(|_| Error::Memory(unit.data_length as usize))?;
        stream.skip(0, unit.data_offset, pinned, context)?;
        if stream.copy(unit.data_length, &mut bytes, pinned, context)? < unit.data_length {
            return Err(pinned.error("changed while it was being read"));
        }
        let data = Data { pinned: pinned.clone(), place: Place::Memory(bytes) };
        image::collect(&*frame(unit, plane, data, samples, context)?, context)
    }))
}

fn frame(unit: &Unit, first_plane: usize, data: Data, samples: Samples, context: &Context) -> Result<SharedFrame> {
    Ok(match unit.compressed {
        true => Arc::new(Tiled::new(unit, first_plane, data, samples, context)?),
        false => Arc::new(Uncompressed { data, shape: unit.shape, first_plane, samples }),
    })
}

/// An image that is read straight from its array.
struct Uncompressed {
    data: Data,
    shape: Shape,
    first_plane: usize,
    samples: Samples,
}

impl Frame for Uncompressed {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let data = self.data.open()?;
        let shape = out.shape();
        let sample_bytes = self.samples.bytes();
        let row_bytes = self.shape.width * sample_bytes;
        let wanted_bytes = shape.width * sample_bytes;
        let rows_at_once = if row_bytes - wanted_bytes <= MAX_GAP_BYTES { (READ_BYTES / row_bytes).max(1) } else { 1 };
        let mut buffer = Buffer::new((rows_at_once * row_bytes).div_ceil(size_of::<f32>()))?;
        let buffer = buffer.bytes_mut();
        for channel in 0..shape.channels {
            for top in (0..shape.height).step_by(rows_at_once) {
                let rows = rows_at_once.min(shape.height - top);
                let first_row = (self.first_plane + origin.channel + channel) * self.shape.height + origin.y + top;
                let bytes = &mut buffer[..(rows - 1) * row_bytes + wanted_bytes];
                data.read(bytes, (first_row * row_bytes + origin.x * sample_bytes) as u64)?;
                for (y, row) in (top..).zip(bytes.chunks(row_bytes)) {
                    self.samples.decode(row, out.row_mut(channel, y));
                }
            }
        }
        Ok(())
    }
}
