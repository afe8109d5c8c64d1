//! Live stacking in steps, so that the daemon can judge a frame between them: measure, match, add.

use super::{Job, Table};
use crate::Opener;
use crate::live::{Candidate, LiveStack, Placement, checkpoint};
use crate::registry::{Handle, Kept};
use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Result, lock};
use starpipe_measure::align::{Mismatch, Model, Transform};
use starpipe_measure::stars::{Discarded, FieldSearch, Quality};
use starpipe_steps::Recipe;
use std::path::PathBuf;
use std::sync::Mutex;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<LiveMasters>("liveMasters");
    table.add::<LiveMeasure>("liveMeasure");
    table.add::<LiveMatch>("liveMatch");
    table.add::<LiveBegin>("liveBegin");
    table.add::<LiveAdd>("liveAdd");
    table.add::<LiveSave>("liveSave");
    table.add::<LiveRestore>("liveRestore");
}

impl Kept for Opener {
    const KIND: &'static str = "masters";
}

impl Kept for Candidate {
    const KIND: &'static str = "candidate";
}

impl Kept for LiveStack {
    const KIND: &'static str = "liveStack";
}

/// Makes an opener that keeps masters in memory from one frame to the next, and gives its number.
#[derive(Deserialize, TS)]
pub struct LiveMasters {}

impl Job for LiveMasters {
    type Output = Handle<Mutex<Opener>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        Ok(Handle::new(Mutex::new(Opener::new(context))))
    }
}

/// Calibrates a new frame, and measures its stars and noise.
#[derive(Deserialize, TS)]
pub struct LiveMeasure {
    masters: Handle<Mutex<Opener>>,
    recipe: Recipe,
    search: FieldSearch,
}

/// A measured frame, for the daemon to judge.
#[derive(Serialize, TS)]
pub struct Measured {
    candidate: Handle<Candidate>,
    quality: Quality,
    discarded: Discarded,
    noise: f32,
}

impl Job for LiveMeasure {
    type Output = Measured;

    fn run(self, context: &Context) -> Result<Measured> {
        let masters = self.masters.get()?;
        let frame = lock(&masters).open(&self.recipe, context)?;
        let candidate = Candidate::measure(&frame, self.search, context)?;
        let quality = Quality::of(&candidate.stars);
        let noise = candidate.noise[self.search.stars.channel];
        let discarded = candidate.discarded;
        Ok(Measured { candidate: Handle::new(candidate), quality, discarded, noise })
    }
}

/// Matches a measured frame's stars to those of a stack.
#[derive(Deserialize, TS)]
pub struct LiveMatch {
    stack: Handle<Mutex<LiveStack>>,
    candidate: Handle<Candidate>,
    model: Model,
}

/// Where a frame lies in a stack, and how well that is known.
#[derive(Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Matched {
    /// The transform from the frame to the stack, by rows.
    matrix: [f64; 9],
    /// The factor that brings the frame's stars to the stack's brightness.
    flux_ratio: f32,
    /// The number of stars that were paired.
    pairs: usize,
    /// How far the transform leaves the stars from their partners, in pixels.
    error: f32,
}

/// How a frame lies on a stack, or why its stars do not match.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum MatchOutcome {
    Matched(Matched),
    Mismatch(Mismatch),
}

impl Job for LiveMatch {
    type Output = MatchOutcome;

    fn run(self, _: &Context) -> Result<Self::Output> {
        let stack = self.stack.get()?;
        let candidate = self.candidate.get()?;
        let found = match lock(&stack).match_stars(&candidate, self.model) {
            Ok(found) => found,
            Err(mismatch) => return Ok(MatchOutcome::Mismatch(mismatch)),
        };
        Ok(MatchOutcome::Matched(Matched {
            matrix: found.transform.by_rows(),
            flux_ratio: found.flux_ratio,
            pairs: found.pairs.len(),
            error: found.error().max(found.model_error()),
        }))
    }
}

/// A live stack and its picture, which is an image in memory.
#[derive(Clone, Copy, Serialize, Deserialize, TS)]
pub struct LiveHandles {
    stack: Handle<Mutex<LiveStack>>,
    picture: Handle<Image>,
}

/// Starts a stack with its first frame.
#[derive(Deserialize, TS)]
pub struct LiveBegin {
    candidate: Handle<Candidate>,
}

impl Job for LiveBegin {
    type Output = LiveHandles;

    fn run(self, context: &Context) -> Result<LiveHandles> {
        let candidate = self.candidate.get()?;
        let mut stack = LiveStack::new(&candidate, context)?;
        let picture =
            stack.add(&candidate, &Placement { transform: Transform::identity(), flux_ratio: 1.0 }, context)?;
        Ok(LiveHandles { stack: Handle::new(Mutex::new(stack)), picture: Handle::new(picture) })
    }
}

/// Adds a matched frame to a stack, and replaces the stack's picture.
#[derive(Deserialize, TS)]
pub struct LiveAdd {
    handles: LiveHandles,
    candidate: Handle<Candidate>,
    matched: Matched,
}

impl Job for LiveAdd {
    type Output = ();

    fn run(self, context: &Context) -> Result<()> {
        let stack = self.handles.stack.get()?;
        let candidate = self.candidate.get()?;
        let transform = Transform::from_rows(&self.matched.matrix);
        let picture =
            lock(&stack).add(&candidate, &Placement { transform, flux_ratio: self.matched.flux_ratio }, context)?;
        self.handles.picture.replace(picture);
        Ok(())
    }
}

/// Writes stacks to a checkpoint file.
#[derive(Deserialize, TS)]
pub struct LiveSave {
    stacks: Vec<Handle<Mutex<LiveStack>>>,
    /// Stored with them, and given back by `liveRestore`.
    note: String,
    path: PathBuf,
}

impl Job for LiveSave {
    type Output = ();

    fn run(self, _: &Context) -> Result<()> {
        let stacks = self.stacks.iter().map(Handle::get).collect::<Result<Vec<_>>>()?;
        let locked: Vec<_> = stacks.iter().map(|stack| lock(stack)).collect();
        checkpoint::save(&locked.iter().map(|stack| &**stack).collect::<Vec<_>>(), self.note, &self.path)
    }
}

/// Reads the stacks of a checkpoint file back into memory.
#[derive(Deserialize, TS)]
pub struct LiveRestore {
    path: PathBuf,
}

/// The stacks of a checkpoint, and the note that was saved with them.
#[derive(Serialize, TS)]
pub struct Restored {
    stacks: Vec<LiveHandles>,
    note: String,
}

impl Job for LiveRestore {
    type Output = Restored;

    fn run(self, context: &Context) -> Result<Restored> {
        let (mut stacks, note) = checkpoint::restore(&self.path, context)?;
        let pictures = stacks.iter_mut().map(|stack| stack.picture(context)).collect::<Result<Vec<_>>>()?;
        let keep =
            |(stack, picture)| LiveHandles { stack: Handle::new(Mutex::new(stack)), picture: Handle::new(picture) };
        Ok(Restored { stacks: stacks.into_iter().zip(pictures).map(keep).collect(), note })
    }
}
