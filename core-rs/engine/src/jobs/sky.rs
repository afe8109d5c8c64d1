//! Surveying frames as a job. The work is in [`starpipe_measure::survey`].

use super::{Job, Table};
use crate::{Opener, survey_file};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Mosaic, Result, SharedFrame};
use starpipe_measure::stars::{FieldSearch, Quality};
use starpipe_measure::survey::Survey;
use starpipe_measure::trails::FoundLine;
use starpipe_steps::Recipe;
use std::path::PathBuf;
use ts_rs::TS;

/// The frames that are surveyed together may take half of the job's memory.
const FRAMES_BUDGET_DIVISOR: usize = 2;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<TakeSurveys>("survey");
}

/// Surveys frames into files. A frame that cannot be read does not fail the job.
#[derive(Deserialize, TS)]
pub struct TakeSurveys {
    frames: Vec<FrameToSurvey>,
    /// Its channel is 0, as the stars are searched in one plane.
    search: FieldSearch,
}

/// A frame, and where its survey goes.
#[derive(Deserialize, TS)]
pub struct FrameToSurvey {
    recipe: Recipe,
    /// The Bayer pattern of a raw colour frame.
    #[ts(optional)]
    mosaic: Option<Mosaic>,
    /// The file to create.
    path: PathBuf,
    /// An earlier survey of this frame. If it can be read, the frame is not, and no file is created.
    #[ts(optional)]
    earlier: Option<PathBuf>,
}

/// What became of one frame.
#[derive(Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum SurveyOutcome {
    Surveyed {
        quality: Quality,
        /// The typical level of each channel's sky.
        sky: Vec<f32>,
        /// The typical noise of each channel's samples.
        noise: Vec<f32>,
        lines: Vec<FoundLine>,
        /// Whether the earlier survey served.
        is_reused: bool,
    },
    Unreadable {
        reason: String,
    },
}

impl Job for TakeSurveys {
    type Output = Vec<SurveyOutcome>;

    fn new_files(&self) -> Vec<PathBuf> {
        self.frames.iter().map(|frame| frame.path.clone()).collect()
    }

    fn run(self, context: &Context) -> Result<Vec<SurveyOutcome>> {
        context.expect(self.frames.len());
        let mut opener = Opener::new(context);
        let mut outcomes = Vec::new();
        let mut waiting = self.frames.iter().peekable();
        while waiting.peek().is_some() {
            // One frame for each thread, as far as the memory goes.
            let mut batch = Vec::new();
            let mut bytes = 0;
            while batch.len() < rayon::current_num_threads() && bytes < context.memory / FRAMES_BUDGET_DIVISOR {
                let Some(frame) = waiting.next() else { break };
                let start = frame.start(&mut opener, context);
                if let Ok(Start::Opened(pixels)) = &start {
                    // It counts twice, to leave room for the next.
                    bytes += 2 * pixels.shape().bytes();
                }
                batch.push((frame, start));
            }
            let finished = batch.into_par_iter().map(|(frame, start)| frame.finish(start, self.search, context));
            outcomes.extend(finished.collect::<Result<Vec<_>>>()?);
        }
        Ok(outcomes)
    }
}

/// Where a frame's survey comes from.
enum Start {
    Earlier(Survey),
    Opened(SharedFrame),
}

impl FrameToSurvey {
    fn start(&self, opener: &mut Opener, context: &Context) -> Result<Start> {
        match self.earlier.as_deref().map(survey_file::read) {
            Some(Ok(survey)) => Ok(Start::Earlier(survey)),
            _ => opener.open(&self.recipe, context).map(Start::Opened),
        }
    }

    fn finish(&self, start: Result<Start>, search: FieldSearch, context: &Context) -> Result<SurveyOutcome> {
        let is_reused = matches!(start, Ok(Start::Earlier(_)));
        let survey = start.and_then(|start| match start {
            Start::Earlier(survey) => Ok(survey),
            Start::Opened(frame) => Survey::take(frame, self.mosaic.as_ref(), search, context),
        });
        context.advance(1)?;
        let survey = match survey {
            Ok(survey) => survey,
            Err(error @ (Error::Io { .. } | Error::File { .. })) => {
                return Ok(SurveyOutcome::Unreadable { reason: error.to_string() });
            }
            Err(error) => return Err(error),
        };
        if !is_reused {
            survey_file::write(&survey, &self.path)?;
        }
        let channels = 0..survey.cells.channels.len();
        Ok(SurveyOutcome::Surveyed {
            quality: survey.field.quality(),
            sky: channels.clone().map(|channel| survey.cells.typical(channel, |cell| cell.level)).collect(),
            noise: channels.map(|channel| survey.cells.typical(channel, |cell| cell.noise)).collect(),
            lines: survey.lines,
            is_reused,
        })
    }
}
