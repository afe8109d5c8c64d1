//! Jobs run side by side while memory allows, and take turns when it does not.

use super::{KEPT_IDLE_BYTES, LEDGER, heap};
use crate::{Context, Error, Result, lock};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How soon a waiting job notices that it is cancelled.
const CANCEL_POLL: Duration = Duration::from_millis(20);
/// Between jobs, idle pages take at most this fraction of the last job's memory.
const KEPT_IDLE_DIVISOR: usize = 8;
/// With less memory than this, what the C library keeps of freed vectors matters.
const AMPLE_BYTES: usize = 1 << 30;
/// A job plans with at least this much, however full the ledger is. Smaller tiles would save next to nothing.
const LEAST_PLAN_BYTES: usize = 8 << 20;

static JOBS: Mutex<Jobs> = Mutex::new(Jobs { running: 0, started: 0, one_runs_alone: false });
static JOB_ENDED: Condvar = Condvar::new();

struct Jobs {
    running: usize,
    /// How many have started so far.
    started: u64,
    one_runs_alone: bool,
}

/// Runs a job, with a context whose memory is cut to the room that the ledger has.
///
/// If the ledger refuses it while other jobs run, it waits for them to end and runs once more, alone. So a job that
/// fails with [`Error::Memory`] must leave nothing changed. A waiting job holds no memory, so no two jobs can wait for
/// each other. A job must not call this itself.
pub fn run_job<T>(context: &Context, job: impl Fn(&Context) -> Result<T>) -> Result<T> {
    let first = Turn::begin(context, false)?;
    match job(&first.context) {
        Err(Error::Memory(lacking)) if first.may_fit_alone(lacking) => drop(first),
        outcome => return outcome,
    }
    let second = Turn::begin(context, true)?;
    job(&second.context)
}

/// One run of a job.
struct Turn {
    context: Context,
    /// Whether another job was running when this one began.
    began_beside_others: bool,
    /// The counts of started jobs and of refusals when it began.
    started: u64,
    refusals: u64,
}

impl Turn {
    fn begin(context: &Context, alone: bool) -> Result<Self> {
        let may_begin = |jobs: &Jobs| if alone { jobs.running == 0 } else { !jobs.one_runs_alone };
        let mut jobs = wait_until(&JOBS, &JOB_ENDED, context, may_begin)?;
        jobs.running += 1;
        jobs.started += 1;
        jobs.one_runs_alone = alone;

        let mut ledger = lock(&LEDGER);
        let mut context = context.clone();
        context.memory = context.budget.min(ledger.room().max(LEAST_PLAN_BYTES));
        ledger.budgets.push(context.memory);
        if context.memory < AMPLE_BYTES {
            heap::return_freed_memory();
        }
        Ok(Self { context, began_beside_others: jobs.running > 1, started: jobs.started, refusals: ledger.refusals })
    }

    /// Whether other jobs may have held the bytes that this one lacked.
    fn may_fit_alone(&self, lacking: usize) -> bool {
        let had_company = self.began_beside_others || lock(&JOBS).started > self.started;
        let ledger = lock(&LEDGER);
        had_company && ledger.refusals > self.refusals && lacking <= ledger.limit
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut jobs = lock(&JOBS);
        jobs.running -= 1;
        jobs.one_runs_alone = false;

        let mut ledger = lock(&LEDGER);
        if let Some(index) = ledger.budgets.iter().position(|&budget| budget == self.context.memory) {
            ledger.budgets.swap_remove(index);
        }
        // The jobs that still run are using the pool.
        if jobs.running == 0 {
            ledger.trim_idle(KEPT_IDLE_BYTES.min(self.context.memory / KEPT_IDLE_DIVISOR));
        }
        JOB_ENDED.notify_all();
    }
}

/// Locks `mutex` once its value is ready. It fails if the job is cancelled while it waits.
pub(super) fn wait_until<'a, T>(
    mutex: &'a Mutex<T>,
    changed: &Condvar,
    context: &Context,
    is_ready: impl Fn(&T) -> bool,
) -> Result<MutexGuard<'a, T>> {
    let mut value = lock(mutex);
    while !is_ready(&value) {
        context.check()?;
        (value, _) = changed.wait_timeout(value, CANCEL_POLL).unwrap_or_else(PoisonError::into_inner);
    }
    Ok(value)
}
