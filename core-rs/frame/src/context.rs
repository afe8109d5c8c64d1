//! What every part of a job is given.

use crate::{Monitor, Pass, Result, ledger};
use starpipe_kernels::Level;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// The SIMD level, the memory and the monitor of one job.
#[derive(Clone)]
pub struct Context {
    /// The SIMD instructions that kernels use.
    pub level: Level,
    /// The bytes that the user lets a job hold at once.
    pub budget: usize,
    /// The bytes to plan tiles and caches with: the budget, or the room in the [`ledger`] if that was less at the start.
    pub memory: usize,
    monitor: Arc<Monitor>,
}

impl Context {
    /// A context with a budget in bytes, and the best SIMD level of this processor.
    pub fn new(budget: usize, monitor: Arc<Monitor>) -> Self {
        Self { level: starpipe_kernels::best_level(), budget, memory: budget, monitor }
    }

    /// What each worker may hold in tiles. Masters and a result in memory take the other half of the memory.
    pub fn memory_per_thread(&self) -> usize {
        self.memory / 2 / rayon::current_num_threads()
    }

    /// Refuses work that would hold more than the budget at once. It reserves nothing: see [`ledger::reserve`].
    pub fn require_memory(&self, bytes: usize) -> Result<()> {
        if bytes > self.budget { Err(ledger::lacking(bytes - self.budget)) } else { Ok(()) }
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
