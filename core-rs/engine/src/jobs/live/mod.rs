//! Live stacking in steps, so that the daemon can judge a frame between them: measure, match, add.

mod folder_lock;

use super::{Job, Table};
use crate::Opener;
use crate::live::{Addition, Arrival, Candidate, Field, Light, LiveStack, Placement, Sums, checkpoint};
use crate::registry::{Handle, Kept};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Result, lock};
use starpipe_kernels::Shape;
use starpipe_measure::align::{FixedSpots, Mismatch, Model, Transform};
use starpipe_measure::stars::{Discarded, FieldSearch, Quality};
use starpipe_measure::survey::Survey;
use std::path::PathBuf;
use std::sync::Mutex;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<LiveMasters>("liveMasters");
    table.add::<LiveMeasure>("liveMeasure");
    table.add::<LiveMatch>("liveMatch");
    table.add::<LiveRoom>("liveRoom");
    table.add::<LiveBegin>("liveBegin");
    table.add::<LiveAdd>("liveAdd");
    table.add::<LiveSave>("liveSave");
    table.add::<LiveRestore>("liveRestore");
    table.add::<folder_lock::LockFolder>("lockFolder");
}

impl Kept for Opener {
    const KIND: &'static str = "masters";
}

impl Kept for Candidate {
    const KIND: &'static str = "candidate";
}

impl Kept for Field {
    const KIND: &'static str = "liveField";
}

impl Kept for LiveStack {
    const KIND: &'static str = "liveStack";
}

/// Recipes read a live stack's picture as they read any image in memory.
impl Kept for Sums {
    const KIND: &'static str = "image";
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

/// Calibrates a new frame, and surveys it.
#[derive(Deserialize, TS)]
pub struct LiveMeasure {
    masters: Handle<Mutex<Opener>>,
    light: Light,
    /// Its channel is 0, as the stars are searched in one plane.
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
        let frame = lock(&masters).open(&self.light.recipe, context)?;
        let candidate = Candidate::measure(self.light, &frame, self.search, context)?;
        let Survey { field, cells, .. } = &candidate.survey;
        let quality = field.quality();
        let noise = cells.typical(cells.star_channel(), |cell| cell.noise);
        let discarded = field.discarded;
        Ok(Measured { candidate: Handle::new(candidate), quality, discarded, noise })
    }
}

/// Matches a measured frame's stars to those of a stack.
#[derive(Deserialize, TS)]
pub struct LiveMatch {
    field: Handle<Field>,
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
    /// The column and row of each spot that stayed on the sensor while the sky moved.
    fixed: Vec<[f64; 2]>,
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
        let candidate = self.candidate.get()?;
        let found = match self.field.get()?.match_stars(&candidate, self.model) {
            Ok(found) => found,
            Err(mismatch) => return Ok(MatchOutcome::Mismatch(mismatch)),
        };
        Ok(MatchOutcome::Matched(Matched {
            matrix: found.transform.by_rows(),
            flux_ratio: found.flux_ratio,
            pairs: found.pairs.len(),
            error: found.error().max(found.model_error()),
            fixed: found.fixed.places(),
        }))
    }
}

/// A live stack, its picture and its stars.
#[derive(Clone, Copy, Serialize, Deserialize, TS)]
pub struct LiveHandles {
    stack: Handle<Mutex<LiveStack>>,
    picture: Handle<Sums>,
    field: Handle<Field>,
}

impl LiveHandles {
    fn keep(stack: LiveStack) -> Self {
        let picture = Handle::register(stack.picture());
        let field = Handle::new(stack.field().clone());
        Self { stack: Handle::new(Mutex::new(stack)), picture, field }
    }
}

/// Tells whether there is memory for one more stack of this size.
#[derive(Deserialize, TS)]
pub struct LiveRoom {
    width: usize,
    height: usize,
    channels: usize,
}

impl Job for LiveRoom {
    type Output = bool;

    fn run(self, context: &Context) -> Result<bool> {
        let Self { width, height, channels } = self;
        Ok(LiveStack::require_room(Shape { width, height, channels }, context).is_ok())
    }
}

/// Starts a stack with its first frame.
#[derive(Deserialize, TS)]
pub struct LiveBegin {
    candidate: Handle<Candidate>,
    /// The transform from the frame to the stack, by rows.
    matrix: [f64; 9],
    /// The size of the stack.
    width: usize,
    height: usize,
}

impl Job for LiveBegin {
    type Output = LiveHandles;

    fn run(self, context: &Context) -> Result<LiveHandles> {
        let candidate = self.candidate.get()?;
        let shape = Shape { width: self.width, height: self.height, channels: candidate.channels() };
        let transform = Transform::from_rows(&self.matrix);
        let placement = Placement { transform, flux_ratio: 1.0, fixed: FixedSpots::default() };
        Ok(LiveHandles::keep(LiveStack::new(&candidate, &placement, shape, context)?))
    }
}

/// Adds a matched frame to a stack.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct LiveAdd {
    handles: LiveHandles,
    candidate: Handle<Candidate>,
    matched: Matched,
    follows_distortion: bool,
    /// All frames that the stack has, if it may be stacked again from them. Otherwise none.
    earlier: Vec<Light>,
    masters: Handle<Mutex<Opener>>,
}

impl Job for LiveAdd {
    type Output = Addition;

    fn run(self, context: &Context) -> Result<Addition> {
        let stack = self.handles.stack.get()?;
        let candidate = self.candidate.get()?;
        let masters = self.masters.get()?;
        let placement = Placement {
            transform: Transform::from_rows(&self.matched.matrix),
            flux_ratio: self.matched.flux_ratio,
            fixed: FixedSpots::from_places(&self.matched.fixed),
        };
        let arrival = Arrival { candidate: &candidate, placement, follows_distortion: self.follows_distortion };
        let mut stack = lock(&stack);
        let mut addition = stack.add(&arrival, context)?;
        self.handles.field.replace(stack.field().clone());
        // The frame is in the stack by now, so a failure only leaves the stack less good than it could be.
        match stack.restack(&self.earlier, &candidate, addition.doubted_pixels, &mut lock(&masters), context) {
            Ok(restacking) => addition.restacking = restacking,
            Err(error) => addition.restacking_failure = Some(error.to_string()),
        }
        Ok(addition)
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
        let (stacks, note) = checkpoint::restore(&self.path, context)?;
        Ok(Restored { stacks: stacks.into_iter().map(LiveHandles::keep).collect(), note })
    }
}
