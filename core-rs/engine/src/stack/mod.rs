//! Stacking pulls the same tile from every frame and combines them, so rejection always sees all frames and memory
//! holds one tile of each.
//!
//! - [`normalise`] and [`overlap`] find the offset and scale that bring each frame to the reference.
//! - [`feather`] fades frames out at their edges, and [`trust`] weighs them place by place.
//! - [`Stacker`] combines the frames, and writes the [`maps`] of what it rejected.

pub mod feather;
pub mod maps;
pub mod normalise;
mod outline;
pub mod overlap;
pub mod trust;
mod weightless;

use feather::Feather;
use maps::RejectionMap;
use rayon::prelude::*;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Context, Origin, Overhead, Result, SharedFrame, tiling};
use starpipe_kernels::combine::{Adjustment, Combiner, Extras, Method, Noise, Rejected};
use starpipe_kernels::{LANES, Level, Shape, Tile, TileMut, TileRef, pointwise};
use trust::LocalWeights;
use weightless::Weightless;

/// The tiles of all frames together aim for this size, so that they are combined from the CPU's cache.
const CACHE_BYTES: usize = 8 << 20;
/// Smaller tiles would spend more time on system calls than the cache saves.
const MIN_TILE_PIXELS: usize = 8 << 10;
/// Frames that compute a halo around each tile get tiles this large, so that the halo is a small part of the work.
const HALO_TILE_PIXELS: usize = 160 << 10;
/// Beyond this, a thread's tiles gain little speed for their memory.
const MAX_BYTES_PER_THREAD: usize = 400 << 20;
/// Several tiles for each thread keep all threads busy to the end.
const MIN_TILES_PER_THREAD: usize = 4;
/// Planes of memory for each channel of a rejection map: the low counts, the high counts and the map itself.
const PLANES_PER_MAP: usize = 3;
/// Progress is reported, and cancelling noticed, each time that this many samples have been combined.
const SAMPLES_BETWEEN_CHECKS: usize = 4 << 20;

/// Frames of one shape, and all that is needed to combine them.
pub struct Stacker {
    /// The registered frames. There is at least one.
    pub frames: Vec<SharedFrame>,
    /// How a pixel's samples are rejected and combined.
    pub method: Method,
    /// The normalisation and weight of each frame, by channel and then by frame.
    pub adjustments: Vec<Vec<Adjustment>>,
    /// The rejection maps to write, if any.
    pub maps: Vec<RejectionMap>,
    /// The fade of each frame, or empty without feathering.
    pub feathers: Vec<Feather>,
    /// For each frame, the weight of every sample or of every pixel, as from drizzle. It may be empty.
    pub coverage: Vec<SharedFrame>,
    /// Further weights, which vary smoothly over each frame.
    pub local_weights: Option<LocalWeights>,
}

/// What stacking found, in one tile or in the whole image.
pub struct Summary {
    /// The lowest value among the pixels that hold data.
    pub low: f32,
    /// The highest value among the pixels that hold data.
    pub high: f32,
    /// The number of rejected samples in each channel.
    pub rejected: Vec<Rejected>,
}

/// Receives each finished tile of the stack, on any thread and in any order.
pub type TileSink<'a> = dyn Fn(Origin, &TileRef) -> Result<()> + Sync + 'a;

/// How one tile of every frame lies in a buffer. Each frame has a plane for each channel, and then its masks, which
/// are planes of weights. Lengths and offsets count samples.
#[derive(Clone, Copy)]
struct Layout {
    shape: Shape,
    /// The tile's pixels, padded to a whole number of the combiner's runs.
    plane_length: usize,
    /// None, one for all channels, or one for each.
    mask_count: usize,
    /// Where a frame's masks begin.
    first_mask: usize,
    /// The distance from one frame to the next.
    frame_stride: usize,
}

impl Layout {
    fn new(shape: Shape, mask_count: usize) -> Self {
        let plane_length = (shape.width * shape.height).next_multiple_of(Combiner::RUN);
        // An odd number of cache lines between frames spreads them over the cache's sets.
        let frame_stride = plane_length * (shape.channels + mask_count) + LANES;
        Self { shape, plane_length, mask_count, first_mask: plane_length * shape.channels, frame_stride }
    }

    fn pixels(self) -> usize {
        self.shape.width * self.shape.height
    }

    /// Room for one plane of each channel.
    fn allocate_planes(self) -> Result<Buffer> {
        Buffer::new(self.plane_length * self.shape.channels)
    }

    fn tile(self, planes: &[f32]) -> TileRef<'_> {
        Tile::with_strides(planes, self.shape, self.shape.width, self.plane_length)
    }

    fn tile_mut(self, planes: &mut [f32]) -> TileMut<'_> {
        Tile::with_strides(planes, self.shape, self.shape.width, self.plane_length)
    }
}

impl Stacker {
    /// Stacks the frames on all threads, and hands each finished tile to `put`.
    pub fn run(&self, put: &TileSink, context: &Context) -> Result<Summary> {
        let shape = self.frames[0].shape();
        let combiner = Combiner::new(self.method, self.frames.len());
        let tile = self.tile_shape(context);
        // Each sample counts twice towards the progress: when it is read and when it is combined.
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

    /// The number of planes of weights that go with each frame.
    fn mask_count(&self) -> usize {
        let is_weighted = !self.feathers.is_empty() || self.local_weights.is_some();
        self.coverage.first().map_or(usize::from(is_weighted), |coverage| coverage.shape().channels)
    }

    /// Chooses tiles that are quick to combine, fit the memory budget and give every thread work.
    fn tile_shape(&self, context: &Context) -> Shape {
        let shape = self.frames[0].shape();
        let overhead = self.frames.iter().map(|frame| frame.overhead()).fold(Overhead::default(), Overhead::max);
        let frame_planes = self.frames.len() * (shape.channels + self.mask_count());
        let map_planes = PLANES_PER_MAP * self.maps.len() * shape.channels;
        let pixel_bytes = (frame_planes + map_planes) * size_of::<f32>();
        let wanted =
            if overhead.halo > 0 { HALO_TILE_PIXELS } else { (CACHE_BYTES / pixel_bytes).max(MIN_TILE_PIXELS) };
        let affordable = context.memory_per_thread().min(MAX_BYTES_PER_THREAD) / pixel_bytes;
        let shareable = (shape.width * shape.height).div_ceil(MIN_TILES_PER_THREAD * rayon::current_num_threads());
        tiling::best_tile(shape, overhead, wanted.min(affordable).min(shareable).max(Combiner::RUN))
    }

    fn stack_tile(
        &self,
        combiner: &Combiner,
        origin: Origin,
        shape: Shape,
        put: &TileSink,
        context: &Context,
    ) -> Result<Summary> {
        let layout = Layout::new(shape, self.mask_count());
        let samples = self.read_tiles(origin, layout, context)?;
        let sky = self.read_sky(origin, layout, context.level)?;

        let mut result = layout.allocate_planes()?;
        // How many samples of each pixel were rejected as too low, and as too high.
        let mut rejection_counts =
            if self.maps.is_empty() { None } else { Some([layout.allocate_planes()?, layout.allocate_planes()?]) };
        let mut rejected = vec![Rejected::default(); shape.channels];
        let chunk_length = (SAMPLES_BETWEEN_CHECKS / self.frames.len()).max(1).next_multiple_of(Combiner::RUN);
        for (channel, plane) in result.chunks_exact_mut(layout.plane_length).enumerate() {
            let adjustments = &self.adjustments[channel];
            let tolerances = self.local_weights.as_ref().map_or_else(Vec::new, |weights| weights.tolerances(channel));
            for (index, out) in plane.chunks_mut(chunk_length).enumerate() {
                let first_pixel = index * chunk_length;
                let first_sample = channel * layout.plane_length + first_pixel;
                let maps =
                    rejection_counts.as_mut().map(|sides| sides.each_mut().map(|side| &mut side[first_sample..]));
                let masks = (layout.mask_count > 0).then(|| {
                    let mask = channel % layout.mask_count;
                    &samples[layout.first_mask + mask * layout.plane_length + first_pixel..]
                });
                let noise = sky.as_ref().map(|sky| Noise { tolerances: &tolerances, sky: &sky[first_sample..] });
                let extras = Extras { maps, masks, noise };
                let values = &samples[first_sample..];
                let counts = combiner.combine(context.level, values, layout.frame_stride, adjustments, out, extras);
                rejected[channel].low += counts.low;
                rejected[channel].high += counts.high;
                context.advance(out.len() * self.frames.len())?;
            }
        }

        if let Some([low, high]) = &rejection_counts {
            let sides = [layout.tile(low), layout.tile(high)];
            self.maps.iter().try_for_each(|map| map.put(origin, &sides, self.frames.len(), context))?;
        }
        let result = layout.tile(&result);
        put(origin, &result)?;
        let (low, high) = pointwise::extremes(context.level, &result);
        Ok(Summary { low, high, rejected })
    }

    /// Reads the same tile of every frame, with its masks.
    fn read_tiles(&self, origin: Origin, layout: Layout, context: &Context) -> Result<Buffer> {
        let mut samples = Buffer::new(layout.frame_stride * self.frames.len())?;
        let mask_length = layout.mask_count * layout.plane_length;
        let has_holes = !self.coverage.is_empty() || self.local_weights.as_ref().is_some_and(LocalWeights::has_holes);
        let mut weightless = Weightless::new(mask_length);
        for (index, slot) in samples.chunks_exact_mut(layout.frame_stride).enumerate() {
            // The combiner reads the padding too, where 0 means that there is no data.
            for plane in slot.chunks_exact_mut(layout.plane_length).take(layout.shape.channels + layout.mask_count) {
                plane[layout.pixels()..].fill(0.0);
            }
            self.frames[index].fill(origin, &mut layout.tile_mut(slot))?;
            let masks = &mut slot[layout.first_mask..][..mask_length];
            self.fill_masks(index, origin, layout, context.level, masks)?;
            if has_holes {
                weightless.note(context.level, masks);
            }
            context.advance(layout.shape.samples())?;
        }
        weightless.resolve(&mut samples, layout.frame_stride, layout.first_mask);
        Ok(samples)
    }

    /// Writes the weights of one frame's samples: the product of its coverage, its fade and its local weights.
    fn fill_masks(&self, frame: usize, origin: Origin, layout: Layout, level: Level, masks: &mut [f32]) -> Result<()> {
        let mut is_filled = false;
        if let Some(coverage) = self.coverage.get(frame) {
            let shape = Shape { channels: layout.mask_count, ..layout.shape };
            coverage.fill(origin, &mut Layout { shape, ..layout }.tile_mut(masks))?;
            is_filled = true;
        }
        let one_channel = Shape { channels: 1, ..layout.shape };
        let mut apply = |fill: &dyn Fn(&mut TileMut)| -> Result<()> {
            if !std::mem::replace(&mut is_filled, true) {
                fill(&mut Tile::new(&mut *masks, one_channel));
                return Ok(());
            }
            let mut factors = Buffer::new(layout.pixels())?;
            fill(&mut Tile::new(&mut factors[..], one_channel));
            for mask in masks.chunks_exact_mut(layout.plane_length) {
                let factors = Tile::new(&factors[..], one_channel);
                pointwise::zip(level, &mut Tile::new(mask, one_channel), &factors, |weight, factor| weight * factor);
            }
            Ok(())
        };
        if let Some(feather) = self.feathers.get(frame) {
            apply(&|out| feather.fill(origin, out))?;
        }
        if let Some(weights) = &self.local_weights {
            apply(&|out| weights.fill(level, frame, origin, out))?;
        }
        Ok(())
    }

    /// The planes of the sky behind a tile, if there are local weights.
    fn read_sky(&self, origin: Origin, layout: Layout, level: Level) -> Result<Option<Buffer>> {
        let Some(weights) = &self.local_weights else { return Ok(None) };
        let mut sky = layout.allocate_planes()?;
        sky.fill(0.0);
        weights.fill_sky(level, origin, &mut layout.tile_mut(&mut sky));
        Ok(Some(sky))
    }
}
