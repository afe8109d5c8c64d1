//! The images of a file: the first, wherever it is, and those like it that follow.

use super::bytes::Stream;
use super::unit::{Unit, data_length};
use super::{MAGIC, padded};
use crate::cards::Cards;
use crate::pinned::Pinned;
use starpipe_frame::{Context, Error, Result, lock};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

/// The cache is emptied once it holds more units than this, which bounds its memory.
const MAX_CACHED_UNITS: usize = 4096;

/// Where the images of a FITS file are.
pub struct Directory {
    /// The file as it was when it was read.
    pub pinned: Pinned,
    /// Whether the whole file is gzipped.
    pub gzip: bool,
    /// The primary header, if it has no image of its own.
    pub inherited: Cards,
    /// The units that hold images, each with the index of its first frame.
    pub(super) units: Vec<(usize, Unit)>,
    /// Why a sequence ended early. The damaged part counts as one more image, which cannot be read.
    damage: Option<String>,
}

impl Directory {
    /// Reads a file's headers. Gzipped files and sequences are cached, or each frame would walk the whole file again.
    pub fn of(path: &Path, context: &Context) -> Result<Arc<Self>> {
        static CACHE: Mutex<BTreeMap<Pinned, Arc<Directory>>> = Mutex::new(BTreeMap::new());
        let pinned = Pinned::new(path)?;
        if let Some(cached) = lock(&CACHE).get(&pinned) {
            return Ok(cached.clone());
        }
        let directory = Arc::new(Self::read(pinned, context)?);
        if directory.gzip || directory.units.len() > 1 {
            let mut cached = lock(&CACHE);
            if cached.values().map(|other| other.units.len()).sum::<usize>() > MAX_CACHED_UNITS {
                cached.clear();
            }
            cached.insert(directory.pinned.clone(), directory.clone());
        }
        Ok(directory)
    }

    fn read(pinned: Pinned, context: &Context) -> Result<Self> {
        let mut stream = Stream::new(&pinned)?;
        let gzip = matches!(stream, Stream::Gzip(_));
        let mut directory = Self { pinned, gzip, inherited: Cards::default(), units: Vec::new(), damage: None };
        match directory.walk(&mut stream, context) {
            Err(Error::File { reason, .. }) if !gzip && !directory.units.is_empty() => directory.damage = Some(reason),
            outcome => outcome?,
        }
        if gzip {
            // Only the checksum at the stream's end vouches for any of its images.
            stream.copy(u64::MAX, &mut std::io::sink(), &directory.pinned, context)?;
        }
        if directory.units.is_empty() {
            return Err(directory.pinned.error("it has no image: its units are tables, or have axis lengths of 0"));
        }
        Ok(directory)
    }

    /// Goes through the headers, and keeps the first image and those that continue it.
    fn walk(&mut self, stream: &mut Stream, context: &Context) -> Result<()> {
        let pinned = self.pinned.clone();
        let mut offset = 0;
        loop {
            context.check()?;
            let header = Cards::read(stream, if offset == 0 { MAGIC } else { b"XTENSION" });
            let Some((cards, length)) = header.map_err(|error| pinned.error(error.to_string()))? else {
                return if offset == 0 { Err(pinned.error("not a FITS file")) } else { Ok(()) };
            };
            let start = offset + length;
            let unit = match Unit::new(&cards, offset, start) {
                // A later unit that cannot be understood is no frame of the sequence.
                Err(_) if !self.units.is_empty() => None,
                outcome => outcome.map_err(|reason| pinned.error(reason))?,
            };
            let unit = unit.filter(|unit| self.units.first().is_none_or(|(_, first)| unit.continues(first)));
            let end = start.saturating_add(data_length(&cards).map_err(|reason| pinned.error(reason))?);
            let reached = stream.skip(start, padded(end), &pinned, context)?;
            // The last padding is often missing.
            if reached < end && (unit.is_some() || self.units.is_empty()) {
                return Err(pinned.cut_short(reached, end));
            }
            match unit {
                Some(unit) => self.units.push((self.count(), unit)),
                None if offset == 0 => self.inherited = cards,
                None => {}
            }
            offset = reached;
        }
    }

    /// The number of images, a damaged last one included.
    pub fn count(&self) -> usize {
        self.units.last().map_or(0, |(first, unit)| first + unit.frames) + usize::from(self.damage.is_some())
    }

    /// The unit that holds an image, and the first of the image's planes in it.
    pub(super) fn find(&self, index: usize) -> Result<(&Unit, usize)> {
        let (first, unit) = &self.units[self.units.partition_point(|(first, _)| *first <= index) - 1];
        if index - first < unit.frames {
            return Ok((unit, (index - first) * unit.shape.channels));
        }
        let missing = || format!("it has {} image(s), and number {} is wanted", self.count(), index + 1);
        Err(self.pinned.error(self.damage.clone().unwrap_or_else(missing)))
    }
}
