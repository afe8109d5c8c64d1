//! A survey in a file: one line of JSON, and then each cell's level, noise and starlight as little-endian floats, by channel and
//! row by row.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, LONGEST_SIDE, Result};
use starpipe_kernels::stars::Star;
use starpipe_measure::stars::{Discarded, StarField};
use starpipe_measure::survey::{Cell, Cells, Survey};
use starpipe_measure::trails::FoundLine;
use std::fs::File;
use std::io::Write;
use std::path::Path;

const FORMAT: &str = "starpipe-survey";
const VERSION: u32 = 1;
const CELL_BYTES: usize = 3 * size_of::<f32>();

/// The fields that every version has. They are read first, to tell a newer file from a damaged one.
#[derive(Deserialize)]
struct Identity {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Header {
    format: String,
    version: u32,
    /// The frame's width and height.
    size: (usize, usize),
    /// Columns, rows and channels.
    cells: [usize; 3],
    is_mosaic: bool,
    is_thorough: bool,
    hot_pixels: usize,
    trailed_stars: usize,
    /// Column, row, flux, major and minor FWHM, background, significance.
    stars: Vec<[f32; 7]>,
    #[serde(default)]
    lines: Vec<FoundLine>,
}

/// Writes a survey to a new file.
pub fn write(survey: &Survey, path: &Path) -> Result<()> {
    let bytes = encode(survey, path)?;
    File::create_new(path).and_then(|mut file| file.write_all(&bytes)).map_err(Error::io(path))
}

/// The bytes of a survey, which go into the file at `path`.
pub fn encode(survey: &Survey, path: &Path) -> Result<Vec<u8>> {
    let Survey { field, cells, lines } = survey;
    let header = Header {
        format: FORMAT.into(),
        version: VERSION,
        size: field.size,
        cells: [cells.columns, cells.rows, cells.channels.len()],
        is_mosaic: cells.is_mosaic,
        is_thorough: field.is_thorough,
        hot_pixels: field.discarded.hot_pixels,
        trailed_stars: field.discarded.trails,
        stars: field.stars.iter().map(star_figures).collect(),
        lines: lines.clone(),
    };
    let mut bytes = serde_json::to_vec(&header).map_err(|error| Error::file(path, error.to_string()))?;
    bytes.push(b'\n');
    let figures = cells.channels.iter().flatten().flat_map(|cell| [cell.level, cell.noise, cell.starlight]);
    bytes.extend(figures.flat_map(f32::to_le_bytes));
    Ok(bytes)
}

/// Reads a survey back.
pub fn read(path: &Path) -> Result<Survey> {
    decode(&std::fs::read(path).map_err(Error::io(path))?, path)
}

/// The inverse of [`encode`].
pub fn decode(bytes: &[u8], path: &Path) -> Result<Survey> {
    let damaged = || Error::file(path, "damaged, or not a survey");
    let (line, body) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').ok_or_else(damaged)? + 1);
    match serde_json::from_slice(line).map_err(|_| damaged())? {
        Identity { format, .. } if format != FORMAT => return Err(damaged()),
        Identity { version: VERSION, .. } => {}
        Identity { version, .. } => return Err(Error::NewerVersion { path: path.into(), version: version.into() }),
    }
    let header: Header = serde_json::from_slice(line).map_err(|_| damaged())?;
    let cells = read_cells(&header, body).ok_or_else(damaged)?;
    let field = StarField {
        stars: header.stars.into_iter().map(star_from).collect(),
        size: header.size,
        discarded: Discarded { hot_pixels: header.hot_pixels, trails: header.trailed_stars },
        is_thorough: header.is_thorough,
    };
    Ok(Survey { field, cells, lines: header.lines })
}

/// Gives nothing unless the sizes in the header are possible and the body has just so many cells.
fn read_cells(header: &Header, body: &[u8]) -> Option<Cells> {
    let [columns, rows, channel_count] = header.cells;
    let (width, height) = header.size;
    let is_whole = width.max(height) <= LONGEST_SIDE
        && (1..=width).contains(&columns)
        && (1..=height).contains(&rows)
        && (1..=3).contains(&channel_count)
        && body.len() == columns * rows * channel_count * CELL_BYTES;
    let channel = |bytes: &[u8]| {
        let (cells, _) = bytes.as_chunks::<4>().0.as_chunks::<3>();
        let cell = |figures: &[[u8; 4]; 3]| {
            let [level, noise, starlight] = figures.map(f32::from_le_bytes);
            Cell { level, noise, starlight }
        };
        cells.iter().map(cell).collect()
    };
    is_whole.then(|| {
        let channels = body.chunks(columns * rows * CELL_BYTES).map(channel).collect();
        Cells { columns, rows, is_mosaic: header.is_mosaic, channels }
    })
}

/// A star as stored formats list it.
pub fn star_figures(star: &Star) -> [f32; 7] {
    [star.x, star.y, star.flux, star.major, star.minor, star.background, star.significance]
}

/// The inverse of [`star_figures`].
pub fn star_from([x, y, flux, major, minor, background, significance]: [f32; 7]) -> Star {
    Star { x, y, flux, major, minor, background, significance }
}
