//! Enters what codecs allocate in the memory ledger.

use crate::pictures::Result;
use starpipe_frame::ledger::{self, Reservation};
use std::io;

/// Reserves `bytes`. A refusal travels as an I/O error, which [`starpipe_frame::Error::io`] unwraps.
pub(crate) fn reserve(bytes: usize) -> Result<Reservation> {
    Ok(ledger::reserve(bytes).map_err(io::Error::other)?)
}
