//! What the writers take their pixels from.

use crate::detached;
use crate::pictures::memory::reserve;
use crate::pictures::{Hints, Result, Size};
use rayon::prelude::*;
use starpipe_frame::Context;
use starpipe_frame::ledger::{Reservation, Reserved};
use std::io;
use std::ops::Range;
use std::panic::resume_unwind;

/// The samples in a band. It is small enough for the cache, and large enough to compress well.
const BAND_SAMPLES: usize = 256 << 10;

/// Takes the number of a channel and of a row, and their pixels.
pub type RowVisitor<'a> = dyn FnMut(usize, usize, &[f32]) + 'a;

/// A picture that gives its rows on demand, to any thread.
pub trait Canvas: Sync {
    /// Its size.
    fn size(&self) -> Size;

    /// Shows `visit` each of these rows of these channels, in any order.
    fn rows(&self, rows: Range<usize>, channels: Range<usize>, visit: &mut RowVisitor) -> Result<()>;

    /// The job that is writing, if it can be cancelled.
    fn job(&self) -> Option<&Context> {
        None
    }
}

/// A picture to write, and how. Each format takes what it can hold.
pub struct Output<'a> {
    /// Its pixels.
    pub canvas: &'a dyn Canvas,
    /// The bits of a sample: 8, 16, or 32 for floats.
    pub bits: usize,
    /// Its metadata, as FITS cards.
    pub cards: &'a [String],
    /// The ICC profile to embed.
    pub profile: Option<&'a [u8]>,
    /// The user's choices for this format.
    pub hints: Hints<'a>,
    /// The program's name and version.
    pub software: &'a str,
    /// When the file is written, in ISO 8601.
    pub time: &'a str,
}

/// How a value becomes bytes. Integers span 0 to 1 and are clipped to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Coding {
    Byte,
    Little16,
    Big16,
    LittleFloat,
}

impl Coding {
    /// The little-endian coding with this many bits.
    pub fn little_endian(bits: usize) -> Self {
        match bits {
            8 => Self::Byte,
            16 => Self::Little16,
            _ => Self::LittleFloat,
        }
    }

    /// The length of one coded sample.
    pub fn bytes(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::Little16 | Self::Big16 => 2,
            Self::LittleFloat => 4,
        }
    }

    /// Codes `values` into every `step`th sample of `out`.
    pub fn put(self, values: &[f32], out: &mut [u8], step: usize) {
        match self {
            Self::Byte => spread(values, out, step, |value| [to_integer(value, 255.0) as u8]),
            Self::Little16 => spread(values, out, step, |value| to_integer(value, 65535.0).to_le_bytes()),
            Self::Big16 => spread(values, out, step, |value| to_integer(value, 65535.0).to_be_bytes()),
            Self::LittleFloat => spread(values, out, step, f32::to_le_bytes),
        }
    }
}

/// Rounds as FITS files do, so that every format stores the same integers.
fn to_integer(value: f32, steps: f32) -> u16 {
    starpipe_kernels::codec::to_integer(value, steps) as u16
}

fn spread<const N: usize>(values: &[f32], out: &mut [u8], step: usize, code: impl Fn(f32) -> [u8; N]) {
    let samples = out.as_chunks_mut::<N>().0;
    match step {
        1 => samples.iter_mut().zip(values).for_each(|(sample, &value)| *sample = code(value)),
        _ => samples.chunks_mut(step).zip(values).for_each(|(pixel, &value)| pixel[0] = code(value)),
    }
}

impl Output<'_> {
    /// The picture's size.
    pub(crate) fn size(&self) -> Size {
        self.canvas.size()
    }

    /// The number of rows that are packed and compressed together.
    pub(crate) fn band_height(&self) -> usize {
        let Size { width, height, channels } = self.size();
        (BAND_SAMPLES / (width * channels)).clamp(1, height)
    }

    /// Cuts the picture into bands of this many rows, from the top.
    pub(crate) fn bands_of(&self, rows: usize) -> Vec<Range<usize>> {
        let height = self.size().height;
        (0..height).step_by(rows).map(|top| top..(top + rows).min(height)).collect()
    }

    /// Cuts the picture into bands of the usual height.
    pub(crate) fn bands(&self) -> Vec<Range<usize>> {
        self.bands_of(self.band_height())
    }

    /// The samples of some rows, with the channels of a pixel together.
    pub(crate) fn pack(&self, rows: Range<usize>, channels: Range<usize>, coding: Coding) -> Result<Vec<u8>> {
        let top = rows.start;
        let first = channels.start;
        let step = channels.len();
        let row_bytes = self.size().width * step * coding.bytes();
        let mut bytes = vec![0; rows.len() * row_bytes];
        self.canvas.rows(rows, channels, &mut |channel, y, values| {
            coding.put(values, &mut bytes[(y - top) * row_bytes + (channel - first) * coding.bytes()..], step);
        })?;
        Ok(bytes)
    }

    /// Like [`Self::pack`], for all channels.
    pub(crate) fn pack_pixels(&self, rows: Range<usize>, coding: Coding) -> Result<Vec<u8>> {
        self.pack(rows, 0..self.size().channels, coding)
    }

    /// Runs an encoder that takes the whole picture at once. A cancel does not wait for it, so it takes along the
    /// reservation for its memory.
    pub(crate) fn encode_whole(
        &self,
        reservation: Reservation,
        encode: impl FnOnce() -> Result<Vec<u8>> + Send + 'static,
    ) -> Result<Reserved<Vec<u8>>> {
        let encode = move || Ok(reservation.attach(encode()?));
        let Some(job) = self.canvas.job() else { return encode() };
        detached::run(job, encode).map_err(io::Error::other)?.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// The samples of the whole picture, for encoders that cannot take it in parts.
    pub(crate) fn pack_all(&self, coding: Coding) -> Result<Vec<u8>> {
        let Size { width, height, channels } = self.size();
        let mut all = Vec::with_capacity(width * height * channels * coding.bytes());
        in_order(
            &self.bands(),
            |band| self.pack_pixels(band.clone(), coding),
            |bytes| {
                all.extend(bytes);
                Ok(())
            },
        )?;
        Ok(all)
    }
}

/// Makes parts on all threads, a few at a time, and hands them on in order.
pub(crate) fn in_order<P: Sync, T: Send>(
    parts: &[P],
    make: impl Fn(&P) -> Result<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    for batch in parts.chunks(4 * rayon::current_num_threads()) {
        let _parts = reserve(batch.len() * BAND_SAMPLES * size_of::<f32>())?;
        batch.par_iter().map(&make).collect::<Result<Vec<T>>>()?.into_iter().try_for_each(&mut take)?;
    }
    Ok(())
}
