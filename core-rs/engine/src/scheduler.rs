//! Runs jobs side by side, and lets new ones go ahead of long ones.
//!
//! Each running job has a pool of threads to itself, so it never waits in a queue behind another job's tiles. Nobody
//! has to say which jobs are short: every job gets a head start, in which those that have been running for a while
//! rest at their checkpoints. A short job ends within its head start. Long ones then share the CPU evenly.

use rayon::{ThreadPool, ThreadPoolBuilder};
use starpipe_frame::{Context, Error, Monitor, Result, lock};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// Enough to measure or to live-stack a frame on a small computer.
const HEAD_START: Duration = Duration::from_secs(1);
/// A job gives way only to those that began this much later, so that short jobs do not hold each other up.
const LONG_JOB: Duration = Duration::from_millis(250);
/// Pools that are kept for later jobs. A command runs at most four jobs at once.
const IDLE_POOLS: usize = 4;
const STACK_BYTES: usize = 8 << 20;

struct Running {
    started: Instant,
    monitor: Arc<Monitor>,
}

static RUNNING: Mutex<Vec<Running>> = Mutex::new(Vec::new());
/// The most recently used one is last.
static IDLE: Mutex<Vec<ThreadPool>> = Mutex::new(Vec::new());

/// Does `work` on `threads` threads, and waits for it. A panic becomes its error.
pub fn run<T: Send>(threads: usize, context: &Context, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = take_pool(threads)?;
    let monitor = context.monitor();
    change_running(|running| running.push(Running { started: Instant::now(), monitor: monitor.clone() }));
    let outcome = catch_unwind(AssertUnwindSafe(|| pool.install(work)));
    change_running(|running| running.retain(|job| !Arc::ptr_eq(&job.monitor, monitor)));
    // A frame that outlives its job still has the job's monitor.
    monitor.give_way(None);
    return_pool(pool);
    outcome.unwrap_or_else(|panic| Err(Error::Panic(panic_text(&*panic).into())))
}

/// Changes the list, and tells each job how long it now has to give way.
fn change_running(change: impl FnOnce(&mut Vec<Running>)) {
    let mut running = lock(&RUNNING);
    change(&mut running);
    let Some(newest) = running.iter().map(|job| job.started).max() else { return };
    for job in running.iter() {
        let is_long = job.started + LONG_JOB <= newest;
        job.monitor.give_way(is_long.then_some(newest + HEAD_START));
    }
}

fn take_pool(threads: usize) -> Result<ThreadPool> {
    let mut idle = lock(&IDLE);
    if let Some(position) = idle.iter().rposition(|pool| pool.current_num_threads() == threads) {
        return Ok(idle.remove(position));
    }
    drop(idle);
    let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    pool.map_err(|error| Error::Invalid(format!("cannot start {threads} threads: {error}")))
}

fn return_pool(pool: ThreadPool) {
    let mut idle = lock(&IDLE);
    idle.push(pool);
    if idle.len() > IDLE_POOLS {
        idle.remove(0);
    }
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown")
}
