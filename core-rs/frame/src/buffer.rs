//! Memory for pixels.

use crate::Result;
use crate::ledger::Reservation;
use crate::ledger::pages::{self, Pages};
use std::ops::{Deref, DerefMut};

/// Page-aligned `f32`s that are entered in the [ledger](crate::ledger). Dropping it puts its pages in a pool.
pub struct Buffer {
    /// `None` only while it is being dropped.
    pages: Option<Pages>,
    reservation: Reservation,
    length: usize,
}

impl Buffer {
    /// `length` samples, which hold whatever their last user left in them. It fails if the ledger has no room.
    pub fn new(length: usize) -> Result<Self> {
        let (pages, reservation) = pages::take(length.saturating_mul(size_of::<f32>()))?;
        Ok(Self { pages: Some(pages), reservation, length })
    }

    /// The same memory, for reading and writing files.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(self)
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(pages) = self.pages.take() {
            pages::give_back(pages, std::mem::take(&mut self.reservation));
        }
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
