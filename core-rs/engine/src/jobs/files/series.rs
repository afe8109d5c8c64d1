//! Jobs on files that hold a whole sequence, and on headers.

use super::{drain, encoding_of};
use crate::Opener;
use crate::jobs::{Job, Table};
use rayon::prelude::*;
use serde::Deserialize;
use starpipe_formats::fits::{self, Array, FitsCompression};
use starpipe_formats::ser::{self, SerLabels};
use starpipe_frame::{Context, Error, Origin, Result, SharedFrame};
use starpipe_kernels::{Shape, TileRef};
use starpipe_steps::Recipe;
use std::fs::File;
use std::path::PathBuf;
use ts_rs::TS;

/// Frames are opened in batches of this many, to stay within the limit on open files.
const MAX_OPEN_FRAMES: usize = 256;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<WriteSeries>("writeSeries");
    table.add::<RewriteHeaders>("rewriteHeaders");
}

/// Writes frames of one size into one file: a SER film if `ser` is given, and otherwise FITS.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct WriteSeries {
    path: PathBuf,
    frames: Vec<SeriesFrame>,
    width: usize,
    height: usize,
    channels: usize,
    #[ts(type = "8 | 16 | 32")]
    bits: usize,
    #[ts(optional)]
    ser: Option<SerLabels>,
    #[ts(optional)]
    compression: Option<FitsCompression>,
    /// Whether frames are computed one at a time, because each needs much memory.
    in_turn: bool,
}

/// One frame of a series, with its header cards.
#[derive(Deserialize, TS)]
pub struct SeriesFrame {
    recipe: Recipe,
    cards: Vec<String>,
}

impl WriteSeries {
    fn shape(&self) -> Shape {
        Shape { width: self.width, height: self.height, channels: self.channels }
    }

    /// Opens the frames a batch at a time, and hands each batch over with the frames' indices.
    fn in_batches(&self, context: &Context, mut each: impl FnMut(Vec<Numbered>) -> Result<()>) -> Result<()> {
        let mut opener = Opener::new(context);
        let length = if self.in_turn { 1 } else { MAX_OPEN_FRAMES };
        for first in (0..self.frames.len()).step_by(length) {
            let mut open = |(index, frame): (usize, &SeriesFrame)| match opener.open(&frame.recipe, context)? {
                frame if frame.shape() == self.shape() => Ok((index, frame)),
                _ => Err(Error::file(&self.path, "its frames must all be of one size")),
            };
            each(self.frames.iter().enumerate().skip(first).take(length).map(&mut open).collect::<Result<_>>()?)?;
        }
        Ok(())
    }

    fn in_parallel(&self, context: &Context, put: impl Fn(usize, Origin, &TileRef) -> Result<()> + Sync) -> Result<()> {
        self.in_batches(context, |batch| {
            let share_bands = batch.len() < 2 * rayon::current_num_threads();
            batch.into_iter().par_bridge().try_for_each(|(index, frame)| {
                drain(&*frame, share_bands, context, |origin, band| put(index, origin, band))
            })
        })
    }
}

type Numbered = (usize, SharedFrame);

impl Job for WriteSeries {
    type Output = ();

    fn new_files(&self) -> Vec<PathBuf> {
        vec![self.path.clone()]
    }

    fn run(self, context: &Context) -> Result<()> {
        let shape = self.shape();
        let encoding = encoding_of(self.bits);
        context.expect(self.frames.len() * shape.samples());
        if let Some(labels) = &self.ser {
            let writer = ser::Writer::create(&self.path, shape, self.bits.min(16), self.frames.len(), labels)?;
            return self.in_parallel(context, |index, origin, band| writer.put(index, origin, band));
        }
        let arrays: Vec<_> =
            self.frames.iter().map(|frame| Array { shape, encoding, signed: false, cards: &frame.cards }).collect();
        let Some(options) = self.compression else {
            let writers = fits::Writer::create_all(&self.path, &arrays, context.level)?;
            return self.in_parallel(context, |index, origin, band| writers[index].put(origin, band));
        };
        let file = File::create_new(&self.path).map_err(Error::io(&self.path))?;
        let mut offset = 0;
        self.in_batches(context, |batch| {
            for (index, frame) in batch {
                let place = (&file, &*self.path, offset);
                offset = fits::write_compressed(&*frame, &arrays[index], options, place, true, context)?;
            }
            Ok(())
        })
    }
}

/// Copies FITS files with new headers and unchanged data.
#[derive(Deserialize, TS)]
pub struct RewriteHeaders {
    files: Vec<NewHeaders>,
}

/// One file to copy, and the headers of the copy.
#[derive(Deserialize, TS)]
pub struct NewHeaders {
    from: PathBuf,
    to: PathBuf,
    /// The cards of each image.
    headers: Vec<Vec<String>>,
    /// Whether to reverse the order of the image's rows.
    #[ts(optional)]
    reversed: Option<bool>,
}

impl Job for RewriteHeaders {
    type Output = ();

    fn new_files(&self) -> Vec<PathBuf> {
        self.files.iter().map(|file| file.to.clone()).collect()
    }

    fn run(self, context: &Context) -> Result<()> {
        context.expect(self.files.len());
        self.files.par_iter().try_for_each(|file| {
            fits::rewrite_headers(&file.from, &file.headers, file.reversed == Some(true), &file.to, context)?;
            context.advance(1)
        })
    }
}
