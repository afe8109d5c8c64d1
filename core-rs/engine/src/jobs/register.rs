//! Registration as a job. The work is in [`starpipe_measure::align`].

use super::{Job, Table};
use crate::Opener;
use serde::Deserialize;
use starpipe_frame::{Context, Result};
use starpipe_measure::align::sequence::{Options, ReferenceChoice, Registration};
use starpipe_measure::align::{self, Model};
use starpipe_measure::sip::Sip;
use starpipe_measure::stars::FieldSearch;
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<Register>("register");
}

/// Finds the transform from each frame to a reference frame.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Register {
    frames: Vec<Recipe>,
    reference: ReferenceChoice,
    search: FieldSearch,
    model: Model,
    /// A frame with fewer pairs of stars is left out.
    #[serde(rename = "leastPairs")]
    min_pairs: usize,
    /// Whether to also fit a spline to the residuals that the matrix leaves.
    #[serde(default)]
    local: bool,
    /// The distortion to take out of each frame's star positions, or empty for none.
    #[serde(default)]
    distortions: Vec<Sip>,
}

impl Job for Register {
    type Output = Registration;

    fn run(self, context: &Context) -> Result<Registration> {
        let Self { frames, reference, search, model, min_pairs, local, distortions } = self;
        let frames = Opener::open_all(&frames, context)?;
        align::register(&frames, search, &distortions, Options { reference, model, min_pairs, local }, context)
    }
}
