//! Tells a picture's format from its first bytes.

use std::path::Path;

/// A format that is read, and perhaps written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Bmp,
    Iris,
    Jpeg,
    JpegXl,
    Png,
    Pnm,
    Raw,
    Tiff,
    Xisf,
}

/// Most camera raw files are TIFF inside, so only their names tell them from it.
const RAW_EXTENSIONS: [&str; 24] = [
    "3fr", "ari", "arw", "cr2", "cr3", "crw", "dcr", "dng", "erf", "fff", "iiq", "kdc", "mef", "mos", "mrw", "nef",
    "nrw", "orf", "pef", "raf", "rw2", "rwl", "sr2", "srw",
];

impl Format {
    /// The formats that can be written.
    pub const WRITABLE: [Self; 7] = [Self::Bmp, Self::Jpeg, Self::JpegXl, Self::Png, Self::Pnm, Self::Tiff, Self::Xisf];

    /// The format of a file that begins with `start`, which is 16 bytes unless the file is shorter.
    pub fn detect(start: &[u8], path: &Path) -> Option<Self> {
        let extension = path.extension().unwrap_or_default();
        Some(match start {
            [b'X', b'I', b'S', b'F', ..] => Self::Xisf,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [0xff, 0x0a, ..] | [0, 0, 0, 12, b'J', b'X', b'L', b' ', ..] => Self::JpegXl,
            [0xfc, 0x31, 0x22, 0x01, ..] => Self::Iris,
            _ if RAW_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)) => Self::Raw,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'B', b'M', ..] => Self::Bmp,
            [b'P', b'1'..=b'7', next, ..] if next.is_ascii_whitespace() => Self::Pnm,
            _ => return None,
        })
    }

    /// Its name in the log, and in the daemon's table of formats.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bmp => "BMP",
            Self::Iris => "PIC",
            Self::Jpeg => "JPG",
            Self::JpegXl => "JPEG XL",
            Self::Png => "PNG",
            Self::Pnm => "NetPBM",
            Self::Raw => "RAW",
            Self::Tiff => "TIFF",
            Self::Xisf => "XISF",
        }
    }
}
