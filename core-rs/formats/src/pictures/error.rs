//! Why a picture cannot be read or written.

use std::fmt::Display;
use std::io;

/// The result of reading or writing a picture.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, whose message is written to follow the name of a file.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The system could not read or write the file.
    #[error(transparent)]
    Io(io::Error),
    /// The file ends too soon.
    #[error("cut short")]
    CutShort,
    /// The file breaks the rules of its format.
    #[error("damaged or cut short: {0}")]
    Damaged(String),
    /// The picture is beyond what the format, this program or the memory allows.
    #[error("{0}")]
    Refused(String),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::CutShort } else { Self::Io(error) }
    }
}

/// The error for a file that breaks its format's rules. A decoder's reason is put on one line.
pub(crate) fn damaged(reason: impl Display) -> Error {
    Error::Damaged(reason.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
}

/// The error for a picture that is beyond some limit.
pub(crate) fn refused(reason: impl Display) -> Error {
    Error::Refused(reason.to_string())
}

/// The error for a feature of a format that is not implemented.
pub(crate) fn unsupported(what: impl Display) -> Error {
    Error::Refused(format!("{what} is not supported"))
}
