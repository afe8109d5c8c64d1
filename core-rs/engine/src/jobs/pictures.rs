//! Writes images in formats other than FITS and SER.

use super::profiles::{Converted, ProfileName};
use super::{Job, Table};
use crate::open;
use serde::Deserialize;
use starpipe_formats::Hints;
use starpipe_formats::pictures::frames::failed;
use starpipe_formats::pictures::{self as pictures, Canvas, Format, Output, RowVisitor, Size};
use starpipe_frame::{Context, Error, Frame, Origin, Result, read};
use starpipe_kernels::Shape;
use starpipe_steps::Recipe;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<WritePicture>("writePicture");
}

/// Writes a frame with its last stored row on top, the way FITS images are shown.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct WritePicture {
    recipe: Recipe,
    path: PathBuf,
    format: String,
    #[ts(type = "8 | 16 | 32")]
    bits: usize,
    cards: Vec<String>,
    #[ts(type = "Record<string, string>")]
    hints: Hints,
    /// The file's profile.
    #[ts(optional)]
    profile: Option<ProfileName>,
    /// The frame's profile, if it is another.
    #[ts(optional)]
    convert_from: Option<ProfileName>,
    software: String,
    time: String,
}

impl Job for WritePicture {
    type Output = ();

    fn new_files(&self) -> Vec<PathBuf> {
        vec![self.path.clone()]
    }

    fn run(self, context: &Context) -> Result<()> {
        let format = Format::WRITABLE.into_iter().find(|format| format.name() == self.format);
        let format = format.ok_or_else(|| Error::Invalid(format!("{} files cannot be written", self.format)))?;
        let mut frame = open(&self.recipe, context)?;
        if let (Some(from), Some(to)) = (&self.convert_from, &self.profile) {
            frame = Arc::new(Converted::new(frame, from, to, "relative")?);
        }
        context.expect(frame.shape().samples());
        let profile = self.profile.as_ref().map(ProfileName::profile).transpose()?;
        let output = Output {
            canvas: &Upright { frame: &*frame, context },
            bits: self.bits,
            cards: &self.cards,
            profile: profile.as_ref().map(|profile| &profile.bytes[..]),
            hints: pictures::Hints(&self.hints),
            software: &self.software,
            time: &self.time,
        };
        let mut file = BufWriter::new(File::create_new(&self.path).map_err(Error::io(&self.path))?);
        let written = pictures::write(format, &output, &mut file);
        context.check()?;
        written.map_err(failed(&self.path))?;
        file.flush().map_err(Error::io(&self.path))
    }
}

/// A frame as a picture's writer reads it, with the last stored row first.
struct Upright<'a> {
    frame: &'a dyn Frame,
    context: &'a Context,
}

impl Canvas for Upright<'_> {
    fn size(&self) -> Size {
        let Shape { width, height, channels } = self.frame.shape();
        Size { width, height, channels }
    }

    fn job(&self) -> Option<&Context> {
        Some(self.context)
    }

    fn rows(&self, rows: Range<usize>, channels: Range<usize>, visit: &mut RowVisitor) -> pictures::Result<()> {
        let whole = self.frame.shape();
        let origin = Origin { x: 0, y: whole.height - rows.end, channel: channels.start };
        let shape = Shape { height: rows.len(), channels: channels.len(), ..whole };
        let pixels = read(self.frame, origin, shape).map_err(io::Error::other)?;
        for y in rows.clone() {
            for channel in channels.clone() {
                visit(channel, y, pixels.view().row(channel - channels.start, rows.end - 1 - y));
            }
        }
        Ok(self.context.advance(shape.samples()).map_err(io::Error::other)?)
    }
}
