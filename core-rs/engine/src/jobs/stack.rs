//! Stacking as a job: opens the frames, normalises and weighs them, and combines them into memory or into a file.

use super::{Job, Table};
use crate::stack::feather::Feather;
use crate::stack::maps::{MapFile, RejectionMap};
use crate::stack::normalise::{self, Normalisation};
use crate::stack::trust::LocalWeights;
use crate::stack::{Stacker, Summary, overlap};
use crate::{Opener, registry::Handle};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_formats::fits;
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Origin, Result, SharedFrame, image, lock};
use starpipe_kernels::codec::Encoding;
use starpipe_kernels::combine::{self, Adjustment, Rejected, Screen, Spread};
use starpipe_kernels::{Shape, TileRef};
use starpipe_steps::{Recipe, Source};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use ts_rs::TS;

/// The result stays in memory if it takes no more than a quarter of the job's budget.
const RESULT_BUDGET_DIVISOR: usize = 4;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<Stack>("stack");
}

/// Combines registered frames into one image.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Stack {
    /// The frames, which all have one shape.
    frames: Vec<Recipe>,
    /// The index of the frame that the others are normalised to.
    reference: usize,
    method: Method,
    normalisation: Option<Normalisation>,
    /// Whether normalised samples stop at full scale, as those of an integer sensor do.
    saturates: bool,
    /// Where the result goes if it is too large for the memory budget.
    spill: PathBuf,
    #[ts(optional)]
    weights: Option<Weights>,
    #[serde(default)]
    maps: Vec<MapFile>,
    /// The width in pixels over which each frame fades out at its edge, or 0.
    #[serde(default)]
    feather: f32,
    /// For each frame, the weight of every sample or of every pixel, as from drizzle. It may be empty.
    #[serde(default)]
    coverage: Vec<Recipe>,
    /// Further weights, which vary smoothly over each frame.
    #[ts(optional)]
    local_weights: Option<LocalWeights>,
}

/// How much each frame counts in a mean.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Weights {
    /// The inverse of each channel's variance, once it is normalised.
    Noise,
    /// One for each frame.
    Given(Vec<f32>),
}

/// How a pixel's samples are combined. All from `Sigma` on are means after rejection, with `low` and `high` as the
/// limits below and above.
#[derive(Clone, Copy, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Method {
    Sum,
    Min,
    Max,
    Median,
    Mean,
    /// Sigma clipping around the median.
    Sigma {
        low: f32,
        high: f32,
    },
    /// Sigma clipping with a sigma that outliers do not inflate.
    Winsorized {
        low: f32,
        high: f32,
    },
    /// Rejects by the distance from the median, as a fraction of it.
    Percentile {
        low: f32,
        high: f32,
    },
    /// Clipping in median absolute deviations.
    Mad {
        low: f32,
        high: f32,
    },
    /// Sigma clipping in which outliers are replaced by the median.
    MedianSigma {
        low: f32,
        high: f32,
    },
    /// Rejects by the distance from a line through the sorted samples.
    LinearFit {
        low: f32,
        high: f32,
    },
    /// Clipping by each sample's own noise, which the local weights give.
    Local {
        low: f32,
        high: f32,
    },
    /// The generalised extreme Studentized deviate test, on at most `share` of the samples.
    Esd {
        share: f32,
        significance: f32,
    },
}

impl From<Method> for combine::Method {
    fn from(method: Method) -> Self {
        match method {
            Method::Sum => Self::Sum,
            Method::Min => Self::Min,
            Method::Max => Self::Max,
            Method::Median => Self::Median,
            Method::Mean => Self::Mean,
            Method::Sigma { low, high } => Self::ClippedMean { spread: Spread::Sigma, low, high },
            Method::Winsorized { low, high } => Self::ClippedMean { spread: Spread::Winsorized, low, high },
            Method::Percentile { low, high } => Self::ScreenedMean(Screen::Percentile { low, high }),
            Method::Mad { low, high } => Self::ScreenedMean(Screen::Mad { low, high }),
            Method::MedianSigma { low, high } => Self::ScreenedMean(Screen::Median { low, high }),
            Method::LinearFit { low, high } => Self::ScreenedMean(Screen::LinearFit { low, high }),
            Method::Local { low, high } => Self::NoiseClippedMean { low, high },
            Method::Esd { share, significance } => Self::ScreenedMean(Screen::Esd { share, significance }),
        }
    }
}

/// A finished stack.
#[derive(Serialize, TS)]
pub struct Stacked {
    /// Where its pixels are.
    source: Source,
    /// The handle of `source`, unless the result was too large for memory.
    pixels: Option<Handle<Image>>,
    /// The extremes of the pixels that hold data.
    low: f32,
    high: f32,
    /// For each channel, the shares of all samples that were rejected as too low and as too high.
    rejected: Vec<[f64; 2]>,
    /// The weight of each frame, by channel and then by frame. All are 1 in a stack without weights.
    weights: Vec<Vec<f32>>,
}

impl Job for Stack {
    type Output = Stacked;

    fn new_files(&self) -> Vec<PathBuf> {
        self.maps.iter().map(|map| &map.path).chain([&self.spill]).cloned().collect()
    }

    fn run(self, context: &Context) -> Result<Stacked> {
        // An empty pass hides those of the preparation, which would take the progress to 100% before stacking begins.
        let _preparation = context.pass(0);
        let mut frames = Opener::open_all(self.frames.iter().chain(&self.coverage), context)?;
        let coverage = frames.split_off(self.frames.len());
        let shape = common_shape(&frames, self.reference)?;
        self.require_fitting_weights(&coverage, shape)?;
        let samples = (shape.width * shape.height * frames.len()) as f64;
        let adjustments = self.adjustments(&frames, context)?;
        let weights = adjustments.iter().map(|channel| channel.iter().map(|frame| frame.weight).collect()).collect();
        let maps = self.maps.iter().map(|file| RejectionMap::create(file, shape, context)).collect::<Result<_>>()?;
        let faded = if self.feather > 0.0 { &frames[..] } else { &[] };
        let feathers =
            faded.par_iter().map(|frame| Feather::trace(&**frame, self.feather, context)).collect::<Result<_>>()?;
        let method = self.method.into();
        let stacker =
            Stacker { frames, method, adjustments, maps, feathers, coverage, local_weights: self.local_weights };

        let (source, pixels, summary) = if shape.bytes() <= context.memory / RESULT_BUDGET_DIVISOR {
            let (image, summary) = stack_in_memory(&stacker, shape, context)?;
            let pixels = Handle::new(image);
            (Source::Memory { id: pixels.id() }, Some(pixels), summary)
        } else {
            let writer = fits::Writer::create(&self.spill, shape, Encoding::F32, &[], context.level)?;
            let summary = stacker.run(&|origin, tile| writer.put(origin, tile), context)?;
            (Source::File { path: self.spill, full_scale: 1.0, index: None, hints: None }, None, summary)
        };
        let as_fractions = |counts: &Rejected| [counts.low as f64 / samples, counts.high as f64 / samples];
        let rejected = summary.rejected.iter().map(as_fractions).collect();
        Ok(Stacked { source, pixels, low: summary.low, high: summary.high, rejected, weights })
    }
}

/// The shape of the reference, which every frame must have.
fn common_shape(frames: &[SharedFrame], reference: usize) -> Result<Shape> {
    let reference = frames.get(reference).ok_or_else(|| Error::Invalid("there is nothing to stack".into()))?;
    let shape = reference.shape();
    match frames.iter().map(|frame| frame.shape()).find(|&other| other != shape) {
        Some(other) => Err(Error::Invalid(format!("frames of {shape} and of {other} cannot be stacked together"))),
        None => Ok(shape),
    }
}

fn stack_in_memory(stacker: &Stacker, shape: Shape, context: &Context) -> Result<(Image, Summary)> {
    let result = Mutex::new(image::uninitialised(shape)?);
    let put = |origin: Origin, tile: &TileRef| {
        lock(&result).crop_mut(origin.x, origin.y, 0, tile.shape()).copy_from(tile);
        Ok(())
    };
    let summary = stacker.run(&put, context)?;
    Ok((result.into_inner().unwrap_or_else(PoisonError::into_inner), summary))
}

impl Stack {
    fn require_fitting_weights(&self, coverage: &[SharedFrame], shape: Shape) -> Result<()> {
        if !coverage.is_empty() {
            let covered = common_shape(coverage, 0)?;
            if coverage.len() != self.frames.len() || ![shape, Shape { channels: 1, ..shape }].contains(&covered) {
                return Err(Error::Invalid(format!("weights of {covered} do not fit frames of {shape}")));
            }
        }
        match (&self.local_weights, self.method) {
            (Some(weights), _) => weights.require_fit(self.frames.len(), shape.channels),
            (None, Method::Local { .. }) => Err(Error::Invalid("local rejection needs local weights".into())),
            (None, _) => Ok(()),
        }
    }

    /// The normalisation and the weight of each frame, by channel and then by frame.
    fn adjustments(&self, frames: &[SharedFrame], context: &Context) -> Result<Vec<Vec<Adjustment>>> {
        let by_noise = matches!(self.weights, Some(Weights::Noise));
        let mut levels = if self.normalisation.is_some() || by_noise {
            normalise::measure(
                frames,
                self.normalisation.is_none_or(|normalisation| normalisation.fast),
                by_noise,
                context,
            )?
        } else {
            Vec::new()
        };
        if let Some(normalisation) = self.normalisation.filter(|normalisation| normalisation.overlaps) {
            overlap::reconcile(&mut levels, frames, self.reference, normalisation, context)?;
        }
        let ceiling = if self.saturates { 1.0 } else { Adjustment::NONE.ceiling };
        let adjust = |index: usize, channel: usize| {
            let adjustment = self.normalisation.map_or(Adjustment::NONE, |normalisation| Adjustment {
                ceiling,
                ..normalisation.adjustment(&levels[index], &levels[self.reference], channel)
            });
            let weight = match &self.weights {
                None => 1.0,
                Some(Weights::Given(weights)) => weights.get(index).copied().unwrap_or(1.0),
                Some(Weights::Noise) => (adjustment.scale * levels[index][channel].noise).powi(-2),
            };
            if weight.is_finite() {
                return Ok(Adjustment { weight, ..adjustment });
            }
            Err(Error::Invalid(format!("image {} of the stack has no noise to weigh it by", index + 1)))
        };
        let channel = |channel: usize| (0..frames.len()).map(|index| adjust(index, channel)).collect();
        (0..frames[0].shape().channels).map(channel).collect()
    }
}
