//! The engine's whole interface: named jobs that take and give JSON, and the TypeScript types of both.

mod calibration;
mod files;
mod images;
mod live;
mod measure;
mod preview;
mod register;
mod stack;
mod typescript;

use crate::registry::lock;
use crate::{Context, Error, Result, buffer};
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use ts_rs::TS;

/// Idle memory that is kept for the next job.
const KEPT_BYTES: usize = 256 << 20;

pub trait Job: DeserializeOwned + TS + 'static {
    type Output: Serialize + TS + 'static;

    fn run(self, context: &Context) -> Result<Self::Output>;
}

macro_rules! jobs {
    ($($name:literal => $job:ty,)*) => {
        fn dispatch(name: &str, input: &str, context: &Context) -> Result<String> {
            match name {
                $($name => run_as::<$job>(input, context),)*
                _ => Err(Error::Invalid(format!("there is no job called {name}"))),
            }
        }

        /// Declares `Jobs`, which gives each job's input and output, and every type that it mentions.
        pub fn typescript() -> String {
            let mut declarations = typescript::Declarations::default();
            $(declarations.add_job::<$job>($name);)*
            declarations.finish()
        }
    };
}

jobs! {
    "describe" => files::Describe,
    "digest" => files::Digest,
    "write" => files::Write,
    "load" => images::Load,
    "release" => images::Release,
    "moments" => measure::MeasureMoments,
    "medians" => measure::MeasureMedians,
    "deviations" => measure::MeasureDeviations,
    "locations" => measure::MeasureLocations,
    "noise" => measure::MeasureNoise,
    "findDefects" => calibration::FindDefects,
    "countDefects" => calibration::CountDefects,
    "fitDark" => calibration::FitDark,
    "levels" => preview::SampleLevels,
    "histogram" => preview::SampleHistogram,
    "preview" => preview::Preview,
    "register" => register::Register,
    "stack" => stack::Stack,
    "liveMasters" => live::LiveMasters,
    "liveMeasure" => live::LiveMeasure,
    "liveMatch" => live::LiveMatch,
    "liveBegin" => live::LiveBegin,
    "liveAdd" => live::LiveAdd,
    "liveSave" => live::LiveSave,
    "liveRestore" => live::LiveRestore,
}

fn run_as<J: Job>(input: &str, context: &Context) -> Result<String> {
    let invalid = |error: serde_json::Error| Error::Invalid(format!("malformed job or recipe: {error}"));
    serde_json::to_string(&serde_json::from_str::<J>(input).map_err(invalid)?.run(context)?).map_err(invalid)
}

/// Runs a job on a pool of `threads`, and waits for it. A panic becomes its error.
pub fn run(name: &str, input: &str, threads: usize, context: &Context) -> Result<String> {
    let pool = pool(threads)?;
    let outcome = catch_unwind(AssertUnwindSafe(|| pool.install(|| dispatch(name, input, context))));
    buffer::trim(KEPT_BYTES.min(context.memory / 8));
    outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::Panic(text.unwrap_or("unknown").into()))
    })
}

fn pool(threads: usize) -> Result<Arc<rayon::ThreadPool>> {
    static POOLS: Mutex<BTreeMap<usize, Arc<rayon::ThreadPool>>> = Mutex::new(BTreeMap::new());
    let mut pools = lock(&POOLS);
    if let Some(pool) = pools.get(&threads) {
        return Ok(pool.clone());
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build();
    let pool = Arc::new(pool.map_err(|error| Error::Invalid(format!("cannot start {threads} threads: {error}")))?);
    pools.insert(threads, pool.clone());
    Ok(pool)
}
