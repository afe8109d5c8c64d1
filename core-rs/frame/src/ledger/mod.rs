//! One account of the large allocations of the whole process, which all jobs and sessions share.
//!
//! Two figures govern memory:
//!
//! - The **limit** is what the machine or the container has room for. The ledger refuses what would pass it.
//! - A job's **budget** is what its user wants it to take. The job plans its tiles and caches within
//!   [`Context::memory`](crate::Context::memory). An image that must be whole may exceed it, up to the limit.
//!
//! How to allocate something whose size grows with an image:
//!
//! - Pixels go in a [`Buffer`](crate::buffer::Buffer) or an [`Image`](crate::image::Image), which enter themselves.
//! - Other values go in a vector from [`vec()`].
//! - Before a library or a kernel allocates for itself, [`reserve`] what it will take.
//!
//! None of these waits: a worker that waited could hold the very memory that it waits for. A job that is refused gives
//! everything back, and [`run_job`] runs it again when the other jobs have ended.

mod heap;
pub(crate) mod pages;
mod share;
mod turns;

use crate::{Error, Result, lock};
use pages::Pages;
pub use share::{Portion, Share};
use std::ops::{Deref, DerefMut};
use std::sync::Mutex;
pub use turns::run_job;

/// Idle pages may always take this fraction of the budgets. Without it, a job beside an image that exceeds the budget
/// would map fresh pages for every tile.
const IDLE_BUDGET_DIVISOR: usize = 4;

/// Idle pages that are kept for the next job: enough for a colour image of 50 megapixels.
const KEPT_IDLE_BYTES: usize = 640 << 20;

static LEDGER: Mutex<Ledger> =
    Mutex::new(Ledger { limit: usize::MAX, used: 0, idle: Vec::new(), budgets: Vec::new(), refusals: 0 });

/// All sizes are in bytes.
struct Ledger {
    limit: usize,
    /// The sum of all reservations.
    used: usize,
    /// Pages that wait to be used again, the longest unused first.
    idle: Vec<Pages>,
    /// The budget of each running job.
    budgets: Vec<usize>,
    /// How many reservations have been refused so far.
    refusals: u64,
}

impl Ledger {
    fn room(&self) -> usize {
        self.limit.saturating_sub(self.used)
    }

    fn idle_bytes(&self) -> usize {
        self.idle.iter().map(|pages| pages.len()).sum()
    }

    fn require_room(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.room() {
            self.refusals += 1;
            return Err(lacking(bytes - self.room()));
        }
        Ok(())
    }

    fn reserve(&mut self, bytes: usize) -> Result<Reservation> {
        self.require_room(bytes)?;
        self.used += bytes;
        self.trim_idle(self.idle_allowance());
        Ok(Reservation { bytes })
    }

    /// Idle pages give way to the limit, and to the budgets of the running jobs.
    fn idle_allowance(&self) -> usize {
        let budget = self.budgets.iter().copied().reduce(usize::saturating_add).unwrap_or(usize::MAX);
        let within_budget = budget.saturating_sub(self.used).max(budget / IDLE_BUDGET_DIVISOR);
        within_budget.min(self.room())
    }

    /// Gives idle pages back to the system, the longest unused first, until at most `allowance` bytes are left.
    fn trim_idle(&mut self, allowance: usize) {
        let mut idle_bytes = self.idle_bytes();
        while idle_bytes > allowance {
            idle_bytes -= self.idle.remove(0).len();
        }
    }
}

/// The refusal for want of `bytes`. Users are told whole megabytes, and must not be told 0.
pub(crate) fn lacking(bytes: usize) -> Error {
    Error::Memory(bytes.checked_next_multiple_of(1 << 20).unwrap_or(bytes))
}

/// Gives back the idle pages that the next job is unlikely to want. Call it after dropping an image between jobs.
pub fn trim() {
    lock(&LEDGER).trim_idle(KEPT_IDLE_BYTES);
}

/// Sets the bytes that all reservations together may take. Those that exist stay, even if they exceed it.
pub fn set_limit(bytes: usize) {
    let mut ledger = lock(&LEDGER);
    ledger.limit = bytes;
    let room = ledger.room();
    ledger.trim_idle(room);
}

/// The bytes that are reserved, and those that are idle in the pool.
pub fn held() -> usize {
    let ledger = lock(&LEDGER);
    ledger.used + ledger.idle_bytes()
}

/// The bytes that could be reserved now. Idle pages count as room, because they are given back first.
pub fn room() -> usize {
    lock(&LEDGER).room()
}

/// Refuses at once if `bytes` could not be reserved now. It spares the work that would come before the allocation.
pub fn require_room(bytes: usize) -> Result<()> {
    lock(&LEDGER).require_room(bytes)
}

/// Enters `bytes` in the ledger, or fails with [`Error::Memory`] and the bytes that are lacking.
pub fn reserve(bytes: usize) -> Result<Reservation> {
    lock(&LEDGER).reserve(bytes)
}

/// A vector of `length` copies of `value` that is entered in the ledger. It must not grow.
pub fn vec<T: Clone>(value: T, length: usize) -> Result<Reserved<Vec<T>>> {
    let reservation = reserve(length.saturating_mul(size_of::<T>()))?;
    Ok(reservation.attach(vec![value; length]))
}

/// Bytes that are entered in the ledger until this is dropped.
#[must_use = "the bytes are given back when the reservation is dropped"]
#[derive(Debug, Default)]
pub struct Reservation {
    bytes: usize,
}

impl Reservation {
    /// Adds `bytes`, for something that grows.
    pub fn grow(&mut self, bytes: usize) -> Result<()> {
        let mut more = reserve(bytes)?;
        self.bytes += std::mem::take(&mut more.bytes);
        Ok(())
    }

    /// Makes the reservation last as long as the value that it was made for.
    pub fn attach<T>(self, value: T) -> Reserved<T> {
        Reserved { value, _reservation: self }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if self.bytes > 0 {
            lock(&LEDGER).used -= self.bytes;
        }
    }
}

/// A value with the reservation for its memory.
#[derive(Debug, Default)]
pub struct Reserved<T> {
    value: T,
    _reservation: Reservation,
}

impl<T> Deref for Reserved<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Reserved<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}
