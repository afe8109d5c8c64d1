use crate::{Error, Result};
use starpipe_kernels::Level;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// Shared between a job's workers and whoever watches it.
#[derive(Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Monitor {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// From 0 to 1.
    pub fn progress(&self) -> f64 {
        (self.done.load(Relaxed) as f64 / self.total.load(Relaxed).max(1) as f64).min(1.0)
    }
}

#[derive(Clone)]
pub struct Context {
    pub level: Level,
    /// The bytes of pixels that the job may hold at once.
    pub memory: usize,
    monitor: Arc<Monitor>,
}

impl Context {
    pub fn new(memory: usize, monitor: Arc<Monitor>) -> Self {
        Self { level: starpipe_kernels::best_level(), memory, monitor }
    }

    /// What each worker may hold in tiles. Masters and a result in memory take the other half of the budget.
    pub fn memory_per_thread(&self) -> usize {
        self.memory / 2 / rayon::current_num_threads()
    }

    /// Refuses work that would hold more than the budget at once.
    pub fn require_memory(&self, bytes: usize) -> Result<()> {
        if bytes > self.memory { Err(Error::Memory(bytes - self.memory)) } else { Ok(()) }
    }

    /// Announces work, in the same unit as [`Self::advance`].
    pub fn expect(&self, work: usize) {
        self.monitor.total.fetch_add(work, Relaxed);
    }

    /// Called once a tile: publishes its work, and is where a cancelled job stops.
    pub fn advance(&self, work: usize) -> Result<()> {
        self.monitor.done.fetch_add(work, Relaxed);
        self.check()
    }

    pub fn check(&self) -> Result<()> {
        if self.monitor.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}
