//! A compressed image as a frame, which decodes only the tiles that it is asked for.

use super::table::{Axis, Table};
use super::unpack::Unpacker;
use crate::fits::bytes::{Data, OpenData};
use crate::fits::samples::Samples;
use crate::fits::unit::Unit;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Frame, Origin, Result, ledger, lock};
use starpipe_kernels::{Shape, TileMut};
use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

/// Rows are decoded in strips of about this many pixels, or one tile high if that is more.
const STRIP_PIXELS: usize = 64 << 10;
/// This many strips are cached whatever the budget, so that a tile of a whole image is not decoded for each band.
const MIN_CACHED_STRIPS: usize = 6;
/// A strip is dropped when it has gone unused for this many requests for each thread.
const IDLE_REQUESTS_PER_THREAD: usize = 3;
/// The most that unpacking a tile takes: 64-bit samples as inflated and as unshuffled, and the floats made of them.
const UNPACKING_BYTES_PER_PIXEL: usize = 20;

/// The bytes of all strips that are kept.
static CACHED_BYTES: AtomicUsize = AtomicUsize::new(0);

/// A tile-compressed image.
pub struct Tiled {
    data: Data,
    table: Table,
    samples: Samples,
    shape: Shape,
    first_plane: usize,
    strip_rows: usize,
    /// The bytes that the cached strips of all frames may take together.
    budget: usize,
    cache: Mutex<StripCache>,
}

/// The strips that the last few requests used only a part of. Neighbouring requests will want the rest.
#[derive(Default)]
struct StripCache {
    requests: usize,
    /// The strips by plane and first row, each with the number of the last request that used it.
    strips: BTreeMap<(usize, usize), (usize, Arc<Strip>)>,
}

/// Whole rows of one plane. The first thread that wants them decodes them.
struct Strip {
    bytes: usize,
    pixels: Mutex<Option<Arc<Image>>>,
}

impl Drop for Strip {
    fn drop(&mut self) {
        CACHED_BYTES.fetch_sub(self.bytes, Relaxed);
    }
}

/// Where a plane of the image is among its tiles.
struct PlaneInTiles {
    /// The layer of tiles that holds the plane.
    layer: usize,
    /// The number of planes that those tiles hold.
    depth: usize,
    plane_in_tile: usize,
}

impl Tiled {
    /// The image that starts at `first_plane` of a compressed unit.
    pub fn new(unit: &Unit, first_plane: usize, data: Data, samples: Samples, context: &Context) -> Result<Self> {
        let table = Table::new(unit).map_err(|reason| data.pinned.error(reason))?;
        let shape = unit.shape;
        let tile_rows = table.axes[1].tile;
        let strip_rows = (STRIP_PIXELS / shape.width / tile_rows).max(1) * tile_rows;
        let budget = context.memory / 4;
        let cache = Mutex::default();
        Ok(Self { data, table, samples, shape, first_plane, strip_rows, budget, cache })
    }

    /// Fills `out` with whole rows of whole tiles of a plane, from the row `top` on.
    fn decode(&self, data: &OpenData, plane: usize, top: usize, out: &mut TileMut) -> Result<()> {
        let table = &self.table;
        let damaged = || self.data.pinned.error("a compressed tile is damaged");
        let Axis { image: width, tile: tile_width } = table.axes[0];
        let Axis { image: height, tile: tile_height } = table.axes[1];
        let tiles_across = width.div_ceil(tile_width);
        let PlaneInTiles { layer, depth, plane_in_tile } = self.locate_plane(plane);
        let first = (layer * height.div_ceil(tile_height) + top / tile_height) * tiles_across;
        let mut rows = vec![0; out.shape().height.div_ceil(tile_height) * tiles_across * table.row_bytes];
        data.read(&mut rows, (first * table.row_bytes) as u64)?;
        let contents = rows.chunks(table.row_bytes).map(|row| table.content(row));
        let contents = contents.collect::<Option<Vec<_>>>().ok_or_else(damaged)?;

        let tile_pixels = tile_width.min(width) * tile_height.min(height) * depth;
        let _unpacking = ledger::reserve(tile_pixels.saturating_mul(UNPACKING_BYTES_PER_PIXEL))?;
        let mut unpacker = Unpacker::new(table, self.samples);
        let mut pixels = Vec::new();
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
                let x = number % tiles_across * tile_width;
                let y = number / tiles_across * tile_height;
                let columns = tile_width.min(width - x);
                let lines = tile_height.min(height - top - y);
                if lines * depth == 1 {
                    let line = &mut out.row_mut(0, y)[x..x + columns];
                    unpacker.unpack(first + number, row, content, bytes, line).ok_or_else(damaged)?;
                    continue;
                }
                pixels.resize(columns * lines * depth, 0.0);
                unpacker.unpack(first + number, row, content, bytes, &mut pixels).ok_or_else(damaged)?;
                for (y, line) in (y..).zip(pixels.chunks(columns).skip(plane_in_tile * lines).take(lines)) {
                    out.row_mut(0, y)[x..x + columns].copy_from_slice(line);
                }
            }
        }
        Ok(())
    }

    /// Finds a plane among the tiles, which may be several planes deep along any of the higher axes.
    fn locate_plane(&self, mut plane: usize) -> PlaneInTiles {
        let mut place = PlaneInTiles { layer: 0, depth: 1, plane_in_tile: 0 };
        let mut layers = 1;
        for &Axis { image: length, tile } in &self.table.axes[2..] {
            let position = plane % length;
            place.layer += position / tile * layers;
            place.plane_in_tile += position % tile * place.depth;
            place.depth *= tile.min(length - position / tile * tile);
            layers *= length.div_ceil(tile);
            plane /= length;
        }
        place
    }

    /// The strip that starts on the row `top`, from the cache or newly decoded.
    fn strip(&self, data: &OpenData, plane: usize, top: usize) -> Result<Arc<Image>> {
        let shape = Shape { height: self.strip_rows.min(self.shape.height - top), channels: 1, ..self.shape };
        let strip = {
            let StripCache { requests, strips } = &mut *lock(&self.cache);
            let (_, strip) = strips.remove(&(plane, top)).unwrap_or_else(|| {
                CACHED_BYTES.fetch_add(shape.bytes(), Relaxed);
                (0, Arc::new(Strip { bytes: shape.bytes(), pixels: Mutex::default() }))
            });
            if CACHED_BYTES.load(Relaxed) <= self.budget.max(MIN_CACHED_STRIPS * shape.bytes()) {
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
        let data = self.data.open()?;
        let shape = out.shape();
        let whole_tiles = shape.width == self.shape.width && self.table.axes[1].tile == 1;
        for channel in 0..shape.channels {
            let plane = self.first_plane + origin.channel + channel;
            let mut y = 0;
            while y < shape.height {
                let skipped = if whole_tiles { 0 } else { (origin.y + y) % self.strip_rows };
                let part = Shape { height: (self.strip_rows - skipped).min(shape.height - y), channels: 1, ..shape };
                let top = origin.y + y - skipped;
                let mut out = out.crop_mut(0, y, channel, part);
                match whole_tiles {
                    true => self.decode(&data, plane, top, &mut out)?,
                    false => out.copy_from(&self.strip(&data, plane, top)?.crop(origin.x, skipped, 0, part)),
                }
                y += part.height;
            }
        }
        let StripCache { requests, strips } = &mut *lock(&self.cache);
        *requests += 1;
        strips.retain(|_, (used, _)| *requests - *used <= IDLE_REQUESTS_PER_THREAD * rayon::current_num_threads());
        Ok(())
    }
}
