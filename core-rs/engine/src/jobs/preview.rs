//! Jobs that show a frame: quick figures from a sample of it, and its picture.

use super::{Job, Table};
use crate::Opener;
use crate::open;
use crate::preview;
use crate::preview::paint::Style;
use crate::preview::resize::Size;
use base64::prelude::{BASE64_STANDARD, Engine};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_formats::pictures::Bitmap;
use starpipe_frame::{Context, Error, Result, ledger};
use starpipe_measure::median_and_mad;
use starpipe_measure::sample::Sample;
use starpipe_steps::Recipe;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use ts_rs::TS;

pub fn declare(table: &mut impl Table) {
    table.add::<SampleLevels>("levels");
    table.add::<SampleHistogram>("histogram");
    table.add::<Preview>("preview");
}

const BINS: usize = 128;

fn each_channel<T: Send>(
    recipe: &Recipe,
    context: &Context,
    measure: impl Fn(&Sample, usize) -> T + Sync,
) -> Result<Vec<T>> {
    let frame = open(recipe, context)?;
    let sample = Sample::take(&*frame, context)?;
    Ok((0..frame.shape().channels).into_par_iter().map(|channel| measure(&sample, channel)).collect())
}

#[derive(Deserialize, TS)]
pub struct SampleLevels {
    recipe: Recipe,
}

#[derive(Serialize, TS)]
pub struct ChannelLevels {
    median: f32,
    mad: f32,
}

impl Job for SampleLevels {
    type Output = Vec<ChannelLevels>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        each_channel(&self.recipe, context, |sample, channel| {
            let (median, mad) = median_and_mad(&mut sample.values(channel));
            ChannelLevels { median, mad }
        })
    }
}

/// For each channel, counts in equal bins from 0 to 1.
#[derive(Deserialize, TS)]
pub struct SampleHistogram {
    recipe: Recipe,
}

impl Job for SampleHistogram {
    type Output = Vec<Vec<u32>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        each_channel(&self.recipe, context, |sample, channel| {
            let mut counts = vec![0; BINS];
            for value in sample.values(channel) {
                counts[((value * BINS as f32) as usize).min(BINS - 1)] += 1;
            }
            counts
        })
    }
}

/// Renders a frame into a new file or, without a path, gives the file's bytes in Base64.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Preview {
    recipe: Recipe,
    #[ts(optional)]
    mask: Option<Recipe>,
    size: Size,
    style: Style,
    format: PictureFormat,
    dots_per_inch: f64,
    #[ts(optional)]
    path: Option<PathBuf>,
}

#[derive(Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum PictureFormat {
    Png,
    Jpeg { quality: u8 },
}

impl Job for Preview {
    type Output = String;

    fn run(self, context: &Context) -> Result<String> {
        let frames = Opener::open_all([&self.recipe].into_iter().chain(&self.mask), context)?;
        let mask = frames.get(1).map(|mask| &**mask);
        let bitmap = preview::render(&*frames[0], mask, self.size, &self.style, context)?;
        // A picture that goes to the daemon is held encoded and in Base64. Noise hardly shrinks.
        let _encoded = ledger::reserve(if self.path.is_none() { 3 * bitmap.bytes.len() } else { 0 })?;
        let mut bytes = Vec::new();
        let written = match &self.path {
            Some(path) => File::create_new(path)
                .and_then(|mut file| self.encode(&bitmap, &mut file, context))
                .map_err(Error::io(path)),
            None => self.encode(&bitmap, &mut bytes, context).map_err(|error| Error::Invalid(error.to_string())),
        };
        context.check().and(written)?;
        Ok(BASE64_STANDARD.encode(bytes))
    }
}

impl Preview {
    fn encode(&self, bitmap: &Bitmap, out: &mut dyn Write, context: &Context) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, Cancellable { out, context });
        match self.format {
            PictureFormat::Png => bitmap.write_png(self.dots_per_inch, &mut out)?,
            PictureFormat::Jpeg { quality } => bitmap.write_jpeg(quality, self.dots_per_inch, &mut out)?,
        }
        out.flush()
    }
}

/// The encoders know nothing of cancelling, but they stop when a write fails.
struct Cancellable<'a> {
    out: &'a mut dyn Write,
    context: &'a Context,
}

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.context.check().map_err(io::Error::other)?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
