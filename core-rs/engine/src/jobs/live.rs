//! Live stacking in steps, so that the daemon can judge a frame between them: measure, match, add.

use super::{Job, Table};
use crate::live::{Candidate, LiveStack, Placement, checkpoint};
use crate::{Opener, registry};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Result, lock};
use starpipe_measure::align::{Mismatch, Model, Transform};
use starpipe_measure::stars::{Discarded, FieldSearch, Quality};
use starpipe_steps::Recipe;
use std::path::PathBuf;
use std::sync::Mutex;
use ts_rs::TS;

pub fn declare(table: &mut impl Table) {
    table.add::<LiveMasters>("liveMasters");
    table.add::<LiveMeasure>("liveMeasure");
    table.add::<LiveMatch>("liveMatch");
    table.add::<LiveBegin>("liveBegin");
    table.add::<LiveAdd>("liveAdd");
    table.add::<LiveSave>("liveSave");
    table.add::<LiveRestore>("liveRestore");
}

/// Makes a place that keeps masters in memory from one frame to the next.
#[derive(Deserialize, TS)]
pub struct LiveMasters {}

impl Job for LiveMasters {
    type Output = u32;

    fn run(self, context: &Context) -> Result<u32> {
        Ok(registry::keep(Mutex::new(Opener::new(context))))
    }
}

#[derive(Deserialize, TS)]
pub struct LiveMeasure {
    masters: u32,
    recipe: Recipe,
    search: FieldSearch,
}

#[derive(Serialize, TS)]
pub struct Measured {
    /// Kept until it is released.
    candidate: u32,
    quality: Quality,
    discarded: Discarded,
    noise: f32,
}

impl Job for LiveMeasure {
    type Output = Measured;

    fn run(self, context: &Context) -> Result<Measured> {
        let masters = registry::get::<Mutex<Opener>>(self.masters)?;
        let frame = lock(&masters).open(&self.recipe, context)?;
        let candidate = Candidate::measure(&frame, self.search, context)?;
        let quality = Quality::of(&candidate.stars);
        let noise = candidate.noise[self.search.stars.channel];
        let discarded = candidate.discarded;
        Ok(Measured { candidate: registry::keep(candidate), quality, discarded, noise })
    }
}

#[derive(Deserialize, TS)]
pub struct LiveMatch {
    stack: u32,
    candidate: u32,
    model: Model,
}

#[derive(Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Matched {
    matrix: [f64; 9],
    flux_ratio: f32,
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
        let stack = registry::get::<Mutex<LiveStack>>(self.stack)?;
        let candidate = registry::get(self.candidate)?;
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

/// A live stack and its picture, which is an image in memory. Both are kept until they are released.
#[derive(Clone, Copy, Serialize, Deserialize, TS)]
pub struct LiveHandles {
    stack: u32,
    picture: u32,
}

/// Starts a stack with its first frame.
#[derive(Deserialize, TS)]
pub struct LiveBegin {
    candidate: u32,
}

impl Job for LiveBegin {
    type Output = LiveHandles;

    fn run(self, context: &Context) -> Result<LiveHandles> {
        let candidate = registry::get(self.candidate)?;
        let mut stack = LiveStack::new(&candidate, context)?;
        let picture =
            stack.add(&candidate, &Placement { transform: Transform::identity(), flux_ratio: 1.0 }, context)?;
        Ok(LiveHandles { stack: registry::keep(Mutex::new(stack)), picture: registry::keep(picture) })
    }
}

#[derive(Deserialize, TS)]
pub struct LiveAdd {
    handles: LiveHandles,
    candidate: u32,
    matched: Matched,
}

impl Job for LiveAdd {
    type Output = ();

    fn run(self, context: &Context) -> Result<()> {
        let stack = registry::get::<Mutex<LiveStack>>(self.handles.stack)?;
        let candidate = registry::get(self.candidate)?;
        let transform = Transform::from_rows(&self.matched.matrix);
        let picture =
            lock(&stack).add(&candidate, &Placement { transform, flux_ratio: self.matched.flux_ratio }, context)?;
        registry::replace(self.handles.picture, picture);
        Ok(())
    }
}

#[derive(Deserialize, TS)]
pub struct LiveSave {
    stacks: Vec<u32>,
    /// Stored with them, and given back by `liveRestore`.
    note: String,
    path: PathBuf,
}

impl Job for LiveSave {
    type Output = ();

    fn run(self, _: &Context) -> Result<()> {
        let stacks = self.stacks.into_iter().map(registry::get::<Mutex<LiveStack>>).collect::<Result<Vec<_>>>()?;
        let locked: Vec<_> = stacks.iter().map(|stack| lock(stack)).collect();
        checkpoint::save(&locked.iter().map(|stack| &**stack).collect::<Vec<_>>(), self.note, &self.path)
    }
}

#[derive(Deserialize, TS)]
pub struct LiveRestore {
    path: PathBuf,
}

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
        let keep = |(stack, picture)| LiveHandles {
            stack: registry::keep(Mutex::new(stack)),
            picture: registry::keep(picture),
        };
        Ok(Restored { stacks: stacks.into_iter().zip(pictures).map(keep).collect(), note })
    }
}
