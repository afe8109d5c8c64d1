//! Describes and opens the frames of a SER film.

mod byte_order;

use super::{
    BGR, HEADER_BYTES, LABEL_BYTES, LABELS_OFFSET, NUMBERS_OFFSET, PATTERNS, RGB, START_TIME_OFFSET, UNIX_EPOCH_TICKS,
};
use crate::pinned::Pinned;
use crate::positioned::read_at;
use crate::{Described, Hints, Stored, cards};
use byte_order::ByteOrderEvidence;
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Context, Error, Frame, LONGEST_SIDE, Origin, Result, SharedFrame};
use starpipe_kernels::codec::{self, Encoding, Scaling};
use starpipe_kernels::{Level, Shape, TileMut};
use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

/// This much is read at a time, so that it is decoded while it is still in the CPU's cache.
const READ_BYTES: usize = 128 << 10;
/// Rows that are read between two looks at the evidence for the byte order.
const ROWS_IN_A_PASS: usize = 8;

/// What the header of a SER file says, checked against the file's length.
pub struct Film {
    pinned: Pinned,
    header: [u8; HEADER_BYTES],
    colours: i32,
    shape: Shape,
    sample_bytes: usize,
    big_endian: bool,
    /// The number of frames.
    pub count: usize,
}

impl Film {
    /// Reads the header, and enough pixels to tell their byte order.
    pub fn read(path: &Path) -> Result<Self> {
        let pinned = Pinned::new(path)?;
        let mut header = [0; HEADER_BYTES];
        if pinned.length < HEADER_BYTES as u64 {
            return Err(pinned.error("not a SER file, or cut short in its header"));
        }
        let file = pinned.open()?;
        read_at(&file, &mut header, 0).map_err(Error::io(path))?;
        let [_, colours, order, width, height, depth, count] =
            std::array::from_fn(|index| i32::from_le_bytes(header[NUMBERS_OFFSET..].as_chunks().0[index]));
        if ![width, height].iter().all(|side| (1..=LONGEST_SIDE as i32).contains(side)) {
            return Err(pinned.error(format!("a SER frame cannot be {width}x{height} pixels")));
        }
        let known = [0, RGB, BGR].contains(&colours) || PATTERNS.iter().any(|(code, _)| *code == colours);
        if !known || !(1..=16).contains(&depth) {
            return Err(pinned.error(format!("SER frames of colour type {colours} and {depth} bits are unknown")));
        }
        let shape =
            Shape { width: width as usize, height: height as usize, channels: if colours < RGB { 1 } else { 3 } };
        let sample_bytes = if depth > 8 { 2 } else { 1 };
        let frame_bytes = (shape.samples() * sample_bytes) as u64;
        // A capture that was never closed has its frames, but not their number.
        let count = if count > 0 { count as u64 } else { ((pinned.length - HEADER_BYTES as u64) / frame_bytes).max(1) };
        let needed = count.saturating_mul(frame_bytes).saturating_add(HEADER_BYTES as u64);
        if pinned.length < needed {
            return Err(pinned.cut_short(pinned.length, needed));
        }
        let mut film = Self { pinned, header, colours, shape, sample_bytes, big_endian: false, count: count as usize };
        film.big_endian = sample_bytes == 2 && film.survey_byte_order(&file)?.is_big_endian(order);
        Ok(film)
    }

    /// Looks at rows spread over the frame until they tell the byte order. A planet may leave most of them black.
    fn survey_byte_order(&self, file: &File) -> Result<ByteOrderEvidence> {
        let mut row = vec![0; self.row_bytes()];
        let mut evidence = ByteOrderEvidence::default();
        let height = self.shape.height;
        let stride = height.div_ceil(ROWS_IN_A_PASS);
        for frame in BTreeSet::from([0, self.count / 2, self.count - 1]) {
            for first in 0..stride {
                for y in (first..height).step_by(stride) {
                    let offset = self.frame_offset(frame) + (y * row.len()) as u64;
                    read_at(file, &mut row, offset).map_err(Error::io(&self.pinned.path))?;
                    evidence.add_row(&row, 2 * self.shape.channels);
                }
                if evidence.is_enough() {
                    return Ok(evidence);
                }
            }
        }
        Ok(evidence)
    }

    fn row_bytes(&self) -> usize {
        self.shape.width * self.shape.channels * self.sample_bytes
    }

    fn frame_offset(&self, index: usize) -> u64 {
        (HEADER_BYTES + index * self.shape.height * self.row_bytes()) as u64
    }

    fn require_frame(self, index: usize) -> Result<Self> {
        if index >= self.count {
            return Err(self.pinned.error(format!(
                "it has {} image(s), and number {} is wanted",
                self.count,
                index + 1
            )));
        }
        Ok(self)
    }

    /// The time of a frame. In a film without a time for each frame, the first one gets the time of the start.
    fn time(&self, index: usize) -> Result<Option<String>> {
        let mut ticks = [0; 8];
        if self.pinned.length >= self.frame_offset(self.count) + 8 * self.count as u64 {
            let offset = self.frame_offset(self.count) + 8 * index as u64;
            read_at(&self.pinned.open()?, &mut ticks, offset).map_err(Error::io(&self.pinned.path))?;
        } else if index == 0 {
            ticks.copy_from_slice(&self.header[START_TIME_OFFSET + 8..]);
        }
        // The two highest bits are not part of the time.
        Ok(iso_date(i64::from_le_bytes(ticks) & (i64::MAX >> 1)))
    }
}

/// A time in ISO 8601, if it is from 1970 to 9999.
fn iso_date(ticks: i64) -> Option<String> {
    let microseconds = u64::try_from(ticks - UNIX_EPOCH_TICKS).ok()? / 10;
    let time = chrono::DateTime::from_timestamp_micros(microseconds as i64)?;
    (chrono::Datelike::year(&time) <= 9999).then(|| time.format("%Y-%m-%dT%H:%M:%S%.6f").to_string())
}

/// Describes the frame `index`, with the film's labels and the frame's time as cards.
pub fn describe(path: &Path, index: usize) -> Result<Described> {
    let film = Film::read(path)?.require_frame(index)?;
    let label = |number: usize| {
        let bytes =
            film.header[LABELS_OFFSET + number * LABEL_BYTES..][..LABEL_BYTES].iter().take_while(|&&byte| byte != 0);
        let text: String = bytes.map(|&byte| if matches!(byte, b' '..=b'~') { byte.into() } else { '?' }).collect();
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    };
    let pattern = PATTERNS.iter().find(|(code, _)| *code == film.colours).map(|(_, name)| name.to_string());
    let values = [
        ("DATE-OBS", film.time(index)?),
        ("OBSERVER", label(0)),
        ("INSTRUME", label(1)),
        ("TELESCOP", label(2)),
        ("ROWORDER", Some("BOTTOM-UP".into())),
        ("BAYERPAT", pattern),
    ];
    Ok(Described {
        format: "SER",
        count: film.count,
        shape: film.shape,
        bits: 8 * film.sample_bytes,
        cards: values.into_iter().filter_map(|(key, text)| Some(cards::text(key, &text?, ""))).collect(),
        full_scale: if film.sample_bytes == 1 { 255.0 } else { 65535.0 },
        hints: Hints::new(),
    })
}

/// Opens a frame, which is read as its pixels are wanted.
pub fn open(stored: &Stored, context: &Context) -> Result<SharedFrame> {
    let film = Film::read(&stored.path)?.require_frame(stored.index)?;
    Ok(Arc::new(Reader { film, index: stored.index, full_scale: stored.full_scale, level: context.level }))
}

struct Reader {
    film: Film,
    index: usize,
    full_scale: f32,
    level: Level,
}

impl Reader {
    /// Fills `out` with one channel. `bytes` starts at the first wanted sample, and a pixel has `STEP` samples.
    fn decode<const STEP: usize>(&self, bytes: &[u8], out: &mut [f32]) {
        let full_scale = self.full_scale;
        let words = bytes.as_chunks::<2>().0;
        match (self.film.sample_bytes, self.film.big_endian) {
            (1, _) if STEP == 1 => {
                codec::decode(self.level, Encoding::U8, Scaling { scale: 1.0, zero: 0.0, full_scale }, bytes, out);
            }
            (1, _) => decode_each::<STEP, _>(bytes, out, |byte| f32::from(byte) / full_scale),
            (_, true) => decode_each::<STEP, _>(words, out, |raw| f32::from(u16::from_be_bytes(raw)) / full_scale),
            (_, false) => decode_each::<STEP, _>(words, out, |raw| f32::from(u16::from_le_bytes(raw)) / full_scale),
        }
    }
}

#[inline]
fn decode_each<const STEP: usize, T: Copy>(samples: &[T], out: &mut [f32], read: impl Fn(T) -> f32) {
    out.iter_mut().zip(samples.as_chunks::<STEP>().0).for_each(|(value, pixel)| *value = read(pixel[0]));
}

impl Frame for Reader {
    fn shape(&self) -> Shape {
        self.film.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let film = &self.film;
        let shape = out.shape();
        let row_bytes = self.film.row_bytes();
        let file = film.pinned.open()?;
        let rows_at_once = (READ_BYTES / row_bytes).max(1);
        let pixel_bytes = row_bytes / film.shape.width;
        let start = film.frame_offset(self.index);
        // The extra pixel is for the later channels, whose slices start within a pixel and so end past the row.
        let mut buffer = Buffer::new((rows_at_once * row_bytes + pixel_bytes).div_ceil(size_of::<f32>()))?;
        let buffer = buffer.bytes_mut();
        for first in (0..shape.height).step_by(rows_at_once) {
            let rows = rows_at_once.min(shape.height - first);
            let offset = (film.shape.height - origin.y - first - rows) * row_bytes + origin.x * pixel_bytes;
            let bytes = &mut buffer[..(rows - 1) * row_bytes + shape.width * pixel_bytes];
            read_at(&file, bytes, start + offset as u64).map_err(Error::io(&film.pinned.path))?;
            for (line, y) in (first..first + rows).rev().enumerate() {
                for channel in 0..shape.channels {
                    let place =
                        if film.colours == BGR { 2 - origin.channel - channel } else { origin.channel + channel };
                    let bytes = &buffer[line * row_bytes + place * film.sample_bytes..];
                    match film.shape.channels {
                        1 => self.decode::<1>(bytes, out.row_mut(channel, y)),
                        _ => self.decode::<3>(bytes, out.row_mut(channel, y)),
                    }
                }
            }
        }
        Ok(())
    }
}
