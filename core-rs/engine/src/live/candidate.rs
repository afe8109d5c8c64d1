//! A calibrated light, from its recipe to its survey.

use crate::Opener;
use serde::Deserialize;
use starpipe_frame::image;
use starpipe_frame::{Context, Mosaic, Result, SharedFrame};
use starpipe_measure::stars::FieldSearch;
use starpipe_measure::survey::Survey;
use starpipe_steps::tones::missing;
use starpipe_steps::{Recipe, Step, pointwise};
use std::sync::Arc;
use ts_rs::TS;

/// A calibrated light. A colour sensor's stays raw until it is added, which takes a third of the memory.
#[derive(Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "LiveLight")]
pub struct Light {
    pub recipe: Recipe,
    #[serde(flatten)]
    pub development: Development,
}

/// What is still to be done to a light before it is moved onto the stack.
#[derive(Clone, Default, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "LiveDevelopment")]
pub struct Development {
    /// The step that demosaics it, if it is a Bayer mosaic.
    #[ts(optional)]
    demosaic: Option<Step>,
    /// Whether a sample of 0 is missing, and not black.
    may_have_holes: bool,
    /// A light of one layer that had no dark has this. Those with the same text show the same pattern of the sensor.
    #[ts(optional)]
    pub pattern_key: Option<String>,
}

impl Development {
    /// The colour filters of a raw colour frame.
    pub fn mosaic(&self) -> Option<&Mosaic> {
        match &self.demosaic {
            Some(Step::Demosaic { mosaic, .. }) => Some(mosaic),
            _ => None,
        }
    }

    /// The light without the sensor's pattern, and demosaiced. Its holes stay.
    pub fn apply(&self, light: SharedFrame, pattern: Option<SharedFrame>, context: &Context) -> Result<SharedFrame> {
        if pattern.is_none() && self.demosaic.is_none() {
            return Ok(light);
        }
        let mut frame = light.clone();
        if let Some(mosaic) = self.mosaic().filter(|_| self.may_have_holes) {
            frame = missing::patch(frame, mosaic.0.len())?;
        }
        if let Some(pattern) = pattern {
            frame = pointwise::subtract(frame, pattern, context.level)?;
        }
        if let Some(demosaic) = &self.demosaic {
            frame = Opener::new(context).wrap(frame, demosaic, context)?;
        }
        if self.may_have_holes { missing::copy(vec![frame, light], context.level) } else { Ok(frame) }
    }
}

/// A frame in memory, surveyed and ready to be judged.
pub struct Candidate {
    /// The calibrated pixels, not yet developed or aligned.
    pub pixels: SharedFrame,
    pub development: Development,
    pub survey: Survey,
}

impl Candidate {
    /// Reads `frame`, which is the light's opened recipe, into memory and surveys it.
    pub fn measure(light: Light, frame: &SharedFrame, search: FieldSearch, context: &Context) -> Result<Self> {
        let pixels: SharedFrame = Arc::new(image::collect(&**frame, context)?);
        let survey = Survey::take(pixels.clone(), light.development.mosaic(), search, context)?;
        Ok(Self { pixels, development: light.development, survey })
    }

    /// How many channels it has once it is developed.
    pub fn channels(&self) -> usize {
        self.survey.cells.channels.len()
    }
}
