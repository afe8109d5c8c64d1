//! Live stacks in a file: one line of JSON, each stack's state as little-endian floats, and the XXH3 hash of it all.

use super::{Field, LiveStack, Sky};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Result};
use starpipe_kernels::Shape;
use starpipe_kernels::stars::Star;
use starpipe_measure::align::FixedSpots;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use xxhash_rust::xxh3::Xxh3;

const FORMAT: &str = "starpipe-live-state";
const VERSION: u32 = 1;
/// A file without a line end is not read further than this.
const MAX_HEADER_BYTES: u64 = 64 << 20;
/// The state is hashed in pieces of this size, while each is still in the cache.
const CHUNK_BYTES: usize = 512 << 10;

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
    shape: [u32; 3],
    /// Column, row, flux, major and minor FWHM, background, significance.
    stars: Vec<[f32; 7]>,
    /// The column and row of each spot that is fixed to the sensor.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    fixed: Vec<[f64; 2]>,
    sky: Sky,
}

/// Writes the stacks and the daemon's `note` to a new file.
pub fn save(stacks: &[&LiveStack], note: String, path: &Path) -> Result<()> {
    let describe = |stack: &&LiveStack| StackHeader {
        shape: [stack.shape.width, stack.shape.height, stack.shape.channels].map(|length| length as u32),
        stars: (stack.field.stars().iter())
            .map(|star| [star.x, star.y, star.flux, star.major, star.minor, star.background, star.significance])
            .collect(),
        fixed: stack.field.fixed().places(),
        sky: stack.sky.clone(),
    };
    let header =
        Header { format: FORMAT.into(), version: VERSION, note, stacks: stacks.iter().map(describe).collect() };
    let mut line = serde_json::to_vec(&header).map_err(|error| Error::file(path, error.to_string()))?;
    line.push(b'\n');

    let mut file = File::create_new(path).map_err(Error::io(path))?;
    let mut hasher = Xxh3::new();
    let states = stacks.iter().flat_map(|stack| bytemuck::cast_slice(stack.state.data()).chunks(CHUNK_BYTES));
    for bytes in std::iter::once(line.as_slice()).chain(states) {
        hasher.update(bytes);
        file.write_all(bytes).map_err(Error::io(path))?;
    }
    file.write_all(&hasher.digest().to_le_bytes()).map_err(Error::io(path))
}

/// Reads back the stacks and the note. A file that fails its hash is an error.
pub fn restore(path: &Path, context: &Context) -> Result<(Vec<LiveStack>, String)> {
    let damaged = || Error::file(path, "damaged, or not a live-stack state");
    let mut file = BufReader::new(File::open(path).map_err(Error::io(path))?);
    let mut line = Vec::new();
    file.by_ref().take(MAX_HEADER_BYTES).read_until(b'\n', &mut line).map_err(Error::io(path))?;
    match serde_json::from_slice(&line).map_err(|_| damaged())? {
        Identity { format, .. } if format != FORMAT => return Err(damaged()),
        Identity { version: VERSION, .. } => {}
        Identity { version, .. } => return Err(Error::NewerVersion { path: path.into(), version: version.into() }),
    }
    let header: Header = serde_json::from_slice(&line).map_err(|_| damaged())?;

    let mut hasher = Xxh3::new();
    hasher.update(&line);
    let mut stacks = Vec::new();
    for StackHeader { shape, stars, fixed, sky } in header.stacks {
        let [width, height, channels] = shape.map(|length| length as usize);
        if !(1..=starpipe_frame::LONGEST_SIDE).contains(&width.max(height)) || width.min(height) == 0 || channels > 3 {
            return Err(damaged());
        }
        let star = |[x, y, flux, major, minor, background, significance]: [f32; 7]| Star {
            x,
            y,
            flux,
            major,
            minor,
            background,
            significance,
        };
        let shape = Shape { width, height, channels };
        let field = Field::new(stars.into_iter().map(star).collect(), FixedSpots::from_places(&fixed), shape);
        let mut stack = LiveStack::allocate(shape, field, sky, context)?;
        for bytes in bytemuck::cast_slice_mut(stack.state.data_mut()).chunks_mut(CHUNK_BYTES) {
            file.read_exact(bytes).map_err(|_| damaged())?;
            hasher.update(bytes);
            context.check()?;
        }
        stacks.push(stack);
    }
    let mut digest = [0; 8];
    file.read_exact(&mut digest).map_err(|_| damaged())?;
    if digest == hasher.digest().to_le_bytes() { Ok((stacks, header.note)) } else { Err(damaged()) }
}
