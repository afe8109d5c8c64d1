//! Stacking pulls the same tile from every frame and combines them, so rejection always sees all frames and
//! memory holds one tile of each.

pub mod feather;
pub mod maps;
pub mod normalise;
mod outline;
pub mod overlap;
mod weightless;

use feather::Feather;
use maps::RejectionMap;
use rayon::prelude::*;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Context, Origin, Overhead, Result, SharedFrame, tiling};
use starpipe_kernels::combine::{Adjustment, Combiner, Extras, Method, Rejected};
use starpipe_kernels::{LANES, Shape, Tile, TileRef, pointwise};

/// Tiles of plain files are kept to this many bytes in all, so that they are combined from the cache.
const CACHED_BYTES: usize = 8 << 20;
/// But each read should still fetch this many pixels.
const FEWEST_PIXELS: usize = 8 << 10;
/// Tiles with a halo grow to this many pixels, where it costs little.
const HALO_PIXELS: usize = 160 << 10;
/// Beyond this, a thread's tiles gain little speed for their memory.
const MOST_BYTES: usize = 400 << 20;

pub struct Stacker {
    pub frames: Vec<SharedFrame>,
    pub method: Method,
    /// By channel and then by frame.
    pub adjustments: Vec<Vec<Adjustment>>,
    pub maps: Vec<RejectionMap>,
    /// One for each frame, or none.
    pub feathers: Vec<Feather>,
    /// For each frame or none, the weight of each of its samples.
    pub coverage: Vec<SharedFrame>,
}

pub struct Summary {
    /// The extremes of the pixels that hold data.
    pub low: f32,
    pub high: f32,
    pub rejected: Vec<Rejected>,
}

impl Stacker {
    /// Hands each finished tile to `put`.
    pub fn run(&self, put: &(dyn Fn(Origin, &TileRef) -> Result<()> + Sync), context: &Context) -> Result<Summary> {
        let shape = self.frames[0].shape();
        let combiner = Combiner::new(self.method, self.frames.len());
        let tile = self.tile_shape(context);
        context.expect(2 * shape.samples() * self.frames.len());
        let summaries = (tiling::cover(shape, tile).into_iter().par_bridge())
            .map(|(origin, shape)| self.stack_tile(&combiner, origin, shape, put, context))
            .collect::<Result<Vec<Summary>>>()?;
        let total = |channel: usize| Rejected {
            low: summaries.iter().map(|tile| tile.rejected[channel].low).sum(),
            high: summaries.iter().map(|tile| tile.rejected[channel].high).sum(),
        };
        Ok(Summary {
            low: summaries.iter().map(|tile| tile.low).fold(f32::MAX, f32::min),
            high: summaries.iter().map(|tile| tile.high).fold(f32::MIN, f32::max),
            rejected: (0..shape.channels).map(total).collect(),
        })
    }

    /// The planes of weights that go with each frame.
    fn masks(&self, shape: Shape) -> usize {
        if self.coverage.is_empty() { usize::from(!self.feathers.is_empty()) } else { shape.channels }
    }

    /// `masks` is a plane after another.
    fn fill_masks(&self, frame: usize, origin: Origin, shape: Shape, masks: &mut [f32], plane: usize) -> Result<()> {
        let (pixels, single) = (shape.width * shape.height, Shape { channels: 1, ..shape });
        masks.chunks_exact_mut(plane).for_each(|mask| mask[pixels..].fill(0.0));
        let Some(coverage) = self.coverage.get(frame) else {
            if let Some(feather) = self.feathers.get(frame) {
                feather.fill(origin, &mut Tile::new(masks, single));
            }
            return Ok(());
        };
        coverage.fill(origin, &mut Tile::with_strides(masks, shape, shape.width, plane))?;
        if let Some(feather) = self.feathers.get(frame) {
            let mut fade = Buffer::new(pixels)?;
            feather.fill(origin, &mut Tile::new(&mut fade[..], single));
            masks
                .chunks_exact_mut(plane)
                .for_each(|mask| mask.iter_mut().zip(&fade[..]).for_each(|(weight, fade)| *weight *= fade));
        }
        Ok(())
    }

    fn tile_shape(&self, context: &Context) -> Shape {
        let shape = self.frames[0].shape();
        let overhead = self.frames.iter().map(|frame| frame.overhead()).fold(Overhead::default(), Overhead::max);
        let pixel_bytes = (self.frames.len() * (shape.channels + self.masks(shape))
            + 3 * self.maps.len() * shape.channels)
            * size_of::<f32>();
        let wanted = if overhead.halo > 0 { HALO_PIXELS } else { (CACHED_BYTES / pixel_bytes).max(FEWEST_PIXELS) };
        let affordable = context.memory_per_thread().min(MOST_BYTES) / pixel_bytes;
        let shareable = (shape.width * shape.height).div_ceil(4 * rayon::current_num_threads());
        tiling::best_tile(shape, overhead, wanted.min(affordable).min(shareable).max(Combiner::RUN))
    }

    fn stack_tile(
        &self,
        combiner: &Combiner,
        origin: Origin,
        shape: Shape,
        put: &(dyn Fn(Origin, &TileRef) -> Result<()> + Sync),
        context: &Context,
    ) -> Result<Summary> {
        let pixels = shape.width * shape.height;
        let plane = pixels.next_multiple_of(Combiner::RUN);
        // A frame's masks follow its channels.
        let (masks, first_mask) = (self.masks(shape), plane * shape.channels);
        // An odd number of cache lines between frames spreads them over the cache's sets.
        let stride = plane * (shape.channels + masks) + LANES;
        let mut samples = Buffer::new(stride * self.frames.len())?;
        for (index, (frame, slot)) in self.frames.iter().zip(samples.chunks_exact_mut(stride)).enumerate() {
            slot.chunks_exact_mut(plane).take(shape.channels).for_each(|channel| channel[pixels..].fill(0.0));
            frame.fill(origin, &mut Tile::with_strides(slot, shape, shape.width, plane))?;
            self.fill_masks(index, origin, shape, &mut slot[first_mask..][..masks * plane], plane)?;
            context.advance(shape.samples())?;
        }
        if !self.coverage.is_empty() {
            weightless::settle(&mut samples, stride, first_mask)?;
        }

        let mut result = Buffer::new(plane * shape.channels)?;
        let mut rejected = vec![Rejected::default(); shape.channels];
        let counts = || Buffer::new(plane * shape.channels);
        let mut lost = if self.maps.is_empty() { None } else { Some([counts()?, counts()?]) };
        let between_checks = ((4 << 20) / self.frames.len()).max(1).next_multiple_of(Combiner::RUN);
        for (channel, out) in result.chunks_exact_mut(plane).enumerate() {
            for (index, out) in out.chunks_mut(between_checks).enumerate() {
                let (first, frames) = (channel * plane + index * between_checks, &self.adjustments[channel]);
                let maps = lost.as_mut().map(|sides| sides.each_mut().map(|side| &mut side[first..]));
                let mask = (masks > 0).then(|| first_mask + channel % masks * plane + index * between_checks);
                let extras = Extras { maps, masks: mask.map(|mask| &samples[mask..]) };
                let counts = combiner.combine(context.level, &samples[first..], stride, frames, out, extras);
                rejected[channel].low += counts.low;
                rejected[channel].high += counts.high;
                context.advance(out.len() * self.frames.len())?;
            }
        }
        if let Some([low, high]) = &lost {
            let sides = [low, high].map(|side| Tile::with_strides(&side[..], shape, shape.width, plane));
            self.maps.iter().try_for_each(|map| map.put(origin, &sides, self.frames.len(), context))?;
        }
        let result = Tile::with_strides(&result[..], shape, shape.width, plane);
        put(origin, &result)?;
        let (low, high) = pointwise::extremes(context.level, &result);
        Ok(Summary { low, high, rejected })
    }
}
