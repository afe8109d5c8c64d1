use serde::Serialize;
use std::io;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

/// Each message is shown to the user as it is, so it names the file or argument and the cause.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
    /// A file that is damaged, or of a kind that cannot be read.
    #[error("{}: {reason}", path.display())]
    File { path: PathBuf, reason: String },
    /// A file of our own that a later release wrote. It must not be treated as damaged.
    #[error("{}: version {version} needs a newer Starpipe", path.display())]
    NewerVersion { path: PathBuf, version: u64 },
    /// A job that cannot be done as asked.
    #[error("{0}")]
    Invalid(String),
    #[error("out of memory: {} MB more were needed", .0 >> 20)]
    Memory(usize),
    #[error("cancelled")]
    Cancelled,
    #[error("the core panicked: {0}")]
    Panic(String),
}

/// The names are those of the daemon's `ErrorKind`. Clients match on them, so none is ever renamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ErrorKind {
    NotFound,
    BadFile,
    NewerVersion,
    Io,
    OutOfMemory,
    Cancelled,
    Failed,
    Internal,
}

impl Error {
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Io { source, .. } => match source.kind() {
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => ErrorKind::NotFound,
                io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData => ErrorKind::BadFile,
                io::ErrorKind::OutOfMemory => ErrorKind::OutOfMemory,
                _ => ErrorKind::Io,
            },
            Self::File { .. } => ErrorKind::BadFile,
            Self::NewerVersion { .. } => ErrorKind::NewerVersion,
            Self::Invalid(_) => ErrorKind::Failed,
            Self::Memory { .. } => ErrorKind::OutOfMemory,
            Self::Cancelled => ErrorKind::Cancelled,
            Self::Panic(_) => ErrorKind::Internal,
        }
    }

    /// The file at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Io { path, .. } | Self::File { path, .. } | Self::NewerVersion { path, .. } => Some(path),
            _ => None,
        }
    }

    /// An error of ours that came through a library's reader or writer, wrapped in an [`io::Error`], is unwrapped.
    pub fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| source.downcast::<Self>().unwrap_or_else(|source| Self::Io { path: path.into(), source })
    }

    pub fn file(path: &Path, reason: impl Into<String>) -> Self {
        Self::File { path: path.into(), reason: reason.into() }
    }
}

/// Written out because an [`io::Error`] cannot be cloned. Its copy has the same kind and text.
impl Clone for Error {
    fn clone(&self) -> Self {
        match self {
            Self::Io { path, source } => {
                Self::Io { path: path.clone(), source: io::Error::new(source.kind(), source.to_string()) }
            }
            Self::File { path, reason } => Self::file(path, reason),
            Self::NewerVersion { path, version } => Self::NewerVersion { path: path.clone(), version: *version },
            Self::Invalid(reason) => Self::Invalid(reason.clone()),
            Self::Memory(bytes) => Self::Memory(*bytes),
            Self::Cancelled => Self::Cancelled,
            Self::Panic(text) => Self::Panic(text.clone()),
        }
    }
}
