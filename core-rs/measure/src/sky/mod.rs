//! Judges each frame against the sky that all frames show together. No frame is the standard.
//!
//! 1. An [`Observation`] is a survey on the [`Grid`] of the stack.
//! 2. The `Catalogue` of all observations' stars gives each its transparency, place by place.
//! 3. The `Picture` of the true sky and each frame's smooth background are solved for together.
//! 4. What a frame still departs by is cloud, which is subtracted, or an obstruction, which is not trusted. Frames that
//!    depart shape the picture less, so 3 and 4 are repeated.
//!
//! Each frame's [`Verdict`] holds small [`Map`]s: what to subtract, what to multiply by, and how much to trust it.
//! A [`KnownSky`] keeps what a judgement found, and judges later frames one by one.

mod background;
mod catalogue;
mod departure;
mod grid;
mod known;
mod map;
mod observation;
mod picture;
mod placement;
mod transparency;
mod verdict;

use crate::median_of;
use background::Background;
use catalogue::Catalogue;
use departure::Departure;
pub use grid::Grid;
pub use known::KnownSky;
pub use map::{Map, MapRows};
pub use observation::Observation;
use picture::{Evidence, Picture};
pub use placement::Placement;
use rayon::prelude::*;
use serde::Serialize;
use starpipe_frame::{Context, Error, Result};
use transparency::Transparency;
use ts_rs::TS;
pub use verdict::{Correction, Trust, Verdict};
use verdict::{Findings, Standard};

/// The picture and the departures from it are found in turn, at most this often.
const MAX_ROUNDS: usize = 5;
/// The clearest frame is the one that this share of the frames do not outshine, so that a stray one is passed over.
const CLEAREST_RANK: f32 = 0.9;
/// A frame's departure is held against that of the frames at this rank, which are calm even if most are not.
const CALM_RANK: f32 = 0.25;

/// What was found of all frames.
#[derive(Serialize, TS)]
pub struct Judgement {
    /// One for each observation, in their order.
    pub verdicts: Vec<Verdict>,
    /// Each channel of the corrected frames, without their stars.
    pub sky: Vec<Map>,
}

/// Judges the frames of one stack. Unless `flexible`, backgrounds are quadrics, and only lost stars show obstructions.
pub fn judge(observations: &[Observation], grid: Grid, flexible: bool, context: &Context) -> Result<Judgement> {
    Ok(judge_and_remember(observations, grid, flexible, context)?.0)
}

/// As [`judge`], and also gives the sky that further frames can be judged against.
pub fn judge_and_remember(
    observations: &[Observation],
    grid: Grid,
    flexible: bool,
    context: &Context,
) -> Result<(Judgement, KnownSky)> {
    let channels = observations.first().map_or(0, |first| first.levels.len());
    if channels == 0 || observations.iter().any(|observation| observation.levels.len() != channels) {
        return Err(Error::Invalid("the frames to judge must be all mono or all in colour".into()));
    }
    let catalogue = Catalogue::compile(observations, context)?;
    let clearest = catalogue.clearest(CLEAREST_RANK);
    let clearest_area = observations[clearest].pixel_area;
    let mut frames: Vec<FrameModel> = (observations.par_iter().enumerate())
        .map(|(index, observation)| FrameModel::new(observation, &catalogue, index, clearest, clearest_area))
        .collect();

    let star_channel = channels / 2;
    let mut picture = Picture::blank(grid);
    for round in 0..MAX_ROUNDS {
        picture = solve_channel(&mut frames, star_channel, &picture, context)?;
        if !flexible {
            break;
        }
        frames.par_iter_mut().for_each(|frame| frame.assess(star_channel, &picture, &catalogue));
        reweigh(&mut frames);
        if round > 0 && frames.iter().all(|frame| frame.departure.is_negligible()) {
            break;
        }
    }

    let standard = Standard::of(observations, &observations[clearest]);
    let mut backgrounds = vec![Vec::new(); frames.len()];
    let mut sky = Vec::new();
    let mut known = Vec::new();
    for channel in 0..channels {
        // A first picture of another channel tells the second which of its cells are rough.
        let first = (channel != star_channel)
            .then(|| solve_channel(&mut frames, channel, &Picture::blank(grid), context))
            .transpose()?;
        let picture = solve_channel(&mut frames, channel, first.as_ref().unwrap_or(&picture), context)?;
        frames.par_iter().zip(&mut backgrounds).for_each(|(frame, backgrounds)| {
            backgrounds.push(frame.whole_background(channel, &picture, flexible));
        });
        sky.push(picture.as_map(standard.pedestals[channel]));
        known.push(known::Channel::of(picture, &frames, channel));
    }
    let verdict = |(frame, backgrounds): (&FrameModel, _)| {
        let findings = Findings { transparency: &frame.transparency, clear: &frame.departure.clear, backgrounds };
        Verdict::new(frame.observation, findings, &standard)
    };
    let judgement = Judgement { verdicts: frames.par_iter().zip(backgrounds).map(verdict).collect(), sky };
    Ok((judgement, KnownSky { catalogue, clearest, clearest_area, channels: known, standard, flexible }))
}

/// What is known of one frame so far.
struct FrameModel<'a> {
    observation: &'a Observation,
    /// Its place among the catalogue's frames.
    index: usize,
    transparency: Transparency,
    departure: Departure,
    /// At each node, how far the frame shapes the picture, from 0 to 1.
    say: Vec<f32>,
    /// Of the channel that was solved last.
    background: Background,
}

impl<'a> FrameModel<'a> {
    /// At first only its stars tell how far a frame can be believed.
    fn new(
        observation: &'a Observation,
        catalogue: &Catalogue,
        index: usize,
        clearest: usize,
        clearest_area: f32,
    ) -> Self {
        let magnification = observation.pixel_area / clearest_area;
        let sightings = catalogue.sightings(index);
        let transparency = Transparency::measure(observation, sightings, catalogue, clearest, magnification);
        let departure = Departure::of_stars(observation.window, &transparency);
        let evenness = transparency.evenness();
        let say = departure.clear.iter().map(|clear| clear * evenness).collect();
        Self { observation, index, transparency, departure, say, background: Background::default() }
    }

    fn evidence(&self, channel: usize, picture: &Picture) -> Evidence {
        picture.evidence(self.observation, channel, &self.transparency)
    }

    /// Finds how the frame departs from the picture, and measures its transparency again without what is obstructed.
    fn assess(&mut self, channel: usize, picture: &Picture, catalogue: &Catalogue) {
        let residuals = picture.residuals(self.evidence(channel, picture), &self.background);
        self.departure = Departure::find(&residuals, self.observation, &self.transparency);
        if self.departure.has_edges {
            let sightings = catalogue.sightings(self.index);
            self.transparency.refit(self.observation, sightings, catalogue, &self.departure.clear);
        }
    }

    /// What to subtract from one channel at each node, and whether that is more than a quadric.
    fn whole_background(&self, channel: usize, picture: &Picture, flexible: bool) -> (Vec<f32>, bool) {
        let window = self.observation.window;
        let mut values = self.background.over(window);
        let residuals = picture.residuals(self.evidence(channel, picture), &self.background);
        let part = flexible.then(|| departure::flexible_part(&residuals, &self.departure.clear)).flatten();
        for (value, part) in values.iter_mut().zip(part.iter().flatten()) {
            *value += part;
        }
        let floor = self.observation.floors[channel];
        (values.into_iter().map(|value| floor + self.transparency.gain * value).collect(), part.is_some())
    }
}

/// Solves for one channel's picture and every frame's quadric. The `earlier` picture says how far each cell counts.
fn solve_channel(frames: &mut [FrameModel], channel: usize, earlier: &Picture, context: &Context) -> Result<Picture> {
    let weighed = |frame: &FrameModel| frame.evidence(channel, earlier).weighed_by(&frame.say);
    let evidence: Vec<Evidence> = frames.par_iter().map(weighed).collect();
    let backgrounds = background::solve_together(&evidence, earlier.grid, context)?;
    let feathers: Vec<&[f32]> = frames.iter().map(|frame| &frame.observation.feather[..]).collect();
    let picture = Picture::average(&evidence, &backgrounds, &feathers, earlier.grid);
    for (frame, background) in frames.iter_mut().zip(backgrounds) {
        frame.background = background;
    }
    Ok(picture)
}

/// Gives less say to frames that depart more than the calm ones, and least where they do so.
fn reweigh(frames: &mut [FrameModel]) {
    let typical: Vec<f32> = frames.iter().map(|frame| median_of(&mut frame.departure.energy.clone())).collect();
    let calm = at_rank(typical.clone(), CALM_RANK).max(1.0);
    for (frame, typical) in frames.iter_mut().zip(typical) {
        let Departure { clear, energy, .. } = &frame.departure;
        let whole = 1.0 / (1.0 + typical / calm);
        frame.say = clear.iter().zip(energy).map(|(clear, energy)| whole * clear / (1.0 + energy / calm)).collect();
    }
}

/// The value that a `share` of the values do not exceed, or 0 if there are none.
fn at_rank(mut values: Vec<f32>, share: f32) -> f32 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f32).round() as usize, f32::total_cmp).1
}
