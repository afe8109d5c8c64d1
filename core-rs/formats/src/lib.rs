//! Every image format.
//!
//! - [`describe`] gives all about an image but its pixels, as [`Described`]. A file's content tells its format.
//! - [`open`] gives a [`Stored`] image as a frame.
//! - [`fits`], [`ser`] and [`pictures`] have the writers. Each creates the path that it is given; the daemon gives it a
//!   temporary name.

pub mod bad_pixels;
pub mod decoded;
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
/// By the name of the format.
pub type HintsByFormat = BTreeMap<String, Hints>;

/// All about an image but its pixels.
pub struct Described {
    /// As the daemon's table of formats names it.
    pub format: &'static str,
    /// The images in the file.
    pub count: usize,
    pub shape: Shape,
    /// The depth that holds it without loss: 8, 16 or 32.
    pub bits: usize,
    /// Its metadata, as FITS cards.
    pub cards: Vec<String>,
    /// This and `hints` come back in [`Stored`], and are kept in recipes.
    pub full_scale: f32,
    pub hints: Hints,
}

/// One image of a file, and how it was described.
#[derive(Clone, Debug)]
pub struct Stored {
    pub path: PathBuf,
    pub index: usize,
    pub full_scale: f32,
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

/// The images in a FITS or SER file. It reads headers only.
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
