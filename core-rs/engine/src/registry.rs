//! Things that outlive a job, known to the daemon by a number. Releasing one frees it once no job uses it.

use starpipe_frame::lock;
use starpipe_frame::{Error, Result};
use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

type Entries = BTreeMap<u32, Arc<dyn Any + Send + Sync>>;

static ENTRIES: Mutex<Entries> = Mutex::new(BTreeMap::new());
static NEXT_ID: AtomicU32 = AtomicU32::new(1);

pub fn keep(value: impl Any + Send + Sync) -> u32 {
    let id = NEXT_ID.fetch_add(1, Relaxed);
    replace(id, value);
    id
}

/// Jobs that have the old value go on with it.
pub fn replace(id: u32, value: impl Any + Send + Sync) {
    lock(&ENTRIES).insert(id, Arc::new(value));
}

pub fn get<T: Any + Send + Sync>(id: u32) -> Result<Arc<T>> {
    let entry = lock(&ENTRIES).get(&id).cloned();
    entry.and_then(|entry| entry.downcast().ok()).ok_or_else(gone)
}

/// A second number for the same thing, which stays until both are released.
pub fn share(id: u32) -> Result<u32> {
    let mut entries = lock(&ENTRIES);
    let (entry, second) = (entries.get(&id).ok_or_else(gone)?.clone(), NEXT_ID.fetch_add(1, Relaxed));
    entries.insert(second, entry);
    Ok(second)
}

fn gone() -> Error {
    Error::Invalid("the image is no longer in memory".into())
}

pub fn release(id: u32) {
    lock(&ENTRIES).remove(&id);
}
