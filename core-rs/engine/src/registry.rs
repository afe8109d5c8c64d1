//! Things that outlive a job. The daemon holds a [`Handle`] to each, and disposes of it when it is done.
//!
//! A job makes its handles last, after everything that can fail. Otherwise the daemon would never learn of them.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use starpipe_frame::image::Image;
use starpipe_frame::{Error, Result, lock};
use std::any::Any;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use ts_rs::{Config, TS};

type Entries = BTreeMap<u32, Arc<dyn Any + Send + Sync>>;

static ENTRIES: Mutex<Entries> = Mutex::new(BTreeMap::new());
static NEXT_ID: AtomicU32 = AtomicU32::new(1);

/// What can be kept between jobs.
pub trait Kept: Any + Send + Sync {
    /// Tells its handles from others in TypeScript, as in `Handle<"image">`.
    const KIND: &'static str;
}

impl Kept for Image {
    const KIND: &'static str = "image";
}

impl<T: Kept> Kept for Mutex<T> {
    const KIND: &'static str = T::KIND;
}

/// Stands for a kept value in the input or output of a job.
pub struct Handle<T> {
    id: u32,
    kept: PhantomData<fn() -> T>,
}

impl<T: Kept> Handle<T> {
    /// Keeps `value` until the daemon disposes of the handle.
    pub fn new(value: T) -> Self {
        Self::register(Arc::new(value))
    }

    /// A second handle to a kept value, which stays until both are disposed of.
    pub fn share(id: u32) -> Result<Self> {
        Ok(Self::register(get(id)?))
    }

    /// Keeps a value that has other owners too.
    pub fn register(value: Arc<T>) -> Self {
        let id = NEXT_ID.fetch_add(1, Relaxed);
        lock(&ENTRIES).insert(id, value);
        Self::with_id(id)
    }

    fn with_id(id: u32) -> Self {
        Self { id, kept: PhantomData }
    }

    /// What a recipe knows the value by.
    pub fn id(&self) -> u32 {
        self.id
    }

    pub fn get(&self) -> Result<Arc<T>> {
        get(self.id)
    }

    /// Jobs that have the old value go on with it. A handle that has been disposed of stays empty.
    pub fn replace(&self, value: T) {
        let old = lock(&ENTRIES).get_mut(&self.id).map(|entry| std::mem::replace(entry, Arc::new(value)));
        // Freeing an image takes a while, so it is done outside the lock.
        drop(old);
    }
}

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Handle<T> {}

/// A handle in JSON. The daemon finds the handles in a job's output by the field `handle`.
#[derive(Serialize, Deserialize)]
struct HandleJson {
    handle: String,
    id: u32,
}

impl<T: Kept> Serialize for Handle<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        HandleJson { handle: T::KIND.into(), id: self.id }.serialize(serializer)
    }
}

impl<'de, T: Kept> Deserialize<'de> for Handle<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        Ok(Self::with_id(HandleJson::deserialize(deserializer)?.id))
    }
}

/// The TypeScript type of all handles.
pub const HANDLE_DECLARATION: &str =
    "export interface Handle<Kind extends string> extends Disposable { readonly handle: Kind; readonly id: number }\n";

impl<T: Kept> TS for Handle<T> {
    type WithoutGenerics = Self;
    type OptionInnerType = Self;

    fn name(_: &Config) -> String {
        format!("Handle<{:?}>", T::KIND)
    }

    fn inline(config: &Config) -> String {
        Self::name(config)
    }
}

/// The value that a recipe or a handle knows by `id`.
pub fn get<T: Any + Send + Sync>(id: u32) -> Result<Arc<T>> {
    let entry = lock(&ENTRIES).get(&id).cloned();
    let value = entry.and_then(|entry| entry.downcast().ok());
    value.ok_or_else(|| Error::Invalid("the image is no longer in memory".into()))
}

/// Frees the value once no job uses it. Releasing it again does nothing.
pub fn release(id: u32) {
    let entry = lock(&ENTRIES).remove(&id);
    drop(entry);
}

/// How many handles have not been disposed of.
pub fn count() -> usize {
    lock(&ENTRIES).len()
}
