//! Finding trails, and measuring them in other frames. The work is in [`starpipe_measure::trails`].

use super::{Job, Table};
use crate::{Opener, open};
use rayon::prelude::*;
use serde::Deserialize;
use starpipe_frame::{Context, Result, SharedFrame};
use starpipe_measure::trails::{self, FoundLine, Trail, probe};
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<FindLines>("findLines");
    table.add::<ProbeLines>("probeLines");
}

/// Finds the lines in each frame that look like trails. Raw colour frames need no demosaicing.
#[derive(Deserialize, TS)]
pub struct FindLines {
    frames: Vec<Recipe>,
}

impl Job for FindLines {
    type Output = Vec<Vec<FoundLine>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        context.expect(self.frames.len());
        let find = |frame: SharedFrame| {
            let lines = trails::find(&*frame, context)?;
            context.advance(1)?;
            Ok(lines)
        };
        Opener::open_all(&self.frames, context)?.into_par_iter().map(find).collect()
    }
}

/// Measures how far lines stand above their sides in one frame. Gives `null` for those that it does not show.
#[derive(Deserialize, TS)]
pub struct ProbeLines {
    frame: Recipe,
    /// Each line, with the matrix that takes it into this frame.
    lines: Vec<(Trail, [f64; 9])>,
}

impl Job for ProbeLines {
    type Output = Vec<Option<f32>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let frame = open(&self.frame, context)?;
        let measure = |(trail, matrix): &(Trail, [f64; 9])| {
            context.check()?;
            probe::contrast(&*frame, trail, matrix)
        };
        self.lines.par_iter().map(measure).collect()
    }
}
