//! Stacks the first frames again from their files, once there are enough of them to judge each other.

use super::candidate::{Candidate, Development, Light};
use super::layer::Findings;
use super::pattern::{self, Example, Pattern};
use super::trails::Witness;
use super::{LiveStack, combine};
use crate::Opener;
use serde::Serialize;
use starpipe_frame::{Context, Result, SharedFrame};
use starpipe_measure::sky::Verdict;
use starpipe_measure::trails::Trail;
use std::sync::Arc;
use ts_rs::TS;

/// This many frames outvote a dark outlier among them, which a running mean may have taken for the truth.
const VOTING_FRAMES: usize = 4;
/// Such an outlier shows in pixels that reject frame after frame. Chance gives fewer than this.
const MIN_DOUBTED_PIXELS: u32 = 25;
/// With less than this share of clouded or obstructed frames, those that came after them were judged well enough.
const MIN_UNTIDY_SHARE: f32 = 0.25;

/// What stacking the frames again has found.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Restacking {
    /// Those of the stack's first frame, which had nothing to be compared with when it came.
    first_trails: Vec<Trail>,
    has_distortion: bool,
    has_pattern: bool,
}

/// The calibrated pixels of one of the stack's frames.
struct Source<'a> {
    pixels: SharedFrame,
    development: &'a Development,
}

impl LiveStack {
    /// Stacks the frames again, if `earlier` and `latest` are all of them, all are keys, and there is something to gain.
    /// After a failure, each tile has either its old means or its new ones.
    pub fn restack(
        &mut self,
        earlier: &[Light],
        latest: &Candidate,
        doubted_pixels: u32,
        masters: &mut Opener,
        context: &Context,
    ) -> Result<Option<Restacking>> {
        if earlier.len() + 1 != self.frames || self.model.basis.keys.len() != self.frames {
            return Ok(None);
        }
        let mut sources = Vec::new();
        for Light { recipe, development } in earlier {
            sources.push(Source { pixels: masters.open(recipe, context)?, development });
        }
        sources.push(Source { pixels: latest.pixels.clone(), development: &latest.development });
        self.learn_pattern(&sources, context)?;
        if !self.gains_by_restacking(doubted_pixels) {
            return Ok(None);
        }

        let mut trails = self.trails_of(&sources)?;
        let layer = |(index, source): (usize, &Source)| {
            let findings = Findings {
                cells: &self.model.basis.keys[index].survey.cells,
                geometry: &self.model.geometries[index],
                verdict: &self.model.judgement.verdicts[index],
                trails: &trails[index],
            };
            self.layer(&source.pixels, source.development, &findings, context)
        };
        let layers = sources.iter().enumerate().map(layer).collect::<Result<Vec<_>>>()?;
        combine::replace(&self.sums, &layers, &self.model.judgement.sky, context)?;
        Ok(Some(Restacking {
            first_trails: trails.swap_remove(0),
            has_distortion: self.model.has_distortion(),
            has_pattern: self.pattern.is_some(),
        }))
    }

    fn gains_by_restacking(&self, doubted_pixels: u32) -> bool {
        let is_untidy = |verdict: &&Verdict| verdict.is_clouded || verdict.obstructed > 0.0;
        let untidy = self.model.judgement.verdicts.iter().filter(is_untidy).count();
        untidy as f32 >= MIN_UNTIDY_SHARE * self.frames as f32
            || (self.frames == VOTING_FRAMES && doubted_pixels >= MIN_DOUBTED_PIXELS)
            || (self.frames < VOTING_FRAMES && !self.model.basis.first.survey.lines.is_empty())
            || self.model.has_distortion()
            || self.pattern.is_some()
    }

    /// Learns the pattern of the lights that are like the latest.
    fn learn_pattern(&mut self, sources: &[Source], context: &Context) -> Result<()> {
        let Some(latest) = sources.last() else { return Ok(()) };
        let Some(key) = &latest.development.pattern_key else { return Ok(()) };
        let is_alike = |source: &Source| {
            source.development.pattern_key.as_ref() == Some(key) && source.pixels.shape() == latest.pixels.shape()
        };
        let examples: Vec<Example> = (sources.iter().zip(&self.model.basis.keys).zip(&self.model.judgement.verdicts))
            .filter(|((source, _), _)| is_alike(source))
            .map(|((source, shot), verdict)| Example { pixels: &source.pixels, shot, verdict })
            .collect();
        let picture: SharedFrame = self.sums.clone();
        if let Some(pixels) = pattern::learn(&examples, latest.development.mosaic(), &picture, context)? {
            self.pattern = Some(Pattern { key: key.clone(), pixels: Arc::new(pixels) });
        }
        Ok(())
    }

    /// The trails of each frame. Those furthest from it in time are asked first, as satellites come in trains.
    fn trails_of(&self, sources: &[Source]) -> Result<Vec<Vec<Trail>>> {
        let model = &self.model;
        let witnesses: Vec<Witness> = (sources.iter().zip(&model.geometries).zip(&model.judgement.verdicts))
            .map(|((source, geometry), verdict)| Witness::frame(&*source.pixels, geometry.matrix, verdict, self.shape))
            .collect();
        let trails = |index: usize| {
            let mut others: Vec<usize> = (0..witnesses.len()).filter(|&other| other != index).collect();
            others.sort_by_key(|other| std::cmp::Reverse(other.abs_diff(index)));
            witnesses[index]
                .trails(&model.basis.keys[index].survey.lines, others.iter().map(|&other| &witnesses[other]))
        };
        (0..witnesses.len()).map(trails).collect()
    }
}
