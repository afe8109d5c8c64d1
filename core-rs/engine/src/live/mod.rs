//! A stack that grows a frame at a time, in constant memory.
//!
//! A new frame is surveyed as a [`Candidate`], matched by [`Field::match_stars`], and added by [`LiveStack::add`]. The
//! daemon applies its gates between these steps. No frame is the standard:
//!
//! - A `model` of the optics and the sky is learnt from a few key frames, and learnt again as better ones come.
//! - It makes each frame a `layer`, which `combine` takes into the running [`Sums`].
//! - `regrade` brings those sums to a new model, and `restack` stacks the first frames again by it.
//!
//! A [`checkpoint`] keeps the stack across a restart.

mod candidate;
pub mod checkpoint;
mod combine;
mod field;
mod layer;
mod model;
mod pattern;
mod regrade;
mod restack;
mod rows;
mod sums;
mod trails;
mod upgrade;

use candidate::Development;
pub use candidate::{Candidate, Light};
pub use field::Field;
use layer::{Findings, Layer};
use model::{Basis, Model, Shot};
use pattern::Pattern;
use restack::Restacking;
use serde::Serialize;
use starpipe_frame::ledger::{self, Portion, Share};
use starpipe_frame::{Context, Error, Result, SharedFrame};
use starpipe_kernels::Shape;
use starpipe_kernels::stars::Star;
use starpipe_measure::align::{FixedSpots, Transform};
use starpipe_measure::trails::Trail;
use std::sync::Arc;
pub use sums::Sums;
use trails::Witness;
use ts_rs::TS;

/// Up to this many frames, all are keys, so that they can be stacked again.
const EARLY_FRAMES: usize = 16;
/// The model is learnt again whenever the number of frames has doubled, and at least this often.
const REVIEW_FRAMES: usize = 64;
/// After the early frames, this many of the best keys stay in the next model,
const KEPT_KEYS: usize = 8;
/// and one frame in this many joins them.
const FRAMES_PER_NEW_KEY: usize = 16;

/// The sums of every live stack.
static LIVE_STACKS: Share = Share::new();

/// Where matching has put a frame in the stack, and how bright it is.
pub struct Placement {
    /// Takes the frame's coordinates to the stack's.
    pub transform: Transform,
    /// The factor that brings the frame's stars to the brightness of the field's.
    pub flux_ratio: f32,
    /// The spots that stayed on the sensor while the sky moved.
    pub fixed: FixedSpots,
}

impl Placement {
    /// The frame's stars as the stack would show them.
    fn place_stars(&self, stars: &[Star]) -> Vec<Star> {
        let place = |star: &Star| Star { flux: star.flux * self.flux_ratio, ..self.transform.move_star(star) };
        stars.iter().map(place).collect()
    }
}

/// A frame that is to be added.
pub struct Arrival<'a> {
    pub candidate: &'a Candidate,
    pub placement: Placement,
    /// Whether frames may be moved by more than their matrices.
    pub follows_distortion: bool,
}

/// What was found while a frame was added.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "LiveAddition")]
pub struct Addition {
    trails: Vec<Trail>,
    /// The share of the frame that is obstructed.
    obstructed: f32,
    /// How many pixels have rejected this frame and an earlier one.
    pub doubted_pixels: u32,
    /// It is there if all frames were then stacked again.
    pub restacking: Option<Restacking>,
    /// Why they could not be, if that was tried.
    pub restacking_failure: Option<String>,
}

/// The running statistics of every pixel, with the stars and the sky that new frames are held against.
pub struct LiveStack {
    shape: Shape,
    sums: Arc<Sums>,
    field: Field,
    model: Model,
    /// The frames that will be keys of the next model.
    waiting: Vec<Arc<Shot>>,
    pattern: Option<Pattern>,
    frames: usize,
    _memory: Portion,
}

impl LiveStack {
    /// A stack of this shape that has `first` where `placement` puts it.
    pub fn new(first: &Candidate, placement: &Placement, shape: Shape, context: &Context) -> Result<Self> {
        Self::require_room(shape, context)?;
        let field = Field::new(placement.place_stars(&first.survey.field.stars), FixedSpots::default(), shape);
        Self::of_one_frame(first, placement.transform, field, shape, context)
    }

    fn of_one_frame(
        first: &Candidate,
        transform: Transform,
        field: Field,
        shape: Shape,
        context: &Context,
    ) -> Result<Self> {
        let shot = Arc::new(Shot { survey: first.survey.clone(), matrix: transform.by_rows() });
        let basis = Basis { first: shot.clone(), keys: vec![shot.clone()], follows_distortion: false };
        let stack = Self::empty(shape, field, basis, context)?;
        let (geometry, verdict) = stack.model.judge(&shot)?;
        let findings = Findings { cells: &first.survey.cells, geometry: &geometry, verdict: &verdict, trails: &[] };
        let layer = stack.layer(&first.pixels, &first.development, &findings, context)?;
        context.check()?;
        combine::add(&stack.sums, &layer, &stack.model.judgement.sky, context.level)?;
        Ok(Self { frames: 1, ..stack })
    }

    fn empty(shape: Shape, field: Field, basis: Basis, context: &Context) -> Result<Self> {
        // Stacks that were saved together are restored together, as long as the ledger has room for them.
        require_budget(shape, 0, context)?;
        let memory = LIVE_STACKS.take(Sums::bytes(shape));
        let sums = Arc::new(Sums::new(shape)?);
        let model = Model::new(basis, shape, context)?;
        Ok(Self { shape, sums, field, model, waiting: Vec::new(), pattern: None, frames: 0, _memory: memory })
    }

    /// Refuses a further stack of this shape if the budget or the ledger has no room for it.
    pub fn require_room(shape: Shape, context: &Context) -> Result<()> {
        require_budget(shape, LIVE_STACKS.taken(), context)?;
        // Without room for the next frame, this stack would keep every stack from taking another.
        ledger::require_room(needed_bytes(shape))
    }

    /// The stars that frames are matched to.
    pub fn field(&self) -> &Field {
        &self.field
    }

    /// The picture, which changes as frames are added.
    pub fn picture(&self) -> Arc<Sums> {
        self.sums.clone()
    }

    /// Adds a frame. It can be cancelled only before the stack changes.
    pub fn add(&mut self, arrival: &Arrival, context: &Context) -> Result<Addition> {
        let Arrival { candidate, placement, .. } = arrival;
        if candidate.channels() != self.shape.channels {
            return Err(Error::Invalid("the frame has other layers than the stack".into()));
        }
        let shot = Arc::new(Shot { survey: candidate.survey.clone(), matrix: placement.transform.by_rows() });
        let renewed = self.review(&shot, arrival.follows_distortion, context)?;
        let (geometry, verdict) = renewed.as_ref().unwrap_or(&self.model).judge(&shot)?;
        let suspect = Witness::frame(&*candidate.pixels, geometry.matrix, &verdict, self.shape);
        let trails = suspect.trails(&shot.survey.lines, [Witness::stack(&*self.sums)].iter())?;
        let findings = Findings { cells: &shot.survey.cells, geometry: &geometry, verdict: &verdict, trails: &trails };
        let layer = self.layer(&candidate.pixels, &candidate.development, &findings, context)?;
        context.check()?;

        self.frames += 1;
        if let Some(model) = renewed {
            regrade::apply(&self.sums, &self.model.shared_verdicts(&model))?;
            self.model = model;
            self.waiting.clear();
        } else if self.frames <= EARLY_FRAMES || self.frames.is_multiple_of(FRAMES_PER_NEW_KEY) {
            self.waiting.push(shot);
        }
        // Only a tile's memory can be lacking here. A job that lacks memory is run again, which this one must not be.
        let doubted_pixels = combine::add(&self.sums, &layer, &self.model.judgement.sky, context.level)
            .map_err(|error| Error::Invalid(format!("only a part of it is in the stack: {error}")))?;
        self.field.learn(candidate, placement);
        Ok(Addition {
            trails,
            obstructed: verdict.obstructed,
            doubted_pixels,
            restacking: None,
            restacking_failure: None,
        })
    }

    /// A new model with the next frame among its keys, if one is due or the frame points where no key does.
    fn review(&self, shot: &Arc<Shot>, follows_distortion: bool, context: &Context) -> Result<Option<Model>> {
        let frames = self.frames + 1;
        if !frames.is_power_of_two() && !frames.is_multiple_of(REVIEW_FRAMES) && self.model.covers(shot) {
            return Ok(None);
        }
        let mut keys =
            if frames <= EARLY_FRAMES { self.model.basis.keys.clone() } else { self.model.best_keys(KEPT_KEYS) };
        keys.extend(self.waiting.iter().chain([shot]).cloned());
        let basis = Basis { first: self.model.basis.first.clone(), keys, follows_distortion };
        Model::new(basis, self.shape, context).map(Some)
    }

    fn layer(
        &self,
        light: &SharedFrame,
        development: &Development,
        findings: &Findings,
        context: &Context,
    ) -> Result<Layer> {
        let pattern = self.pattern.as_ref().and_then(|pattern| pattern.of(light, development));
        Layer::new(development.apply(light.clone(), pattern, context)?, findings, self.shape, context)
    }
}

/// A stack holds its sums and the arriving frame. A raw colour frame leaves room for a dark and a flat in that.
fn needed_bytes(shape: Shape) -> usize {
    Sums::bytes(shape) + shape.bytes()
}

/// Refuses a stack that the budget cannot hold beside the `other_bytes` of other stacks.
fn require_budget(shape: Shape, other_bytes: usize, context: &Context) -> Result<()> {
    let needed = needed_bytes(shape);
    if needed + other_bytes <= context.budget {
        return Ok(());
    }
    let needed = needed >> 20;
    let budget = context.budget >> 20;
    let mut reason = format!("a live stack of {shape} needs {needed} MB, and the budget is {budget} MB");
    if other_bytes > 0 {
        reason += &format!(", of which other live stacks take {} MB", other_bytes >> 20);
    }
    Err(Error::Invalid(reason))
}
