use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

/// Each message is shown to the user as it is, so it names the file or argument and the cause.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: std::io::Error },
    /// A file that is damaged, or of a kind that cannot be read.
    #[error("{}: {reason}", path.display())]
    File { path: PathBuf, reason: String },
    /// A job that cannot be done as asked.
    #[error("{0}")]
    Invalid(String),
    #[error("out of memory: {} MB more were needed", .0 >> 20)]
    Memory(usize),
    #[error("cancelled")]
    Cancelled,
    #[error("internal error: {0}")]
    Panic(String),
}

impl Error {
    pub fn io(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |source| Self::Io { path: path.into(), source }
    }

    pub fn file(path: &Path, reason: impl Into<String>) -> Self {
        Self::File { path: path.into(), reason: reason.into() }
    }
}
