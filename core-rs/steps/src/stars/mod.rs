//! Steps that draw or mend stars.

mod draw;
mod panels;

use draw::{Desaturated, Synthetic};
use panels::Panels;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Result, SharedFrame};
use starpipe_measure::psf::Psf;
use std::sync::Arc;
use ts_rs::TS;

/// The steps that draw, repair or show stars.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum StarStep {
    /// Round stars on black, each as wide as its short axis, and as high as it is in each channel of the frame.
    SyntheticStars { stars: Vec<Psf> },
    /// Gives each channel's clipped stars their fitted tops, and scales the frame so that the highest reaches 1.
    MendStars { stars: Vec<Vec<Psf>> },
    /// Nine squares from the corners, the sides and the centre, with white lines between them.
    Panels { side: usize, gap: usize },
}

impl StarStep {
    /// Builds the frame that applies this step to `frame`.
    pub fn wrap(&self, frame: SharedFrame, context: &Context) -> Result<SharedFrame> {
        Ok(match self {
            Self::SyntheticStars { stars } => Arc::new(Synthetic::new(&*frame, stars, context)?),
            Self::MendStars { stars } if stars.len() != frame.shape().channels => {
                return Err(Error::Invalid("stars are mended from one list for each channel".into()));
            }
            Self::MendStars { stars } => Arc::new(Desaturated::new(frame, stars, context)?),
            Self::Panels { side, gap } => Arc::new(Panels::new(frame, *side, *gap)?),
        })
    }
}
