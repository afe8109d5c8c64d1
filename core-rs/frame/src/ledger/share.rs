//! Keeps one use of memory, such as a cache, within its part of the budget.

use super::turns::wait_until;
use crate::{Context, Result, lock};
use std::sync::{Condvar, Mutex};

/// The bytes that one use of memory takes in the whole process.
///
/// A share only counts. What is counted is entered in the ledger as usual, by its buffer or its reservation.
#[derive(Default)]
pub struct Share {
    taken: Mutex<usize>,
    freed: Condvar,
}

impl Share {
    /// A share of which nothing is taken.
    pub const fn new() -> Self {
        Self { taken: Mutex::new(0), freed: Condvar::new() }
    }

    /// The bytes of all portions.
    pub fn taken(&self) -> usize {
        *lock(&self.taken)
    }

    /// Counts `bytes`, however much is taken.
    pub fn take(&'static self, bytes: usize) -> Portion {
        *lock(&self.taken) += bytes;
        Portion { share: self, bytes }
    }

    /// Counts `bytes` if the share then stays within `allowance`.
    pub fn try_take(&'static self, bytes: usize, allowance: usize) -> Option<Portion> {
        let mut taken = lock(&self.taken);
        *taken = taken.checked_add(bytes).filter(|&total| total <= allowance)?;
        Some(Portion { share: self, bytes })
    }

    /// Waits until `bytes` more fit both `allowance` and the ledger, or until nothing else is taken. Cancelling the
    /// job ends the wait.
    ///
    /// The caller may be one of a job's workers. So whoever holds a portion of this share must be able to finish
    /// without the other workers, and without a second portion.
    pub fn take_in_turn(&'static self, bytes: usize, allowance: usize, context: &Context) -> Result<Portion> {
        let fits = |taken: &usize| *taken == 0 || taken.saturating_add(bytes) <= allowance.min(super::room());
        *wait_until(&self.taken, &self.freed, context, fits)? += bytes;
        Ok(Portion { share: self, bytes })
    }
}

/// Bytes that count towards a [`Share`] until this is dropped.
#[must_use = "the bytes stop counting when the portion is dropped"]
pub struct Portion {
    share: &'static Share,
    bytes: usize,
}

impl Drop for Portion {
    fn drop(&mut self) {
        *lock(&self.share.taken) -= self.bytes;
        self.share.freed.notify_all();
    }
}
