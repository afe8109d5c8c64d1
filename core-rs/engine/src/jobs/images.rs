//! Jobs that keep images in memory between commands.

use super::{Job, Table};
use crate::open;
use crate::registry::Handle;
use serde::Deserialize;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Result};
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<Load>("load");
}

/// Computes a frame, and keeps it in memory.
#[derive(Deserialize, TS)]
pub struct Load {
    recipe: Recipe,
}

impl Job for Load {
    type Output = Handle<Image>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let frame = open(&self.recipe, context)?;
        Ok(Handle::new(image::collect(&*frame, context)?))
    }
}
