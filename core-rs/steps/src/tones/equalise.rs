//! Contrast-limited adaptive histogram equalisation (Zuiderveld 1994): of grey values, or of a colour's L*.
//!
//! A histogram has far more bins than a tile has distinct values, so the number of bins, the size of the tiles and
//! the way that clipped counts are handed out all show in the result. They are chosen to give Siril's.

use super::rows::{map_colour_rows, map_rows};
use rayon::prelude::*;
use starpipe_frame::ledger::{self, Reserved};
use starpipe_frame::{Context, Error, Frame, Origin, Result, SharedFrame, read, tiling};
use starpipe_kernels::Shape;
use starpipe_kernels::codec::to_integer;
use starpipe_kernels::tones::lab;

/// The bins of a histogram. An 8-bit image uses only 256 of them.
const BINS: usize = 1 << 16;
const LAST_BIN: f32 = (BINS - 1) as f32;
/// L* is rounded to this many steps.
const LIGHTNESS_STEPS: f32 = 16384.0;

/// The equalised level of each bin, for one tile.
type Table = Box<[u16; BINS]>;

/// The tiles along one side of the image. They may reach beyond it, into its mirror image.
#[derive(Clone, Copy)]
struct Axis {
    length: usize,
    tiles: usize,
    /// The length of one tile, in pixels.
    tile: usize,
}

impl Axis {
    /// The pixels of one tile along this axis, mirrored at the image's edge.
    fn positions(self, tile: usize) -> impl Iterator<Item = usize> {
        let period = 2 * (self.length - 1).max(1);
        (tile * self.tile..(tile + 1) * self.tile)
            .map(move |at| (at % period).min(period - at % period).min(self.length - 1))
    }

    /// The two tiles whose centres a position lies between, and the weight of the second.
    fn between(self, position: usize) -> (usize, usize, f32) {
        let in_tiles = (position as f32 / self.tile as f32 - 0.5).max(0.0);
        let first = (in_tiles as usize).min(self.tiles - 1);
        (first, (first + 1).min(self.tiles - 1), in_tiles - first as f32)
    }
}

struct Equaliser {
    /// The bin of each pixel.
    bins: Reserved<Vec<u16>>,
    /// For each column, the result of [`Axis::between`].
    columns: Vec<(usize, usize, f32)>,
    down: Axis,
    tables: Reserved<Vec<Table>>,
}

impl Equaliser {
    fn new(frame: &dyn Frame, limit: f64, tiles: usize, used_bins: usize, context: &Context) -> Result<Self> {
        let Shape { width, height, .. } = frame.shape();
        if tiles == 0 || tiles.saturating_mul(tiles).saturating_mul(2 * BINS) > context.budget / 2 {
            return Err(Error::Invalid(format!("there is not enough memory for {tiles} by {tiles} tiles")));
        }
        let extra = usize::from(width % tiles != 0 || height % tiles != 0);
        let [across, down] = [width, height].map(|length| Axis { length, tiles, tile: length / tiles + extra });
        let bins = bins_of(frame, (used_bins - 1) as f32, context)?;
        let reservation = ledger::reserve(tiles * tiles * size_of::<[u16; BINS]>())?;
        let tables = (0..tiles * tiles).into_par_iter().map(|tile| {
            let mut counts = vec![0; used_bins];
            let columns = across.positions(tile % tiles).collect::<Vec<_>>();
            for row in down.positions(tile / tiles).map(|y| &bins[y * width..][..width]) {
                columns.iter().for_each(|&x| counts[usize::from(row[x])] += 1);
            }
            context.check()?;
            Ok(table(&counts, across.tile * down.tile, limit))
        });
        let tables = reservation.attach(tables.collect::<Result<_>>()?);
        Ok(Self { bins, columns: (0..width).map(|x| across.between(x)).collect(), down, tables })
    }

    fn fill(&self, start: Origin, row: &mut [f32]) {
        let (above, below, down) = self.down.between(start.y);
        let [above, below] = [above, below].map(|tile| &self.tables[tile * self.down.tiles..][..self.down.tiles]);
        let bins = &self.bins[start.y * self.columns.len() + start.x..];
        let mix = |a: f32, b: f32, weight: f32| a + (b - a) * weight;
        for ((value, &bin), &(left, right, across)) in row.iter_mut().zip(bins).zip(&self.columns[start.x..]) {
            let look_up = |table: &Table| f32::from(table[usize::from(bin)]);
            let along = |tables: &[Table]| mix(look_up(&tables[left]), look_up(&tables[right]), across);
            *value = mix(along(above), along(below), down) * (1.0 / LAST_BIN);
        }
    }
}

/// The bin of every pixel, from 0 to `top`.
fn bins_of(frame: &dyn Frame, top: f32, context: &Context) -> Result<Reserved<Vec<u16>>> {
    let shape = frame.shape();
    let band = tiling::band_height(frame, context);
    let mut bins = ledger::vec(0, shape.width * shape.height)?;
    bins.par_chunks_mut(band * shape.width).enumerate().try_for_each(|(index, bins)| {
        let pixels = read(frame, Origin::row(index * band), Shape { height: bins.len() / shape.width, ..shape })?;
        let pixels = pixels.view();
        for (y, bins) in bins.chunks_mut(shape.width).enumerate() {
            if shape.channels == 1 {
                bins.iter_mut().zip(pixels.row(0, y)).for_each(|(bin, &value)| *bin = to_integer(value, top) as u16);
                continue;
            }
            let mut rows = [0, 1, 2].map(|channel| pixels.row(channel, y).to_vec());
            let mut rows = rows.each_mut().map(Vec::as_mut_slice);
            lab::decode(context.level, &mut rows);
            for (bin, value) in bins.iter_mut().zip(lab::lightness(context.level, &rows)) {
                *bin = to_integer(to_integer(value, LIGHTNESS_STEPS) as f32 / LIGHTNESS_STEPS, top) as u16;
            }
        }
        context.check()
    })?;
    Ok(bins)
}

/// The cumulative histogram, once each bin is clipped at `limit` times the mean count and the excess is spread over
/// all bins.
fn table(counts: &[usize], pixels: usize, limit: f64) -> Table {
    let bins = counts.len();
    let clip_count = ((limit * pixels as f64 / bins as f64) as usize).max(1);
    let clipped: usize = counts.iter().map(|count| count.saturating_sub(clip_count)).sum();
    let mut redistributed: Vec<usize> = counts.iter().map(|&count| count.min(clip_count) + clipped / bins).collect();
    let remainder = clipped % bins;
    redistributed.iter_mut().step_by(bins / remainder.max(1)).take(remainder).for_each(|count| *count += 1);
    let mut table = Box::new([0; BINS]);
    let mut sum = 0;
    let scale = 1.0 / pixels as f32;
    for (level, count) in table.iter_mut().zip(redistributed) {
        sum += count as i64;
        *level = to_integer(sum as f32 * scale, LAST_BIN) as u16;
    }
    table
}

/// Equalises on a grid of `tiles` by `tiles`, with the clip limit `limit`. `bits` is the image's depth.
pub fn equalise(frame: SharedFrame, limit: f64, tiles: usize, bits: u8, context: &Context) -> Result<SharedFrame> {
    let used_bins = if bits == 8 { 256 } else { BINS };
    let equaliser = Equaliser::new(&*frame, limit, tiles, used_bins, context)?;
    let level = context.level;
    if frame.shape().channels == 1 {
        return Ok(map_rows(frame, move |start, row| equaliser.fill(start, row)));
    }
    map_colour_rows(frame, move |start, rows| {
        let mut lightness = vec![0.0; rows[0].len()];
        equaliser.fill(start, &mut lightness);
        lab::decode(level, rows);
        lab::relight(level, rows, &lightness);
        lab::encode(level, rows);
    })
}
