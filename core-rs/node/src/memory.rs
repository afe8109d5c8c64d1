//! Lets the daemon, which knows the machine and its container, set the limit of the memory ledger.

use napi_derive::napi;
use starpipe_frame::ledger;

/// Sets the bytes that the large allocations of all jobs together may take.
#[napi]
pub fn set_memory_limit(bytes: f64) {
    ledger::set_limit(bytes as usize);
}

/// The bytes that the ledger holds, in use or idle.
#[napi]
pub fn memory_held() -> f64 {
    ledger::held() as f64
}
