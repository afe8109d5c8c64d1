//! What a job's workers share with whoever watches it: progress, the cancel flag, and when to give way.

use crate::{Error, Result, lock};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A job that gives way rests for [`REST_MS`] of each period and works in the remainder. So it cannot starve, and a
/// job that waits for its lock or its memory cannot deadlock.
const PERIOD_MS: u64 = 200;
const REST_MS: u64 = 160;

#[derive(Default)]
pub(crate) struct Counter {
    pub done: AtomicUsize,
    pub total: AtomicUsize,
}

impl Counter {
    /// `None` while no work is announced.
    fn fraction(&self) -> Option<f64> {
        let total = self.total.load(Relaxed);
        (total > 0).then(|| (self.done.load(Relaxed) as f64 / total as f64).min(1.0))
    }
}

/// Watches and steers one job. It acts at the job's checkpoints, which its workers pass once a tile.
pub struct Monitor {
    /// The work that the job has announced as a whole.
    pub(crate) work: Counter,
    /// The work of the running [`Pass`].
    pass: Counter,
    in_pass: AtomicBool,
    cancelled: AtomicBool,
    checkpoints: AtomicUsize,
    /// The job is cancelled once it has passed this many checkpoints.
    checkpoint_limit: AtomicUsize,
    created: Instant,
    /// Mirrors `give_way_until`, so that the usual checkpoint takes no lock.
    giving_way: AtomicBool,
    give_way_until: Mutex<Option<Instant>>,
    woken: Condvar,
}

impl Default for Monitor {
    fn default() -> Self {
        Self {
            work: Counter::default(),
            pass: Counter::default(),
            in_pass: AtomicBool::new(false),
            cancelled: AtomicBool::new(false),
            checkpoints: AtomicUsize::new(0),
            checkpoint_limit: AtomicUsize::new(usize::MAX),
            created: Instant::now(),
            giving_way: AtomicBool::new(false),
            give_way_until: Mutex::new(None),
            woken: Condvar::new(),
        }
    }
}

impl Monitor {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
        self.give_way(None);
    }

    /// Cancels the job once it has passed `checkpoints`. A test can thus stop it midway without racing it.
    pub fn cancel_after(&self, checkpoints: usize) {
        self.checkpoint_limit.store(checkpoints, Relaxed);
    }

    /// From 0 to 1: of the whole job if it has announced its work, and otherwise of its latest pass.
    pub fn progress(&self) -> f64 {
        self.work.fraction().or_else(|| self.pass.fraction()).unwrap_or(0.0)
    }

    /// Makes the job leave most of the CPU to others until that time. `None` lets it go on at once.
    pub fn give_way(&self, until: Option<Instant>) {
        let mut current = lock(&self.give_way_until);
        *current = until;
        self.giving_way.store(until.is_some(), Relaxed);
        self.woken.notify_all();
    }

    pub(crate) fn checkpoint(&self) -> Result<()> {
        if self.giving_way.load(Relaxed) {
            self.rest();
        }
        let passed = self.checkpoints.fetch_add(1, Relaxed);
        if self.cancelled.load(Relaxed) || passed >= self.checkpoint_limit.load(Relaxed) {
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    /// Waits for at most the resting part of the current period.
    fn rest(&self) {
        let until = lock(&self.give_way_until);
        let now = Instant::now();
        let remaining = until.map_or(Duration::ZERO, |until| until.saturating_duration_since(now));
        if remaining.is_zero() {
            self.giving_way.store(false, Relaxed);
            return;
        }
        let into_period_ms = (now - self.created).as_millis() as u64 % PERIOD_MS;
        let rest = Duration::from_millis(REST_MS.saturating_sub(into_period_ms)).min(remaining);
        let must_rest = |until: &mut Option<Instant>| until.is_some() && !self.cancelled.load(Relaxed);
        drop(self.woken.wait_timeout_while(until, rest, must_rest).unwrap_or_else(PoisonError::into_inner));
    }

    pub(crate) fn begin_pass(&self, work: usize) -> Pass<'_> {
        let outermost = !self.in_pass.swap(true, Relaxed);
        if outermost {
            self.pass.done.store(0, Relaxed);
            self.pass.total.store(work, Relaxed);
        }
        Pass { monitor: self, outermost }
    }
}

/// A stretch of work whose length is known to the code that does it, but not to the job, such as a filter's
/// iterations. It is the progress of a job that announces no work of its own. A pass inside another is not shown.
pub struct Pass<'a> {
    monitor: &'a Monitor,
    outermost: bool,
}

impl Pass<'_> {
    /// Publishes work that is done, and is a checkpoint.
    pub fn advance(&self, work: usize) -> Result<()> {
        if self.outermost {
            self.monitor.pass.done.fetch_add(work, Relaxed);
        }
        self.monitor.checkpoint()
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        if self.outermost {
            self.monitor.in_pass.store(false, Relaxed);
        }
    }
}
