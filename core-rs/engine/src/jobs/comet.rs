//! Finding a moving object, and making a model of it. The work is in [`starpipe_measure::comet`].

use super::{Job, Table};
use crate::registry::Handle;
use crate::{Opener, open};
use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Result, SharedFrame};
use starpipe_measure::comet::{Motion, model, search};
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<FindMotion>("findMotion");
    table.add::<ModelComet>("modelComet");
}

/// Finds the object that moves in a straight line, in frames that are aligned on the stars.
#[derive(Deserialize, TS)]
pub struct FindMotion {
    /// In the order of their times.
    frames: Vec<Recipe>,
    /// The time of each frame.
    hours: Vec<f32>,
}

impl Job for FindMotion {
    type Output = Option<Motion>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let frames = Opener::open_all(&self.frames, context)?;
        require_one_shape(&frames)?;
        search::find(&frames, &self.hours, context)
    }
}

/// Makes a picture of the comet alone. The fields are those of [`model::Evidence`].
#[derive(Deserialize, TS)]
pub struct ModelComet {
    residual: Recipe,
    #[ts(optional)]
    previous: Option<Recipe>,
    shifts: Vec<[f32; 2]>,
    #[ts(optional)]
    head: Option<[f32; 2]>,
}

/// A picture of a comet without stars, sky or noise.
#[derive(Serialize, TS)]
pub struct CometModel {
    pixels: Handle<Image>,
    /// The column and row of the comet's head.
    head: [f32; 2],
}

impl Job for ModelComet {
    type Output = CometModel;

    fn run(self, context: &Context) -> Result<CometModel> {
        let residual = open(&self.residual, context)?;
        let previous = self.previous.as_ref().map(|recipe| open(recipe, context)).transpose()?;
        require_one_shape(&previous.iter().chain([&residual]).cloned().collect::<Vec<_>>())?;
        let evidence = model::Evidence { residual, previous, shifts: &self.shifts, head: self.head };
        let (image, head) = model::build(&evidence, context)?;
        Ok(CometModel { pixels: Handle::new(image), head })
    }
}

fn require_one_shape(frames: &[SharedFrame]) -> Result<()> {
    if frames.windows(2).all(|pair| pair[0].shape() == pair[1].shape()) {
        return Ok(());
    }
    Err(Error::Invalid("a comet is measured in frames of one size".into()))
}
