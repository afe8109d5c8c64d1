use super::Directory;
use super::bytes::{Data, Place, Stream};
use super::samples::Samples;
use super::tiles::Tiled;
use super::unit::Unit;
use crate::float_scale::Evidence;
use crate::{Described, Hints, Stored, decoded};
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Context, Error, Frame, Origin, Result, SharedFrame, image, read, tiling};
use starpipe_kernels::{Shape, TileMut, pointwise};
use std::path::Path;
use std::sync::Arc;

/// Bytes read at a time: decoded while they are still in cache.
const CHUNK: usize = 128 << 10;
/// Reading over this many unwanted bytes between two rows costs as much as another system call.
const WORTHWHILE_GAP: usize = 2 << 10;

/// Long integers above this are not a sensor's counts, but spread over their type's range.
const LARGEST_COUNT: f32 = 16_777_216.0;

pub fn describe(path: &Path, index: usize, context: &Context) -> Result<Described> {
    let directory = Directory::of(path, context)?;
    let (unit, _) = directory.find(index)?;
    let unscaled = || {
        let stored = Stored { path: path.into(), index, full_scale: 1.0, hints: Hints::new() };
        open_in(directory.clone(), &stored, context)
    };
    let normalising = |program: &str| program.starts_with("Siril") || program.starts_with("Starpipe");
    let (scale, zero) = (unit.cards.number("BSCALE").unwrap_or(1.0), unit.cards.number("BZERO").unwrap_or(0.0));
    let full_scale = match unit.bitpix {
        8 => 255.0,
        16 => 65535.0,
        32 | 64 if exceeds(&*unscaled()?, LARGEST_COUNT, context)? => {
            (2f64.powi(unit.bitpix as i32 - 1) * scale.abs() + zero.max(0.0)) as f32
        }
        32 | 64 => 65535.0,
        _ if unit.cards.text("PROGRAM").is_some_and(normalising) => 1.0,
        _ if holds_counts(&*unscaled()?, context)? => 65535.0,
        _ => 1.0,
    };
    let whole = matches!(unit.bitpix, 8 | 16) && scale == 1.0 && zero.fract() == 0.0;
    Ok(Described {
        format: "FITS",
        count: directory.count(),
        shape: unit.shape,
        bits: if whole { unit.bitpix as usize } else { 32 },
        cards: unit.image_cards(&directory.inherited),
        full_scale,
        hints: Hints::new(),
    })
}

fn holds_counts(frame: &dyn Frame, context: &Context) -> Result<bool> {
    let mut evidence = Evidence::new(frame.shape());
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

pub fn open(stored: &Stored, context: &Context) -> Result<SharedFrame> {
    open_in(Directory::of(&stored.path, context)?, stored, context)
}

fn open_in(directory: Arc<Directory>, stored: &Stored, context: &Context) -> Result<SharedFrame> {
    let (index, (unit, plane)) = (stored.index, directory.find(stored.index)?);
    let samples = Samples::new(unit, stored.full_scale, &stored.hints, context.level);
    if !directory.gzip {
        let data = Data { pinned: directory.pinned.clone(), place: Place::Disk { offset: unit.data_offset } };
        return frame(unit, plane, data, samples, context);
    }
    Ok(decoded::on_demand(&stored.path, unit.shape, context, move |context| {
        let (pinned, (unit, plane)) = (&directory.pinned, directory.find(index)?);
        let (mut stream, mut bytes) = (Stream::new(pinned)?, Vec::new());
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
        false => Arc::new(Plain { data, shape: unit.shape, first_plane, samples }),
    })
}

struct Plain {
    data: Data,
    shape: Shape,
    first_plane: usize,
    samples: Samples,
}

impl Frame for Plain {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let data = self.data.open()?;
        let (shape, size) = (out.shape(), self.samples.bytes());
        let (row_bytes, wanted_bytes) = (self.shape.width * size, shape.width * size);
        let rows_at_once = if row_bytes - wanted_bytes <= WORTHWHILE_GAP { (CHUNK / row_bytes).max(1) } else { 1 };
        let mut buffer = Buffer::new((rows_at_once * row_bytes).div_ceil(size_of::<f32>()))?;
        let buffer = buffer.bytes_mut();
        for channel in 0..shape.channels {
            for top in (0..shape.height).step_by(rows_at_once) {
                let rows = rows_at_once.min(shape.height - top);
                let first_row = (self.first_plane + origin.channel + channel) * self.shape.height + origin.y + top;
                let bytes = &mut buffer[..(rows - 1) * row_bytes + wanted_bytes];
                data.read(bytes, (first_row * row_bytes + origin.x * size) as u64)?;
                for (y, row) in (top..).zip(bytes.chunks(row_bytes)) {
                    self.samples.decode(row, out.row_mut(channel, y));
                }
            }
        }
        Ok(())
    }
}
