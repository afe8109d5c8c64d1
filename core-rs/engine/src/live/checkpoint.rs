//! Live stacks in a file: one line of JSON, each stack's body, and the XXH3 hash of it all.
//!
//! A body is the surveys of the stack's shots, and then its pattern and its sums as little-endian floats. The model is
//! learnt again from the shots. In version 1, a body is five floats for each sample.

use super::model::{Basis, Shot};
use super::pattern::Pattern;
use super::upgrade::{self, SkyPatch};
use super::{Field, LiveStack};
use crate::survey_file::{self, star_figures, star_from};
use serde::{Deserialize, Serialize};
use starpipe_frame::image;
use starpipe_frame::{Context, Error, LONGEST_SIDE, Result};
use starpipe_kernels::Shape;
use starpipe_measure::align::FixedSpots;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3;

const FORMAT: &str = "starpipe-live-state";
const VERSION: u32 = 2;
/// A file without a line end is not read further than this.
const MAX_HEADER_BYTES: u64 = 64 << 20;
/// The file is hashed in pieces of this size.
const CHUNK_BYTES: usize = 512 << 10;
const HASH_BYTES: u64 = 8;

const _: () = assert!(cfg!(target_endian = "little"), "the state is written as it lies in memory");

/// The fields that every version of the header has. They are read first, to tell a newer file from a damaged one.
#[derive(Deserialize)]
struct Identity {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
    /// The daemon's own part of the state.
    note: String,
    stacks: Vec<StackHeader>,
}

#[derive(Serialize, Deserialize)]
struct StackHeader {
    /// Width, height and channels.
    shape: [usize; 3],
    /// Column, row, flux, major and minor FWHM, background, significance.
    stars: Vec<[f32; 7]>,
    /// The column and row of each spot that is fixed to the sensor.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    fixed: Vec<[f64; 2]>,
    /// Only in version 1.
    #[serde(default, skip_serializing)]
    sky: Vec<SkyPatch>,
    /// From version 2 on.
    contents: Option<Contents>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Contents {
    frames: usize,
    follows_distortion: bool,
    /// Each shot's matrix, and the bytes of its survey. The first is that of the stack's first frame.
    shots: Vec<([f64; 9], u64)>,
    /// Indices of shots.
    keys: Vec<usize>,
    waiting: Vec<usize>,
    /// The pattern's key and shape.
    pattern: Option<(String, [usize; 3])>,
}

/// Writes the stacks and the daemon's `note` to a new file.
pub fn save(stacks: &[&LiveStack], note: String, path: &Path) -> Result<()> {
    let described = stacks.iter().map(|stack| describe(stack, path)).collect::<Result<Vec<_>>>()?;
    let (headers, surveys): (Vec<StackHeader>, Vec<Vec<u8>>) = described.into_iter().unzip();
    let header = Header { format: FORMAT.into(), version: VERSION, note, stacks: headers };
    let mut line = serde_json::to_vec(&header).map_err(|error| Error::file(path, error.to_string()))?;
    line.push(b'\n');

    let mut file = File::create_new(path).map_err(Error::io(path))?;
    let mut hasher = Xxh3::new();
    let mut write = |bytes: &[u8]| {
        hasher.update(bytes);
        file.write_all(bytes).map_err(Error::io(path))
    };
    write(&line)?;
    for (stack, surveys) in stacks.iter().zip(surveys) {
        write(&surveys)?;
        if let Some(pattern) = &stack.pattern {
            write(bytemuck::cast_slice(pattern.pixels.data()))?;
        }
        stack.sums.visit(|values| write(bytemuck::cast_slice(values)))?;
    }
    file.write_all(&hasher.digest().to_le_bytes()).map_err(Error::io(path))
}

/// A stack's header, and the surveys of its shots.
fn describe(stack: &LiveStack, path: &Path) -> Result<(StackHeader, Vec<u8>)> {
    let basis = &stack.model.basis;
    let others = basis.keys.iter().chain(&stack.waiting).filter(|shot| !Arc::ptr_eq(shot, &basis.first));
    let shots: Vec<&Arc<Shot>> = std::iter::once(&basis.first).chain(others).collect();
    let index = |shot: &Arc<Shot>| shots.iter().position(|other| Arc::ptr_eq(other, shot));
    let surveys = shots.iter().map(|shot| survey_file::encode(&shot.survey, path)).collect::<Result<Vec<_>>>()?;
    let lengths = |Shape { width, height, channels }| [width, height, channels];
    let contents = Contents {
        frames: stack.frames,
        follows_distortion: basis.follows_distortion,
        shots: shots.iter().zip(&surveys).map(|(shot, survey)| (shot.matrix, survey.len() as u64)).collect(),
        keys: basis.keys.iter().filter_map(index).collect(),
        waiting: stack.waiting.iter().filter_map(index).collect(),
        pattern: stack.pattern.as_ref().map(|pattern| (pattern.key.clone(), lengths(pattern.pixels.shape()))),
    };
    let header = StackHeader {
        shape: lengths(stack.shape),
        stars: stack.field.stars().iter().map(star_figures).collect(),
        fixed: stack.field.fixed().places(),
        sky: Vec::new(),
        contents: Some(contents),
    };
    Ok((header, surveys.concat()))
}

/// Reads back the stacks and the note. A file that fails its hash is an error.
pub fn restore(path: &Path, context: &Context) -> Result<(Vec<LiveStack>, String)> {
    let mut reader = Reader { file: BufReader::new(File::open(path).map_err(Error::io(path))?), path, context };
    let mut line = Vec::new();
    reader.file.by_ref().take(MAX_HEADER_BYTES).read_until(b'\n', &mut line).map_err(Error::io(path))?;
    match serde_json::from_slice(&line).map_err(|_| reader.damaged())? {
        Identity { format, .. } if format != FORMAT => return Err(reader.damaged()),
        Identity { version: 1..=VERSION, .. } => {}
        Identity { version, .. } => return Err(Error::NewerVersion { path: path.into(), version: version.into() }),
    }
    let header: Header = serde_json::from_slice(&line).map_err(|_| reader.damaged())?;
    // The hash comes first, so that nothing is learnt from damaged figures.
    reader.require_hash()?;
    reader.file.seek(std::io::SeekFrom::Start(line.len() as u64)).map_err(Error::io(path))?;
    Ok((header.stacks.into_iter().map(|stack| reader.stack(stack)).collect::<Result<_>>()?, header.note))
}

struct Reader<'a> {
    file: BufReader<File>,
    path: &'a Path,
    context: &'a Context,
}

impl Reader<'_> {
    fn damaged(&self) -> Error {
        Error::file(self.path, "damaged, or not a live-stack state")
    }

    fn bytes(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.context.check()?;
        self.file.read_exact(bytes).map_err(|_| self.damaged())
    }

    fn floats(&mut self, values: &mut [f32]) -> Result<()> {
        self.bytes(bytemuck::cast_slice_mut(values))
    }

    fn require_hash(&mut self) -> Result<()> {
        let length = self.file.get_ref().metadata().map_err(Error::io(self.path))?.len();
        self.file.rewind().map_err(Error::io(self.path))?;
        let mut hasher = Xxh3::new();
        let mut chunk = vec![0; CHUNK_BYTES];
        let mut left = length.saturating_sub(HASH_BYTES);
        while left > 0 {
            let chunk = &mut chunk[..left.min(CHUNK_BYTES as u64) as usize];
            self.bytes(chunk)?;
            hasher.update(chunk);
            left -= chunk.len() as u64;
        }
        let mut digest = [0; HASH_BYTES as usize];
        self.bytes(&mut digest)?;
        if digest == hasher.digest().to_le_bytes() { Ok(()) } else { Err(self.damaged()) }
    }

    fn shape(&self, [width, height, channels]: [usize; 3]) -> Result<Shape> {
        let is_possible = width.min(height) > 0 && width.max(height) <= LONGEST_SIDE && (1..=3).contains(&channels);
        if is_possible { Ok(Shape { width, height, channels }) } else { Err(self.damaged()) }
    }

    fn stack(&mut self, header: StackHeader) -> Result<LiveStack> {
        let context = self.context;
        let shape = self.shape(header.shape)?;
        let stars = header.stars.into_iter().map(star_from).collect();
        let field = Field::new(stars, FixedSpots::from_places(&header.fixed), shape);
        let Some(contents) = header.contents else {
            let picture = upgrade::read_picture(shape, &header.sky, |values| self.floats(values), context)?;
            return upgrade::stack_of(picture, field, context);
        };

        let shots = contents.shots.iter().map(|&(matrix, bytes)| self.shot(matrix, bytes));
        let shots = shots.collect::<Result<Vec<_>>>()?;
        let shot = |&index: &usize| shots.get(index).cloned().ok_or_else(|| self.damaged());
        let keys = contents.keys.iter().map(shot).collect::<Result<_>>()?;
        let waiting = contents.waiting.iter().map(shot).collect::<Result<_>>()?;
        let basis = Basis { first: shot(&0)?, keys, follows_distortion: contents.follows_distortion };
        let stack = LiveStack::empty(shape, field, basis, context)?;
        let pattern = contents.pattern.map(|(key, shape)| self.pattern(key, shape)).transpose()?;
        stack.sums.visit(|values| self.floats(values))?;
        Ok(LiveStack { waiting, pattern, frames: contents.frames, ..stack })
    }

    fn shot(&mut self, matrix: [f64; 9], length: u64) -> Result<Arc<Shot>> {
        let mut bytes = Vec::new();
        self.file.by_ref().take(length).read_to_end(&mut bytes).map_err(Error::io(self.path))?;
        Ok(Arc::new(Shot { survey: survey_file::decode(&bytes, self.path)?, matrix }))
    }

    fn pattern(&mut self, key: String, shape: [usize; 3]) -> Result<Pattern> {
        let mut pixels = image::uninitialised(self.shape(shape)?)?;
        self.floats(pixels.data_mut())?;
        Ok(Pattern { key, pixels: Arc::new(pixels) })
    }
}
