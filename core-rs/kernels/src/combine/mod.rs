//! Combines the same pixels of many frames. Each lane of a vector is a different pixel.
//!
//! A [`Combiner`] applies one [`Method`] to samples that each frame's [`Adjustment`] has normalised.

mod esd;
mod line;
mod network;
mod noise;
mod reject;
mod screen;
mod spread;

use crate::{LANES, Level, load, prefetch, prefetch_all};
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use network::Network;
pub use noise::{Noise, Tolerance};
use reject::Kept;
pub use reject::Spread;
pub use screen::Screen;
use screen::Workspace;

/// Stands for a sample without data, and sorts after every other.
const MISSING: f32 = f32::MAX;
/// The number of pixels that are fetched from each frame at a time. It is enough for the memory system to stream them.
const RUN: usize = 4 * LANES;

/// How the samples of a pixel become one value.
#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// Their sum.
    Sum,
    /// The smallest.
    Min,
    /// The largest.
    Max,
    /// Their median.
    Median,
    /// Their weighted mean.
    Mean,
    /// The mean of the samples within `low` and `high` spreads of their median.
    ClippedMean { spread: Spread, low: f32, high: f32 },
    /// The mean of the samples that pass one of the other rejection methods.
    ScreenedMean(Screen),
    /// The mean of the samples within `low` and `high` times their own noise of the median. It needs [`Extras::noise`].
    NoiseClippedMean { low: f32, high: f32 },
}

/// How one frame's samples are normalised and weighted.
#[derive(Clone, Copy, Debug)]
pub struct Adjustment {
    /// The factor on each sample.
    pub scale: f32,
    /// What is added after that.
    pub offset: f32,
    /// The value at which the result is clipped.
    pub ceiling: f32,
    /// The frame's weight in a mean.
    pub weight: f32,
}

impl Adjustment {
    /// Leaves the samples as they are.
    pub const NONE: Self = Self { scale: 1.0, offset: 0.0, ceiling: 1e30, weight: 1.0 };
}

/// How many samples were rejected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rejected {
    /// Those that were too low.
    pub low: u64,
    /// Those that were too high.
    pub high: u64,
}

/// A method, prepared for a certain number of frames.
pub struct Combiner {
    method: Method,
    network: Network,
    /// The critical values of the ESD test, by the number of samples.
    critical: Vec<f32>,
}

/// The optional inputs and outputs of [`Combiner::combine`].
#[derive(Default)]
pub struct Extras<'a> {
    /// Takes the number of samples that each pixel lost as too low, and as too high.
    pub maps: Option<[&'a mut [f32]; 2]>,
    /// A factor for each sample's weight, laid out like the samples.
    pub masks: Option<&'a [f32]>,
    /// What is known of the samples' noise.
    pub noise: Option<Noise<'a>>,
}

/// What each frame's sample counts for in a vector of pixels.
#[derive(Clone, Copy)]
struct Weights<'a> {
    frames: &'a [Adjustment],
    /// The factors of [`Extras::masks`], with the distance from one frame's to the next.
    masks: Option<(&'a [f32], usize)>,
}

impl Combiner {
    /// The number of pixels in a call must be a multiple of this. Pad with zeros.
    pub const RUN: usize = RUN;

    /// Prepares `method` for stacks of this many `frames`.
    pub fn new(method: Method, frames: usize) -> Self {
        let sorts = !matches!(method, Method::Sum | Method::Min | Method::Max | Method::Mean);
        let critical = match method {
            Method::ScreenedMean(Screen::Esd { significance, .. }) => esd::critical_values(frames, significance),
            _ => Vec::new(),
        };
        Self { method, network: Network::new(if sorts { frames } else { 0 }), critical }
    }

    /// Fills `out` with the combined pixels. Frame `n`'s pixels start at `samples[n * stride]`. Samples of 0 hold no
    /// data and are left out.
    pub fn combine(
        &self,
        level: Level,
        samples: &[f32],
        stride: usize,
        frames: &[Adjustment],
        out: &mut [f32],
        extras: Extras,
    ) -> Rejected {
        assert!(out.len().is_multiple_of(RUN));
        dispatch!(level, simd => combine_pixels(simd, self, samples, stride, frames, out, extras))
    }
}

#[simd]
fn combine_pixels<S: Simd>(
    simd: S,
    combiner: &Combiner,
    samples: &[f32],
    stride: usize,
    frames: &[Adjustment],
    out: &mut [f32],
    mut extras: Extras,
) -> Rejected {
    let lanes = S::f32s::LEN;
    let zero = S::f32s::splat(simd, 0.0);
    let mut run = vec![zero; frames.len() * RUN / lanes];
    let mut sorted = vec![zero + MISSING; frames.len() + 1];
    let mut deviations = vec![zero; frames.len()];
    let tail = spread::tail_length(frames.len());
    let mut workspace = None;
    let mut rejected = Rejected::default();
    let mut pixel = 0;
    for (index, results) in out.chunks_exact_mut(RUN).enumerate() {
        fetch(simd, &samples[index * RUN..], stride, frames, &mut run);
        if let Some(masks) = extras.masks {
            prefetch_run(masks, pixel + RUN, stride, frames.len());
        }
        for (values, results) in run.chunks_exact(frames.len()).zip(results.chunks_exact_mut(lanes)) {
            let all = Kept { simd, first: zero, end: count_present(simd, values) };
            let weights = Weights { frames, masks: extras.masks.map(|masks| (&masks[pixel..], stride)) };
            let mut rejected_low = zero;
            let mut rejected_high = zero;
            let result = match combiner.method {
                Method::Sum => fold(
                    values,
                    zero,
                    #[inline(always)]
                    |sum, value| sum + value,
                ),
                Method::Min => fold(
                    values,
                    zero + MISSING,
                    #[inline(always)]
                    |smallest, value| smallest.min(value),
                ),
                Method::Max => fold(
                    values,
                    zero - MISSING,
                    #[inline(always)]
                    |largest, value| largest.max(value),
                ),
                Method::Mean => {
                    let smallest = fold(
                        values,
                        zero + MISSING,
                        #[inline(always)]
                        |smallest, value| smallest.min(value),
                    );
                    mean_between::<S>(values, weights, smallest, zero + Adjustment::NONE.ceiling)
                }
                Method::Median => all.median(sort::<S>(&combiner.network, values, &mut sorted)),
                Method::ClippedMean { spread, low, high } => {
                    let sorted = sort::<S>(&combiner.network, values, &mut sorted);
                    let kept = reject::clip(all, sorted, &mut deviations, tail, spread, (low, high));
                    rejected_low = kept.first;
                    rejected_high = all.end - kept.end;
                    let (smallest, largest) = kept.extremes(sorted);
                    mean_between::<S>(values, weights, smallest, largest)
                }
                Method::ScreenedMean(method) => {
                    let workspace = workspace
                        .get_or_insert_with(|| Workspace::new(simd, &combiner.network, frames, &combiner.critical));
                    let screened = screen::screen(simd, method, values, weights, all, workspace);
                    rejected_low = screened.low;
                    rejected_high = screened.high;
                    screened.mean
                }
                Method::NoiseClippedMean { low, high } => {
                    let known = extras.noise.expect("rejection by noise is given the noise");
                    let known = Noise { sky: &known.sky[pixel..], ..known };
                    let sorted = sort::<S>(&combiner.network, values, &mut sorted);
                    let screened = noise::clipped_mean(all, values, sorted, weights, known, (low, high));
                    rejected_low = screened.low;
                    rejected_high = screened.high;
                    screened.mean
                }
            };
            rejected.low += rejected_low.reduce_sum() as u64;
            rejected.high += rejected_high.reduce_sum() as u64;
            if let Some([low, high]) = &mut extras.maps {
                rejected_low.store_slice(&mut low[pixel..][..lanes]);
                rejected_high.store_slice(&mut high[pixel..][..lanes]);
            }
            pixel += lanes;
            all.end.simd_gt(0.0).select(result, zero).store_slice(results);
        }
    }
    rejected
}

#[inline(always)]
fn sort<'a, S: Simd>(network: &Network, values: &[S::f32s], slots: &'a mut [S::f32s]) -> &'a [S::f32s] {
    slots[..values.len()].copy_from_slice(values);
    network.sort::<S>(slots);
    &slots[..values.len()]
}

/// Adjusts a run of pixels from every frame, and lays it out a vector of pixels at a time.
#[inline(always)]
fn fetch<S: Simd>(simd: S, samples: &[f32], stride: usize, frames: &[Adjustment], run: &mut [S::f32s]) {
    for (index, frame) in frames.iter().enumerate() {
        for (part, pixels) in samples[index * stride..][..RUN].chunks_exact(S::f32s::LEN).enumerate() {
            prefetch(pixels, RUN);
            let raw = S::f32s::from_slice(simd, pixels);
            let adjusted = raw.mul_add(frame.scale, frame.offset).min(frame.ceiling);
            run[part * frames.len() + index] = raw.simd_eq(0.0).select(S::f32s::splat(simd, MISSING), adjusted);
        }
    }
}

/// Asks for every frame's run from `first_pixel` on. The CPU's own prefetching cannot follow so many streams.
#[inline(always)]
fn prefetch_run(planes: &[f32], first_pixel: usize, stride: usize, frames: usize) {
    for start in (0..frames).map(|frame| frame * stride + first_pixel) {
        prefetch_all(planes.get(start..start + RUN).unwrap_or_default());
    }
}

#[inline(always)]
fn count_present<S: Simd>(simd: S, values: &[S::f32s]) -> S::f32s {
    fold(
        values,
        S::f32s::splat(simd, 0.0),
        #[inline(always)]
        |count, _| count + 1.0,
    )
}

/// Folds the samples that hold data.
#[inline(always)]
fn fold<S: Simd, V: SimdFloat<S, Element = f32>>(values: &[V], start: V, step: impl Fn(V, V) -> V) -> V {
    let mut total = start;
    for &value in values {
        total = value.simd_lt(MISSING).select(step(total, value), total);
    }
    total
}

/// The weighted mean of the samples from `smallest` to `largest`. It sums their excess over `smallest`, which keeps the
/// rounding error of thousands of frames below the noise.
#[inline(always)]
fn mean_between<S: Simd>(values: &[S::f32s], weights: Weights, smallest: S::f32s, largest: S::f32s) -> S::f32s {
    let zero = S::f32s::splat(smallest.token(), 0.0);
    let mut sum = zero;
    let mut total = zero;
    for (index, (&value, frame)) in values.iter().zip(weights.frames).enumerate() {
        let mut weight = zero + frame.weight;
        if let Some((masks, stride)) = weights.masks {
            weight *= load(smallest.token(), masks, index * stride);
        }
        let weight = (value.simd_ge(smallest) & value.simd_le(largest)).select(weight, zero);
        sum = (value - smallest).mul_add(weight, sum);
        total += weight;
    }
    smallest + sum / total.max(f32::MIN_POSITIVE)
}
