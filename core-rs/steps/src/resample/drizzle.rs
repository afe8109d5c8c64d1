//! Drizzle (Fruchter and Hook 2002), turned round: each output pixel gathers the drops that fall on it, so any tile
//! can be made on its own.

use super::drops::{Drops, PHASES, Taps, locate};
use super::{Footprint, Placement};
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Error, Frame, Mosaic, Origin, Overhead, Result, SharedFrame, read, tiling};
use starpipe_kernels::{Shape, TileMut, TileRef};

/// Output pixels whose drops stay in the cache together.
const BLOCK: Shape = Shape { width: 256, height: 64, channels: 1 };
/// The limit on output pixels to a source pixel, and on its inverse. It is beyond any scale that commands allow.
const MAX_SCALE_RATIO: f64 = 32.0;
/// Weights of both signs have cancelled out if their sum is below this fraction of the sum of their magnitudes.
const CANCELLATION_RATIO: f32 = 0.5;
/// The widest kernel, Lanczos-3, reaches this many drop widths from its centre.
const MAX_KERNEL_LOBES: f64 = 3.0;

/// One frame drizzled onto the output grid, or the weights that go with it.
pub struct Drizzle {
    /// The frame to drizzle. Without it, the result is the weight of each pixel, from 0 to 1.
    source: Option<SharedFrame>,
    /// The weight of each source pixel, from 0 to 1.
    flat: Option<SharedFrame>,
    /// The colour filter pattern, which sends each drop to its own channel.
    mosaic: Option<Mosaic>,
    placement: Placement,
    taps: Taps,
    /// Multiplies the values of the result.
    gain: f32,
}

/// A rectangle of the source and of the flat that has been read into memory.
struct SourceArea<'a> {
    origin: Origin,
    shape: Shape,
    values: Option<TileRef<'a>>,
    flat: Option<TileRef<'a>>,
}

/// A source pixel's value times its weight, its weight, and its channel as bits.
type WeightedDrop = [f32; 3];

impl Drizzle {
    /// Checks the arguments and tabulates the drops. The source and the flat have one channel.
    pub fn new(
        source: Option<SharedFrame>,
        flat: Option<SharedFrame>,
        mosaic: Option<Mosaic>,
        placement: Placement,
        drops: Drops,
        gain: f32,
    ) -> Result<Self> {
        let shape = placement.source;
        let steps = placement.steps();
        let is_in_range = |length: f64| (1.0 / MAX_SCALE_RATIO..MAX_SCALE_RATIO).contains(&length);
        if shape.channels != 1 || flat.as_ref().is_some_and(|flat| flat.shape() != shape) {
            return Err(Error::Invalid("drizzle needs a frame of one layer, and a flat of the same size".into()));
        }
        if !steps.iter().all(|[x, y]| is_in_range(x.hypot(*y))) || !is_in_range(MAX_KERNEL_LOBES * drops.fraction) {
            return Err(Error::Invalid("the scale or the pixel fraction is too far from 1 to drizzle".into()));
        }
        if mosaic.as_ref().is_some_and(|mosaic| !mosaic.is_whole()) {
            return Err(Error::Invalid("the colour pattern is incomplete".into()));
        }
        Ok(Self { source, flat, mosaic, taps: drops.taps(steps), placement, gain })
    }

    /// How many source pixels around a position can contribute to it, along x and y.
    fn reach(&self) -> (usize, usize) {
        (self.taps.reach + 1, self.taps.reach + 1)
    }

    /// The part of a footprint that lies inside the source.
    fn clip_to_source(&self, ((x, y), shape): Footprint) -> (Origin, Shape) {
        let span = |first: isize, length: usize, side: usize| {
            let [first, end] = [first, first + length as isize].map(|place| place.clamp(0, side as isize) as usize);
            (first, end - first)
        };
        let source_shape = self.placement.source;
        let (x, width) = span(x, shape.width, source_shape.width);
        let (y, height) = span(y, shape.height, source_shape.height);
        (Origin { x, y, channel: 0 }, Shape { width, height, channels: 1 })
    }

    /// Lays out the drops of a footprint. Those outside the source, and those without data, weigh nothing.
    fn gather(&self, area: &SourceArea, footprint @ (corner, shape): Footprint, drops: &mut [WeightedDrop]) {
        drops.fill([0.0; 3]);
        let (first, inner) = self.clip_to_source(footprint);
        let left = first.x.max(area.origin.x);
        let top = first.y.max(area.origin.y);
        let width = (first.x + inner.width).min(area.origin.x + area.shape.width).saturating_sub(left);
        let bottom = (first.y + inner.height).min(area.origin.y + area.shape.height);
        let ones = vec![1.0; width];
        for y in (top..bottom).filter(|_| width > 0) {
            let [values, weights] = [&area.values, &area.flat].map(|tile| {
                tile.as_ref().map_or(&ones[..], |tile| &tile.row(0, y - area.origin.y)[left - area.origin.x..])
            });
            let start = (y as isize - corner.1) as usize * shape.width + (left as isize - corner.0) as usize;
            let row = &mut drops[start..][..width];
            for ((drop, &value), &weight) in row.iter_mut().zip(values).zip(weights) {
                let weight = if value == 0.0 { 0.0 } else { weight.max(0.0) };
                *drop = [value * weight, weight, 0.0];
            }
            if let Some(mosaic) = &self.mosaic {
                row.iter_mut()
                    .zip(mosaic.row(y).skip(left % mosaic.period()))
                    .for_each(|(drop, channel)| drop[2] = f32::from_bits(channel as u32));
            }
        }
    }

    /// Fills a block from the drops of its footprint. Each pixel sums its weighted values and its weights. If `SUMS`
    /// is 3, it also sums the magnitudes of the weights.
    fn fill_block<const SUMS: usize>(
        &self,
        origin: Origin,
        out: &mut TileMut,
        (corner, shape): Footprint,
        drops: &[WeightedDrop],
    ) {
        let Shape { width, height, channels } = out.shape();
        let mut xs = [0.0; BLOCK.width];
        let mut ys = [0.0; BLOCK.width];
        let source_shape = self.placement.source;
        for y in 0..height {
            self.placement.mapping.row(
                self.placement.level,
                origin.x as isize,
                (origin.y + y) as isize,
                &mut xs[..width],
                &mut ys[..width],
            );
            // There is room for four channels, so that `% 4` spares a bounds check.
            let mut sums = [[[0.0f32; SUMS]; 4]; BLOCK.width];
            for ((&x, &y), sums) in xs[..width].iter().zip(&ys).zip(&mut sums) {
                if !(x > -1.0 && x < source_shape.width as f32 && y > -1.0 && y < source_shape.height as f32) {
                    continue;
                }
                let (column, x_phase) = locate(x);
                let (row, y_phase) = locate(y);
                let column = column - corner.0 as i32;
                let row = row - corner.1 as i32;
                let phase = y_phase * PHASES + x_phase;
                let taps = self.taps.starts[phase] as usize..self.taps.starts[phase + 1] as usize;
                for tap in &self.taps.all[taps] {
                    let index = (row + i32::from(tap.row)) * shape.width as i32 + column + i32::from(tap.column);
                    let [value, weight, channel] = drops[index as usize];
                    let sum = &mut sums[channel.to_bits() as usize % 4];
                    let terms = [tap.share * value, tap.share * weight, tap.share.abs() * weight];
                    *sum = std::array::from_fn(|index| sum[index] + terms[index]);
                }
            }
            for channel in 0..channels {
                let sums = sums.iter().map(|sums| sums[(origin.channel + channel) % 4]);
                let pixels = out.row_mut(channel, y).iter_mut().zip(sums);
                let min_weight = self.taps.min_weight;
                if self.source.is_some() {
                    pixels.for_each(|(pixel, sums)| {
                        let weight = sums[1];
                        let has_data = weight > min_weight
                            || sums.get(2).is_some_and(|size| weight.abs() > CANCELLATION_RATIO * size);
                        *pixel = if has_data { self.gain * sums[0] / weight } else { 0.0 }
                    });
                } else {
                    pixels.for_each(|(pixel, sums)| *pixel = (sums[1] / self.taps.max_weight).clamp(0.0, 1.0));
                }
            }
        }
    }
}

impl Frame for Drizzle {
    fn shape(&self) -> Shape {
        let (width, height) = self.placement.size;
        Shape { width, height, channels: if self.mosaic.is_some() { 3 } else { 1 } }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.placement.fill(origin, out, self.reach(), &|origin, out, footprint| {
            let (first, shape) = self.clip_to_source(footprint);
            let [values, flat] =
                [&self.source, &self.flat].map(|frame| frame.as_ref().map(|frame| read(&**frame, first, shape)));
            let values = values.transpose()?;
            let flat = flat.transpose()?;
            let [values, flat] = [&values, &flat].map(|pixels| pixels.as_ref().map(|pixels| pixels.view()));
            let area = SourceArea { origin: first, shape, values, flat };
            for (offset, block) in tiling::cover(out.shape(), BLOCK) {
                let origin = Origin { x: origin.x + offset.x, y: origin.y + offset.y, ..origin };
                let mut out = out.crop_mut(offset.x, offset.y, 0, block);
                let Some(footprint) = self.placement.footprint(origin, block, self.reach()) else {
                    out.fill(0.0);
                    continue;
                };
                let mut drops = Buffer::new(3 * footprint.1.width * footprint.1.height)?;
                self.gather(&area, footprint, drops.as_chunks_mut().0);
                if self.taps.signed_tails {
                    self.fill_block::<3>(origin, &mut out, footprint, drops.as_chunks().0);
                } else {
                    self.fill_block::<2>(origin, &mut out, footprint, drops.as_chunks().0);
                }
            }
            Ok(())
        })
    }

    fn overhead(&self) -> Overhead {
        let own = self.source.as_ref().map(|source| source.overhead()).unwrap_or_default();
        own.max(Overhead { halo: 0, slant: self.placement.slant() }).with_halo(self.reach().0 + 1)
    }
}
