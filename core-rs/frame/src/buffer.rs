//! Pixel memory, reused through a pool: a fresh page costs more than the arithmetic done on it.

use crate::{Error, Result};
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard};

const HUGE_PAGE: usize = 2 << 20;
const SMALLEST: usize = 256 << 10;

#[cfg(not(target_family = "wasm"))]
type Pages = memmap2::MmapMut;
#[cfg(target_family = "wasm")]
type Pages = bytemuck::allocation::BoxBytes;

static IDLE: Mutex<Vec<Pages>> = Mutex::new(Vec::new());

fn idle() -> MutexGuard<'static, Vec<Pages>> {
    crate::lock(&IDLE)
}

/// Page-aligned `f32`s, which start with whatever their last user left in them.
pub struct Buffer {
    pages: Option<Pages>,
    length: usize,
}

impl Buffer {
    pub fn new(length: usize) -> Result<Self> {
        let bytes = length.saturating_mul(size_of::<f32>()).max(SMALLEST);
        let pages = match reuse(bytes) {
            Some(pages) => pages,
            None => allocate(bytes)?,
        };
        Ok(Self { pages: Some(pages), length })
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(self)
    }
}

fn reuse(bytes: usize) -> Option<Pages> {
    let mut idle = idle();
    // The most recently used are last, and most likely still in cache.
    if let Some(index) = idle.iter().rposition(|pages| (bytes..=2 * bytes).contains(&pages.len())) {
        return Some(idle.remove(index));
    }
    // The new buffer can serve the users of slightly smaller ones, which would otherwise pile up.
    idle.retain(|pages| !(bytes / 2..bytes).contains(&pages.len()));
    None
}

fn allocate(bytes: usize) -> Result<Pages> {
    let unit = if bytes >= HUGE_PAGE / 2 { HUGE_PAGE } else { SMALLEST };
    let rounded = bytes.checked_next_multiple_of(unit).ok_or(Error::Memory(bytes))?;
    #[cfg(not(target_family = "wasm"))]
    let pages = Pages::map_anon(rounded).map_err(|_| Error::Memory(bytes))?;
    #[cfg(target_family = "wasm")]
    let pages = Pages::from(bytemuck::try_zeroed_slice_box::<f32>(rounded / 4).map_err(|()| Error::Memory(bytes))?);
    #[cfg(target_os = "linux")]
    if rounded >= HUGE_PAGE {
        // Only a hint: a kernel without huge pages refuses it, and small ones serve.
        let _ = pages.advise(memmap2::Advice::HugePage);
    }
    Ok(pages)
}

/// Gives idle memory back to the system, the longest unused first, down to `bytes`.
pub fn trim(bytes: usize) {
    let mut idle = idle();
    while idle.iter().map(|pages| pages.len()).sum::<usize>() > bytes {
        idle.remove(0);
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        idle().extend(self.pages.take());
    }
}

impl Deref for Buffer {
    type Target = [f32];

    #[inline]
    fn deref(&self) -> &[f32] {
        self.pages.as_ref().map_or(&[], |pages| &bytemuck::cast_slice(pages)[..self.length])
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f32] {
        let length = self.length;
        self.pages.as_mut().map_or(&mut [], |pages| &mut bytemuck::cast_slice_mut(pages)[..length])
    }
}
