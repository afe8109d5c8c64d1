//! The pool of pages behind buffers. A fresh page costs more than the arithmetic done on it, so pages are reused.

use super::{LEDGER, Ledger, Reservation};
use crate::{Error, Result, lock};

const HUGE_PAGE_BYTES: usize = 2 << 20;
/// Small buffers all get this size, so that any of them can serve the next.
const SMALLEST_BYTES: usize = 256 << 10;
/// A buffer may get idle pages of up to twice its size, if it wastes at most this fraction of the ledger's room.
const WASTE_DIVISOR: usize = 16;

#[cfg(not(target_family = "wasm"))]
pub type Pages = memmap2::MmapMut;
#[cfg(target_family = "wasm")]
pub type Pages = bytemuck::allocation::BoxBytes;

/// At least `bytes` of pages, from the pool or else from the system.
pub fn take(bytes: usize) -> Result<(Pages, Reservation)> {
    let bytes = bytes.max(SMALLEST_BYTES);
    let unit = if bytes >= HUGE_PAGE_BYTES / 2 { HUGE_PAGE_BYTES } else { SMALLEST_BYTES };
    let rounded = bytes.checked_next_multiple_of(unit).ok_or(Error::Memory(bytes))?;

    let mut ledger = lock(&LEDGER);
    ledger.require_room(rounded)?;
    if let Some(pages) = reuse(&mut ledger, bytes, rounded) {
        ledger.used += pages.len();
        let reservation = Reservation { bytes: pages.len() };
        return Ok((pages, reservation));
    }
    let reservation = ledger.reserve(rounded)?;
    drop(ledger);
    let pages = allocate(rounded).ok_or(Error::Memory(bytes))?;
    Ok((pages, reservation))
}

/// Puts pages in the pool and ends their reservation in one step, so that they are never out of the account.
pub fn give_back(pages: Pages, mut reservation: Reservation) {
    let mut ledger = lock(&LEDGER);
    ledger.used -= std::mem::take(&mut reservation.bytes);
    ledger.idle.push(pages);
}

fn reuse(ledger: &mut Ledger, bytes: usize, rounded: usize) -> Option<Pages> {
    let affordable = rounded + (ledger.room() - rounded) / WASTE_DIVISOR;
    let fitting = bytes..=bytes.saturating_mul(2).min(affordable);
    // The most recently used are last, and most likely still in cache.
    if let Some(index) = ledger.idle.iter().rposition(|pages| fitting.contains(&pages.len())) {
        return Some(ledger.idle.remove(index));
    }
    // The new buffer can serve the users of slightly smaller ones, which would otherwise pile up.
    ledger.idle.retain(|pages| !(bytes / 2..bytes).contains(&pages.len()));
    None
}

#[cfg(not(target_family = "wasm"))]
fn allocate(bytes: usize) -> Option<Pages> {
    let pages = Pages::map_anon(bytes).ok()?;
    #[cfg(target_os = "linux")]
    if bytes >= HUGE_PAGE_BYTES {
        // This is only a hint. A kernel without huge pages refuses it, and small pages serve.
        let _ = pages.advise(memmap2::Advice::HugePage);
    }
    Some(pages)
}

#[cfg(target_family = "wasm")]
fn allocate(bytes: usize) -> Option<Pages> {
    bytemuck::try_zeroed_slice_box::<f32>(bytes / size_of::<f32>()).ok().map(Pages::from)
}
