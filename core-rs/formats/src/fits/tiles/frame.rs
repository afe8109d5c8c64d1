//! A compressed image as a frame, which decodes only the tiles that it is asked for.

use super::table::Table;
use super::unpack::Unpacker;
use crate::fits::bytes::{Data, OpenData};
use crate::fits::samples::Samples;
use crate::fits::unit::Unit;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Frame, Origin, Result, lock};
use starpipe_kernels::{Shape, TileMut};
use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

/// Rows are decoded in strips of about this many pixels, or one tile high if that is more.
const STRIP_PIXELS: usize = 64 << 10;

/// The bytes of all strips that are kept.
static KEPT: AtomicUsize = AtomicUsize::new(0);

pub struct Tiled {
    data: Data,
    table: Table,
    samples: Samples,
    shape: Shape,
    first_plane: usize,
    strip_rows: usize,
    /// For the strips of all frames together.
    budget: usize,
    recent: Mutex<Recent>,
}

/// The strips that the last few requests used only a part of: their neighbours will want the rest.
#[derive(Default)]
struct Recent {
    requests: usize,
    /// By plane and first row, with the number of the last request.
    strips: BTreeMap<(usize, usize), (usize, Arc<Strip>)>,
}

struct Strip {
    bytes: usize,
    pixels: Mutex<Option<Arc<Image>>>,
}

impl Drop for Strip {
    fn drop(&mut self) {
        KEPT.fetch_sub(self.bytes, Relaxed);
    }
}

impl Tiled {
    pub fn new(unit: &Unit, first_plane: usize, data: Data, samples: Samples, context: &Context) -> Result<Self> {
        let table = Table::new(unit).map_err(|reason| data.pinned.error(reason))?;
        let (shape, tile_rows) = (unit.shape, table.axes[1].1);
        let strip_rows = (STRIP_PIXELS / shape.width / tile_rows).max(1) * tile_rows;
        let (budget, recent) = (context.memory / 4, Mutex::default());
        Ok(Self { data, table, samples, shape, first_plane, strip_rows, budget, recent })
    }

    /// Fills `out` with whole rows of whole tiles of a plane, from the row `top` on.
    fn decode(&self, data: &OpenData, plane: usize, top: usize, out: &mut TileMut) -> Result<()> {
        let (table, damaged) = (&self.table, || self.data.pinned.error("a compressed tile is damaged"));
        let [(width, tile_width), (height, tile_height)] = [table.axes[0], table.axes[1]];
        let (across, (layer, depth, level)) = (width.div_ceil(tile_width), self.locate(plane));
        let first = (layer * height.div_ceil(tile_height) + top / tile_height) * across;
        let mut rows = vec![0; out.shape().height.div_ceil(tile_height) * across * table.row_bytes];
        data.read(&mut rows, (first * table.row_bytes) as u64)?;
        let contents = rows.chunks(table.row_bytes).map(|row| table.content(row));
        let contents = contents.collect::<Option<Vec<_>>>().ok_or_else(damaged)?;

        let (mut unpacker, mut pixels) = (Unpacker::new(table, self.samples), Vec::new());
        let mut tiles = rows.chunks(table.row_bytes).enumerate();
        // Tiles that follow each other in the heap are read at once.
        for run in contents.chunk_by(|a, b| a.1.end == b.1.start) {
            let start = run[0].1.start;
            let length = (run[run.len() - 1].1.end - start) as usize;
            let mut buffer = Buffer::new(length.div_ceil(size_of::<f32>()))?;
            let bytes = &mut buffer.bytes_mut()[..length];
            data.read(bytes, start)?;
            for ((content, range), (number, row)) in run.iter().zip(&mut tiles) {
                let bytes = &bytes[(range.start - start) as usize..(range.end - start) as usize];
                let (x, y) = (number % across * tile_width, number / across * tile_height);
                let (columns, lines) = (tile_width.min(width - x), tile_height.min(height - top - y));
                if lines * depth == 1 {
                    let line = &mut out.row_mut(0, y)[x..x + columns];
                    unpacker.unpack(first + number, row, content, bytes, line).ok_or_else(damaged)?;
                    continue;
                }
                pixels.resize(columns * lines * depth, 0.0);
                unpacker.unpack(first + number, row, content, bytes, &mut pixels).ok_or_else(damaged)?;
                for (y, line) in (y..).zip(pixels.chunks(columns).skip(level * lines).take(lines)) {
                    out.row_mut(0, y)[x..x + columns].copy_from_slice(line);
                }
            }
        }
        Ok(())
    }

    /// The layer of tiles that holds a plane, how many planes those tiles hold, and which of them it is.
    fn locate(&self, mut plane: usize) -> (usize, usize, usize) {
        let (mut layer, mut layers, mut level, mut depth) = (0, 1, 0, 1);
        for &(length, tile) in &self.table.axes[2..] {
            let position = plane % length;
            (layer, level) = (layer + position / tile * layers, level + position % tile * depth);
            (layers, depth) = (layers * length.div_ceil(tile), depth * tile.min(length - position / tile * tile));
            plane /= length;
        }
        (layer, depth, level)
    }

    fn strip(&self, data: &OpenData, plane: usize, top: usize) -> Result<Arc<Image>> {
        let shape = Shape { height: self.strip_rows.min(self.shape.height - top), channels: 1, ..self.shape };
        let strip = {
            let Recent { requests, strips } = &mut *lock(&self.recent);
            let (_, strip) = strips.remove(&(plane, top)).unwrap_or_else(|| {
                KEPT.fetch_add(shape.bytes(), Relaxed);
                (0, Arc::new(Strip { bytes: shape.bytes(), pixels: Mutex::default() }))
            });
            // A few are kept whatever the budget: a tile of a whole image must not be decoded again for each band.
            if KEPT.load(Relaxed) <= self.budget.max(6 * shape.bytes()) {
                strips.insert((plane, top), (*requests, strip.clone()));
            }
            strip
        };
        let mut pixels = lock(&strip.pixels);
        if let Some(image) = &*pixels {
            return Ok(image.clone());
        }
        let mut image = image::uninitialised(shape)?;
        self.decode(data, plane, top, &mut image.view_mut())?;
        Ok(pixels.insert(Arc::new(image)).clone())
    }
}

impl Frame for Tiled {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let (data, shape) = (self.data.open()?, out.shape());
        let whole_tiles = shape.width == self.shape.width && self.table.axes[1].1 == 1;
        for channel in 0..shape.channels {
            let (plane, mut y) = (self.first_plane + origin.channel + channel, 0);
            while y < shape.height {
                let skipped = if whole_tiles { 0 } else { (origin.y + y) % self.strip_rows };
                let part = Shape { height: (self.strip_rows - skipped).min(shape.height - y), channels: 1, ..shape };
                let (top, mut out) = (origin.y + y - skipped, out.crop_mut(0, y, channel, part));
                match whole_tiles {
                    true => self.decode(&data, plane, top, &mut out)?,
                    false => out.copy_from(&self.strip(&data, plane, top)?.crop(origin.x, skipped, 0, part)),
                }
                y += part.height;
            }
        }
        let Recent { requests, strips } = &mut *lock(&self.recent);
        *requests += 1;
        strips.retain(|_, (used, _)| *requests - *used <= 3 * rayon::current_num_threads());
        Ok(())
    }
}
