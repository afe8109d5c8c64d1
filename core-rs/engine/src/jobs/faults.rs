//! A job that no command runs. It lets a test follow a panic all the way to the daemon.

use super::{Job, Table};
use serde::Deserialize;
use starpipe_frame::{Context, Result};
use ts_rs::TS;

pub fn declare(table: &mut impl Table) {
    table.add::<Panic>("panic");
}

/// Panics in one branch of parallel work.
#[derive(Deserialize, TS)]
pub struct Panic {
    message: String,
}

impl Job for Panic {
    type Output = ();

    fn run(self, context: &Context) -> Result<()> {
        let (checked, ()) = rayon::join(|| context.check(), || panic!("{}", self.message));
        checked
    }
}
