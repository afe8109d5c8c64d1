//! The engine's whole interface: named jobs that take and give JSON, and the TypeScript types of both.

mod astrometry;
mod calibration;
mod comet;
mod correlation;
mod faults;
mod files;
mod finishing;
mod fourier;
mod images;
mod judge;
mod live;
mod lucky;
mod measure;
mod photometry;
mod pictures;
mod plots;
mod preview;
mod profiles;
mod register;
mod sky;
mod spatial;
mod stack;
mod stars;
mod tones;
mod trails;
mod typescript;

use crate::{registry, scheduler};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use starpipe_frame::{Context, Error, Result, ledger};
use starpipe_steps::Step;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::LazyLock;
use ts_rs::TS;

/// A job that has run out of memory is tried again on one thread, planning with this fraction of the memory.
const FRUGAL_MEMORY_DIVISOR: usize = 4;

pub trait Job: DeserializeOwned + TS + 'static {
    type Output: Serialize + TS + 'static;

    /// A job that runs out of memory may be run again, so it must change nothing before its last large allocation,
    /// except to create its [`Self::new_files`].
    fn run(self, context: &Context) -> Result<Self::Output>;

    /// The files that the job creates.
    fn new_files(&self) -> Vec<PathBuf> {
        Vec::new()
    }
}

/// Takes note of each job, under the name that the daemon calls it by.
pub trait Table {
    fn add<J: Job>(&mut self, name: &'static str);
}

fn declare_all<T: Table + Default>() -> T {
    let mut table = T::default();
    astrometry::declare(&mut table);
    calibration::declare(&mut table);
    comet::declare(&mut table);
    correlation::declare(&mut table);
    faults::declare(&mut table);
    files::declare(&mut table);
    finishing::declare(&mut table);
    fourier::declare(&mut table);
    images::declare(&mut table);
    judge::declare(&mut table);
    live::declare(&mut table);
    lucky::declare(&mut table);
    measure::declare(&mut table);
    photometry::declare(&mut table);
    pictures::declare(&mut table);
    plots::declare(&mut table);
    preview::declare(&mut table);
    profiles::declare(&mut table);
    register::declare(&mut table);
    sky::declare(&mut table);
    spatial::declare(&mut table);
    stack::declare(&mut table);
    stars::declare(&mut table);
    tones::declare(&mut table);
    trails::declare(&mut table);
    table
}

type Runners = BTreeMap<&'static str, fn(&str, &Context) -> Result<String>>;

impl Table for Runners {
    fn add<J: Job>(&mut self, name: &'static str) {
        self.insert(name, run_as::<J>);
    }
}

fn dispatch(name: &str, input: &str, context: &Context) -> Result<String> {
    static RUNNERS: LazyLock<Runners> = LazyLock::new(declare_all);
    RUNNERS.get(name).ok_or_else(|| Error::Invalid(format!("there is no job called {name}")))?(input, context)
}

/// Declares `Jobs`, which gives each job's input and output, and every type that it mentions.
pub fn typescript() -> String {
    declare_all::<typescript::Declarations>().finish()
}

fn run_as<J: Job>(input: &str, context: &Context) -> Result<String> {
    let invalid = |error: serde_json::Error| {
        let step = serde_json::from_str(input).ok().and_then(|json| faulty_step(&json));
        let reason = step.map_or(error.to_string(), |kind| format!("the step {kind} is unknown or incomplete"));
        Error::Invalid(format!("malformed job or recipe: {reason}"))
    };
    let job = serde_json::from_str::<J>(input).map_err(invalid)?;
    serde_json::to_string(&run_repeatably(job, context)?).map_err(invalid)
}

/// If the job runs out of memory, removes the files that it has begun, so that a second run can create them.
fn run_repeatably<J: Job>(job: J, context: &Context) -> Result<J::Output> {
    let mut new_files = job.new_files();
    new_files.retain(|path| path.symlink_metadata().is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound));
    let outcome = job.run(context);
    if let Err(Error::Memory(_)) = outcome {
        for path in new_files {
            // The job may not have come to this file.
            let _ = std::fs::remove_file(path);
        }
    }
    outcome
}

/// The kind of the innermost step that cannot be read. Serde does not name it, as the families' steps are untagged.
fn faulty_step(json: &Value) -> Option<String> {
    let inner = match json {
        Value::Array(items) => items.iter().find_map(faulty_step),
        Value::Object(fields) => fields.values().find_map(faulty_step),
        _ => None,
    };
    inner.or_else(|| {
        Some(json["steps"].as_array()?.iter().find(|&step| Step::deserialize(step).is_err())?["kind"].to_string())
    })
}

/// Runs a job on a pool of `threads`, and waits for it. A panic becomes its error.
pub fn run(name: &str, input: &str, threads: usize, context: &Context) -> Result<String> {
    let attempt =
        |threads: usize, context: &Context| scheduler::run(threads, context, || dispatch(name, input, context));
    ledger::run_job(context, |context| match attempt(threads, context) {
        // One thread works on one frame at a time, and a smaller plan keeps less in tiles and caches.
        Err(Error::Memory(_)) => {
            let mut frugal = context.clone();
            frugal.memory /= FRUGAL_MEMORY_DIVISOR;
            attempt(1, &frugal)
        }
        outcome => outcome,
    })
}

/// Frees what a handle stands for, once no job uses it.
pub fn release(id: u32) {
    registry::release(id);
    ledger::trim();
}

/// An error as the daemon gets it: JSON with its kind, its message and its file.
pub fn failure(error: &Error) -> String {
    let path = error.path().map(|path| path.to_string_lossy());
    serde_json::json!({ "kind": error.kind(), "message": error.to_string(), "path": path }).to_string()
}
