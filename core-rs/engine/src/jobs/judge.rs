//! Judging frames against the sky as a job. The work is in [`starpipe_measure::sky`].

use super::{Job, Table};
use crate::survey_file;
use rayon::prelude::*;
use serde::Deserialize;
use starpipe_frame::{Context, Result, checked_size, ledger};
use starpipe_measure::median_of;
use starpipe_measure::sky::{self, Grid, Judgement, Observation, Placement};
use starpipe_measure::survey::Survey;
use starpipe_steps::resample::Distortion;
use std::path::PathBuf;
use ts_rs::TS;

/// The grid's spacing is taken from about this many frames, spread over the stack.
const PROBED_FRAMES: usize = 9;
/// Judging holds about this much of each frame's stars.
const STAR_BYTES: usize = 128 << 10;
/// It also holds twenty figures at each node, of which a frame has some 8,000 on the finest grid.
const NODE_BYTES: usize = 672 << 10;
/// More frames than this are judged on a coarser grid, so that together they have no more nodes.
const MAX_FRAMES_ON_FINEST_GRID: usize = 500;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<Judge>("judge");
}

/// Finds what to subtract from each frame of a stack, what to multiply it by, and how much to trust it.
#[derive(Deserialize, TS)]
pub struct Judge {
    frames: Vec<PlacedSurvey>,
    /// The stack's width and height.
    size: (usize, usize),
    /// Whether a background may be more than a quadric.
    flexible: bool,
}

/// A frame's survey, and its way onto the stack as the step `Warp` describes it.
#[derive(Deserialize, TS)]
pub struct PlacedSurvey {
    survey: PathBuf,
    matrix: [f64; 9],
    distortions: Vec<Distortion>,
}

impl PlacedSurvey {
    fn read<T>(&self, context: &Context, look: impl FnOnce(&Survey, &Placement) -> T) -> Result<T> {
        context.check()?;
        Distortion::require_whole(&self.distortions)?;
        let distort = |point| self.distortions.iter().fold(point, |point, distortion| distortion.apply(point));
        Ok(look(&survey_file::read(&self.survey)?, &Placement::new(&self.matrix, &distort)?))
    }
}

impl Job for Judge {
    type Output = Judgement;

    fn run(self, context: &Context) -> Result<Judgement> {
        let cells_per_node = (self.frames.len() as f32 / MAX_FRAMES_ON_FINEST_GRID as f32).max(1.0);
        let node_bytes = NODE_BYTES * self.frames.len().min(MAX_FRAMES_ON_FINEST_GRID);
        let _models = ledger::reserve(STAR_BYTES * self.frames.len() + node_bytes)?;
        let probes = self.frames.iter().step_by(self.frames.len().div_ceil(PROBED_FRAMES).max(1));
        let sides = probes.map(|frame| frame.read(context, |survey, placement| placement.cell_side(survey)));
        let cell_side = median_of(&mut sides.collect::<Result<Vec<f32>>>()?);
        let grid = Grid::new(checked_size(self.size.0, self.size.1)?, cell_side * cells_per_node.sqrt());
        let observe =
            |frame: &PlacedSurvey| frame.read(context, |survey, placement| Observation::new(survey, placement, grid));
        let observations = self.frames.par_iter().map(observe).collect::<Result<Vec<_>>>()?;
        sky::judge(&observations, grid, self.flexible, context)
    }
}
