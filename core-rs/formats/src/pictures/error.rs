use std::fmt::Display;
use std::io;

pub type Result<T> = std::result::Result<T, Error>;

/// Each message follows the name of a file.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(io::Error),
    #[error("cut short")]
    CutShort,
    #[error("damaged or cut short: {0}")]
    Damaged(String),
    /// Beyond what the format, this program or the memory allows.
    #[error("{0}")]
    Refused(String),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::CutShort } else { Self::Io(error) }
    }
}

pub(crate) fn damaged(reason: impl Display) -> Error {
    Error::Damaged(reason.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
}

pub(crate) fn refused(reason: impl Display) -> Error {
    Error::Refused(reason.to_string())
}

pub(crate) fn unsupported(what: impl Display) -> Error {
    Error::Refused(format!("{what} is not supported"))
}
