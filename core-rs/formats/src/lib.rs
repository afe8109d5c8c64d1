//! Reads and writes every image format.
//!
//! - [`describe`] gives everything about an image but its pixels, as [`Described`]. A file's content tells its format.
//! - [`open`] gives a [`Stored`] image as a frame.
//! - [`fits`], [`ser`] and [`pictures`] have the writers. Each creates the path that it is given; the daemon gives it a
//!   temporary name.
//! - [`Hints`] are a user's choices of how a format is read or written.
//!
//! The metadata of every format travels as FITS cards, which the module `cards` makes and reads.

pub mod bad_pixels;
mod cards;
pub mod decoded;
mod detached;
pub mod fits;
mod float_scale;
pub mod pictures;
mod pinned;
pub mod positioned;
pub mod ser;

pub use pictures::develop::{Demosaicer, Demosaicing};
use starpipe_frame::{Context, Error, Result, SharedFrame};
use starpipe_kernels::Shape;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// How to read or write a file: the values that the daemon's table of hints gave to its keys.
pub type Hints = BTreeMap<String, String>;
/// Hints for each format, by its name.
pub type HintsByFormat = BTreeMap<String, Hints>;

/// All about an image but its pixels.
pub struct Described {
    /// The format, as the daemon's table of formats names it.
    pub format: &'static str,
    /// The number of images in the file.
    pub count: usize,
    /// The size of this image.
    pub shape: Shape,
    /// The depth that holds it without loss: 8, 16 or 32.
    pub bits: usize,
    /// Its metadata, as FITS cards.
    pub cards: Vec<String>,
    /// The stored value that stands for 1. It comes back in [`Stored`], and is kept in recipes.
    pub full_scale: f32,
    /// The hints that apply to it, which come back and are kept likewise.
    pub hints: Hints,
}

/// One image of a file, and how it was described.
#[derive(Clone, Debug)]
pub struct Stored {
    /// The file.
    pub path: PathBuf,
    /// The image's place in the file, from 0.
    pub index: usize,
    /// As in [`Described::full_scale`].
    pub full_scale: f32,
    /// As in [`Described::hints`].
    pub hints: Hints,
}

enum Kind {
    Fits,
    Ser,
    Picture,
}

/// A file's first bytes, or as many as it has.
pub fn first_bytes(path: &Path, length: usize) -> Result<Vec<u8>> {
    // Opening a pipe would wait for a writer.
    if !std::fs::metadata(path).map_err(Error::io(path))?.is_file() {
        return Err(Error::file(path, "not a regular file"));
    }
    let mut bytes = Vec::with_capacity(length);
    File::open(path).and_then(|file| file.take(length as u64).read_to_end(&mut bytes)).map_err(Error::io(path))?;
    Ok(bytes)
}

fn kind(path: &Path) -> Result<Kind> {
    let start = first_bytes(path, 16)?;
    // Capture programs put their own names where a SER file's mark should be.
    let named_ser = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ser"));
    Ok(match start {
        _ if start.starts_with(fits::MAGIC) || start.starts_with(fits::GZIP_MAGIC) => Kind::Fits,
        _ if start.starts_with(ser::MAGIC) || named_ser => Kind::Ser,
        _ => Kind::Picture,
    })
}

/// Describes the image `index` of a file, whose content tells its format.
pub fn describe(path: &Path, index: usize, hints: &HintsByFormat, context: &Context) -> Result<Described> {
    match kind(path)? {
        Kind::Fits => fits::describe(path, index, context),
        Kind::Ser => ser::describe(path, index),
        Kind::Picture => pictures::frames::describe(path, index, hints, context)?.ok_or_else(|| unknown(path)),
    }
}

/// Opens one image. `demosaicer` serves camera raw files whose hints ask for colour.
pub fn open(stored: &Stored, demosaicer: Demosaicer, context: &Context) -> Result<SharedFrame> {
    match kind(&stored.path)? {
        Kind::Fits => fits::open(stored, context),
        Kind::Ser => ser::open(stored, context),
        Kind::Picture => pictures::frames::open(stored, demosaicer, context)?.ok_or_else(|| unknown(&stored.path)),
    }
}

/// The number of images in a FITS or SER file. It reads headers only.
pub fn count(path: &Path, context: &Context) -> Result<usize> {
    match kind(path)? {
        Kind::Fits => Ok(fits::Directory::of(path, context)?.count()),
        Kind::Ser => Ok(ser::Film::read(path)?.count),
        Kind::Picture => Err(Error::file(path, "not a FITS or SER file")),
    }
}

fn unknown(path: &Path) -> Error {
    Error::file(path, "not a FITS file, nor an image of another known format")
}
