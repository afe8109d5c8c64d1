//! A file that is read a piece at a time, over a long while.

use starpipe_frame::{Error, Result};
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A file as it was at one moment: reading it after it has changed is an error.
///
/// It is opened anew for each tile, so a stack of any size needs only one descriptor for each thread. It is read and
/// not mapped, so a file that is cut short meanwhile gives an error and not a signal.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pinned {
    /// The file's path.
    pub path: PathBuf,
    /// Its length in bytes.
    pub length: u64,
    modified: Option<SystemTime>,
    inode: u64,
}

impl Pinned {
    /// Notes the present state of a regular file.
    pub fn new(path: &Path) -> Result<Self> {
        let metadata = std::fs::metadata(path).map_err(Error::io(path))?;
        // Opening a pipe would wait for a writer.
        if !metadata.is_file() {
            return Err(Error::file(path, "not a regular file"));
        }
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(&metadata);
        #[cfg(not(unix))]
        let inode = 0;
        Ok(Self { path: path.into(), length: metadata.len(), modified: metadata.modified().ok(), inode })
    }

    /// Opens the file, if its length and time are still the same.
    pub fn open(&self) -> Result<File> {
        let file = File::open(&self.path).map_err(Error::io(&self.path))?;
        let same = |now: Metadata| (now.len(), now.modified().ok()) == (self.length, self.modified);
        if !same(file.metadata().map_err(Error::io(&self.path))?) {
            return Err(self.error("changed while it was being read"));
        }
        Ok(file)
    }

    /// An error that names this file.
    pub fn error(&self, reason: impl Into<String>) -> Error {
        Error::file(&self.path, reason)
    }

    /// The error for a file of `found` bytes that should have `needed`.
    pub fn cut_short(&self, found: u64, needed: u64) -> Error {
        self.error(format!("cut short: {found} bytes where {needed} are needed"))
    }
}
