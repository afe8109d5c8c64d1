//! Keeps other processes from taking a folder. The system frees the lock when its process ends, however that happens.

use crate::jobs::Job;
use crate::registry::{Handle, Kept};
use serde::Deserialize;
use starpipe_frame::{Context, Result};
use std::fs::{File, TryLockError};
use std::path::PathBuf;
use ts_rs::TS;

/// Holds the lock until it is dropped. It is empty on a file system that has no locks.
pub struct FolderLock {
    _file: Option<File>,
}

impl Kept for FolderLock {
    const KIND: &'static str = "folderLock";
}

/// Locks a folder. It gives nothing if another holds the lock.
#[derive(Deserialize, TS)]
pub struct LockFolder {
    folder: PathBuf,
    /// The file that is made and locked where a folder itself cannot be, as on Windows and NFS.
    fallback: PathBuf,
}

impl Job for LockFolder {
    type Output = Option<Handle<FolderLock>>;

    fn run(self, _: &Context) -> Result<Self::Output> {
        let lock = |opened: std::io::Result<File>| {
            let file = opened.map_err(TryLockError::Error)?;
            file.try_lock().map(|()| file)
        };
        let locked = match lock(File::open(&self.folder)) {
            Err(TryLockError::Error(_)) => {
                lock(File::options().write(true).create(true).truncate(false).open(&self.fallback))
            }
            decided => decided,
        };
        Ok(match locked {
            Err(TryLockError::WouldBlock) => None,
            other => Some(Handle::new(FolderLock { _file: other.ok() })),
        })
    }
}
