//! Jobs that read or write image files.

mod series;

use super::{Job, Table};
use crate::Opener;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_formats as formats;
use starpipe_formats::{Described, HintsByFormat, fits};
use starpipe_frame::{Context, Error, Frame, Origin, Result, read, tiling};
use starpipe_kernels::codec::Encoding;
use starpipe_kernels::{Shape, TileRef};
use starpipe_steps::{Recipe, Source};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use ts_rs::TS;

/// Files are hashed in pieces of this size, which stay in the cache.
const DIGEST_CHUNK_BYTES: usize = 128 << 10;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<Describe>("describe");
    table.add::<Digest>("digest");
    table.add::<Write>("write");
    series::declare(table);
}

/// Describes the first image of each file or, with `every`, all their images.
#[derive(Deserialize, TS)]
pub struct Describe {
    paths: Vec<PathBuf>,
    #[ts(optional, type = "Record<string, Record<string, string>>")]
    hints: Option<HintsByFormat>,
    #[ts(optional)]
    every: Option<bool>,
}

/// What a file's header says of one image.
#[derive(Serialize, TS)]
pub struct Description {
    source: Source,
    format: String,
    /// The number of images in its file.
    count: usize,
    width: usize,
    height: usize,
    channels: usize,
    #[ts(type = "8 | 16 | 32")]
    bits: usize,
    cards: Vec<String>,
}

fn describe(path: &Path, index: usize, hints: &HintsByFormat, context: &Context) -> Result<Description> {
    context.check()?;
    let Described { format, count, shape, bits, cards, full_scale, hints } =
        formats::describe(path, index, hints, context)?;
    let index = (index > 0).then_some(index);
    let hints = (!hints.is_empty()).then_some(hints);
    let source = Source::File { path: path.into(), full_scale, index, hints };
    let Shape { width, height, channels } = shape;
    Ok(Description { source, format: format.into(), count, width, height, channels, bits, cards })
}

impl Job for Describe {
    type Output = Vec<Description>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let hints = self.hints.unwrap_or_default();
        let pass = context.pass(self.paths.len());
        let images_of = |path: &PathBuf| {
            pass.advance(1)?;
            let first = describe(path, 0, &hints, context)?;
            let count = if self.every == Some(true) { first.count } else { 1 };
            let others = (1..count).into_par_iter().map(|index| describe(path, index, &hints, context));
            rayon::iter::once(Ok(first)).chain(others).collect::<Result<Vec<_>>>()
        };
        Ok(self.paths.par_iter().map(images_of).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

/// Gives the XXH3 hash of each file, in hexadecimal.
#[derive(Deserialize, TS)]
pub struct Digest {
    paths: Vec<PathBuf>,
}

impl Job for Digest {
    type Output = Vec<String>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        self.paths
            .par_iter()
            .map_init(|| vec![0; DIGEST_CHUNK_BYTES], |chunk, path| digest(path, chunk, context))
            .collect()
    }
}

fn digest(path: &Path, chunk: &mut [u8], context: &Context) -> Result<String> {
    let mut file = File::open(path).map_err(Error::io(path))?;
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    loop {
        context.check()?;
        match file.read(chunk).map_err(Error::io(path))? {
            0 => return Ok(format!("{:016x}", hasher.digest())),
            length => hasher.update(&chunk[..length]),
        }
    }
}

/// Computes frames and writes each to a new FITS file.
#[derive(Deserialize, TS)]
pub struct Write {
    files: Vec<OutputFile>,
}

/// One FITS file to write.
#[derive(Deserialize, TS)]
pub struct OutputFile {
    recipe: Recipe,
    path: PathBuf,
    #[ts(type = "8 | 16 | 32")]
    bits: usize,
    cards: Vec<String>,
    /// Whether to write past the system's cache, as the file will not be read again soon.
    #[ts(optional)]
    uncached: Option<bool>,
    #[ts(optional)]
    compression: Option<fits::FitsCompression>,
    /// Whether 16-bit samples are stored as signed values, without the usual offset.
    #[ts(optional)]
    signed: Option<bool>,
    #[ts(optional)]
    checksum: Option<bool>,
}

impl Job for Write {
    type Output = ();

    fn new_files(&self) -> Vec<PathBuf> {
        self.files.iter().map(|file| file.path.clone()).collect()
    }

    fn run(self, context: &Context) -> Result<()> {
        let frames = Opener::open_all(self.files.iter().map(|file| &file.recipe), context)?;
        context.expect(frames.iter().map(|frame| frame.shape().samples()).sum());
        // File systems take one write to a file at a time, so each thread has its own file if there are enough.
        let share_bands = frames.len() < 2 * rayon::current_num_threads();
        // Each frame is dropped once it is written, and with it what was decoded for it.
        self.files
            .iter()
            .zip(frames)
            .par_bridge()
            .try_for_each(|(file, frame)| write_fits(file, &*frame, share_bands, context))
    }
}

fn encoding_of(bits: usize) -> Encoding {
    match bits {
        8 => Encoding::U8,
        16 => Encoding::I16,
        _ => Encoding::F32,
    }
}

fn write_fits(file: &OutputFile, frame: &dyn Frame, share_bands: bool, context: &Context) -> Result<()> {
    let mut cards = file.cards.clone();
    let checksum = file.checksum == Some(true);
    cards.extend(checksum.then(fits::seal_room).into_iter().flatten());
    let encoding = encoding_of(file.bits);
    let signed = file.signed == Some(true);
    let array = fits::Array { shape: frame.shape(), encoding, signed, cards: &cards };
    if let Some(options) = file.compression {
        let out = File::create_new(&file.path).map_err(Error::io(&file.path))?;
        fits::write_compressed(frame, &array, options, (&out, &file.path, 0), share_bands, context)?;
    } else {
        let mut writer = fits::Writer::create_all(&file.path, &[array], context.level)?.remove(0);
        writer.cached = file.uncached != Some(true);
        drain(frame, share_bands, context, |origin, band| writer.put(origin, band))?;
    }
    if checksum { fits::seal(&file.path, context) } else { Ok(()) }
}

/// Hands every band of a frame to `put`: on all threads with `share_bands`, else on this one.
fn drain(
    frame: &dyn Frame,
    share_bands: bool,
    context: &Context,
    put: impl Fn(Origin, &TileRef) -> Result<()> + Sync,
) -> Result<()> {
    let write_band = |(origin, shape)| {
        put(origin, &read(frame, origin, shape)?.view())?;
        context.advance(shape.samples())
    };
    let mut bands = tiling::bands(frame, context).into_iter();
    if share_bands { bands.par_bridge().try_for_each(write_band) } else { bands.try_for_each(write_band) }
}
