use super::Job;
use crate::formats::fits;
use crate::frame::{Opener, Recipe, SharedFrame, Source};
use crate::image;
use crate::registry::{self, lock};
use crate::stack::normalise::{self, Normalisation};
use crate::stack::{Stacker, Summary};
use crate::{Context, Error, Result};
use serde::{Deserialize, Serialize};
use starpipe_kernels::codec::Encoding;
use starpipe_kernels::combine::{self, Adjustment, Spread};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use ts_rs::TS;

#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Stack {
    frames: Vec<Recipe>,
    reference: usize,
    method: Method,
    normalisation: Option<Normalisation>,
    /// Whether normalised samples stop at full scale, as those of an integer sensor do.
    saturates: bool,
    /// Where the result goes if it is too large for the memory budget.
    spill: PathBuf,
}

#[derive(Clone, Copy, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Method {
    Sum,
    Min,
    Max,
    Median,
    Mean,
    Sigma { low: f32, high: f32 },
    Winsorized { low: f32, high: f32 },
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
        }
    }
}

#[derive(Serialize, TS)]
pub struct Stacked {
    source: Source,
    /// The extremes of the pixels that hold data.
    low: f32,
    high: f32,
    /// For each channel, the shares of all samples that were rejected as too low and as too high.
    rejected: Vec<[f64; 2]>,
}

impl Job for Stack {
    type Output = Stacked;

    fn run(self, context: &Context) -> Result<Stacked> {
        let frames = Opener::open_all(&self.frames, context)?;
        let shape =
            frames.get(self.reference).ok_or_else(|| Error::Invalid("there is nothing to stack".into()))?.shape();
        if let Some(odd) = frames.iter().find(|frame| frame.shape() != shape) {
            return Err(Error::Invalid(format!("frames of {shape} and of {} cannot be stacked together", odd.shape())));
        }
        let samples = (shape.width * shape.height * frames.len()) as f64;
        let stacker = Stacker { adjustments: self.adjustments(&frames, context)?, frames, method: self.method.into() };

        let (source, Summary { low, high, rejected }) = if shape.bytes() <= context.memory / 4 {
            let result = Mutex::new(image::uninitialised(shape)?);
            let summary = stacker.run(
                &|origin, tile| {
                    let mut result = lock(&result);
                    result.crop_mut(origin.x, origin.y, 0, tile.shape()).copy_from(tile);
                    Ok(())
                },
                context,
            )?;
            (
                Source::Memory { id: registry::keep(result.into_inner().unwrap_or_else(PoisonError::into_inner)) },
                summary,
            )
        } else {
            let writer = fits::Writer::create(&self.spill, shape, Encoding::F32, &[], context.level)?;
            let summary = stacker.run(&|origin, tile| writer.put(origin, tile), context)?;
            (Source::File { path: self.spill, full_scale: 1.0 }, summary)
        };
        let rejected =
            rejected.iter().map(|counts| [counts.low as f64 / samples, counts.high as f64 / samples]).collect();
        Ok(Stacked { source, low, high, rejected })
    }
}

impl Stack {
    /// By channel and then by frame.
    fn adjustments(&self, frames: &[SharedFrame], context: &Context) -> Result<Vec<Vec<Adjustment>>> {
        let channels = frames[0].shape().channels;
        let Some(normalisation) = self.normalisation else {
            return Ok(vec![vec![Adjustment::NONE; frames.len()]; channels]);
        };
        let levels = normalise::measure(frames, normalisation.fast, context)?;
        let ceiling = if self.saturates { 1.0 } else { Adjustment::NONE.ceiling };
        let adjust = |channel: usize| {
            let each = levels.iter().map(|own| normalisation.adjustment(own, &levels[self.reference], channel));
            each.map(|adjustment| Adjustment { ceiling, ..adjustment }).collect()
        };
        Ok((0..channels).map(adjust).collect())
    }
}
