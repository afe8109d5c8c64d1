//! Jobs that keep images in memory between commands.

use super::{Job, Table};
use crate::open;
use crate::registry;
use serde::Deserialize;
use starpipe_frame::{Context, Result, image};
use starpipe_steps::Recipe;
use ts_rs::TS;

pub fn declare(table: &mut impl Table) {
    table.add::<Load>("load");
    table.add::<Release>("release");
}

/// Computes a frame, and gives the number that it is kept under.
#[derive(Deserialize, TS)]
pub struct Load {
    recipe: Recipe,
}

impl Job for Load {
    type Output = u32;

    fn run(self, context: &Context) -> Result<u32> {
        let frame = open(&self.recipe, context)?;
        Ok(registry::keep(image::collect(&*frame, context)?))
    }
}

#[derive(Deserialize, TS)]
pub struct Release {
    id: u32,
}

impl Job for Release {
    type Output = ();

    fn run(self, _: &Context) -> Result<()> {
        registry::release(self.id);
        Ok(())
    }
}
