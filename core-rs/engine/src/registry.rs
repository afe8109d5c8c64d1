use crate::{Error, Result};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

static NEXT_ID: AtomicU32 = AtomicU32::new(1);

/// Things that outlive a job, known to the daemon by a number. Releasing one frees it once no job uses it.
pub struct Registry<T>(Mutex<BTreeMap<u32, Arc<T>>>);

impl<T> Registry<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    pub fn keep(&self, value: T) -> u32 {
        let id = NEXT_ID.fetch_add(1, Relaxed);
        self.entries().insert(id, Arc::new(value));
        id
    }

    pub fn get(&self, id: u32) -> Result<Arc<T>> {
        self.entries().get(&id).cloned().ok_or_else(|| Error::Invalid("the image is no longer in memory".into()))
    }

    pub fn release(&self, id: u32) {
        self.entries().remove(&id);
    }

    fn entries(&self) -> MutexGuard<'_, BTreeMap<u32, Arc<T>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
