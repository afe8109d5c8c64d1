use crate::{Error, Monitor, Pass, Result};
use starpipe_kernels::Level;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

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
        self.monitor.work.total.fetch_add(work, Relaxed);
    }

    /// Called once a tile: publishes its work, and is where a cancelled job stops.
    pub fn advance(&self, work: usize) -> Result<()> {
        self.monitor.work.done.fetch_add(work, Relaxed);
        self.check()
    }

    /// Begins a pass of `work` units, which lasts until it is dropped.
    pub fn pass(&self, work: usize) -> Pass<'_> {
        self.monitor.begin_pass(work)
    }

    /// A checkpoint: a cancelled job stops here, and a long one gives way to short ones.
    pub fn check(&self) -> Result<()> {
        self.monitor.checkpoint()
    }

    pub fn monitor(&self) -> &Arc<Monitor> {
        &self.monitor
    }
}
