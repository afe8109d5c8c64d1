//! Copies of FITS files that keep every unit and every stored sample.

use super::bytes::Stream;
use super::checksum::reseal;
use super::unit::{Unit, data_length};
use super::{Directory, MAGIC, padded};
use crate::cards::{CARD_BYTES, Cards, is_structural, keyword};
use crate::pinned::Pinned;
use crate::positioned::{read_at, write_at};
use starpipe_frame::{Context, Error, Result};
use std::collections::HashMap;
use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;

/// Sums of the file before it was compressed, which cannot be worked out again.
const UNPACKED_SUMS: [&str; 2] = ["ZHECKSUM", "ZDATASUM"];

/// A header and data unit of any kind.
struct Part {
    cards: Cards,
    header_offset: u64,
    data_offset: u64,
    /// Where the next part starts, or the file ends.
    end: u64,
}

/// The rows of an array, or of the table that holds a compressed row in each of its own.
struct Rows {
    row_bytes: u64,
    per_plane: u64,
    planes: u64,
}

/// Copies a file, and gives each of its images new descriptive cards. Its data stay as they are, to the byte.
///
/// With `reverse_rows`, the rows of its first image, and of the masks and errors of that size, change their order.
pub fn rewrite_headers(
    path: &Path,
    headers: &[Vec<String>],
    reverse_rows: bool,
    new_path: &Path,
    context: &Context,
) -> Result<()> {
    let directory = Directory::of(path, context)?;
    let pinned = &directory.pinned;
    if directory.gzip || directory.count() != headers.len() {
        return Err(pinned.error("it cannot be changed in place; convert it first"));
    }
    let (image, _) = directory.find(0)?;
    let source = pinned.open()?;
    let mut stream = Stream::new(pinned)?;
    let options = File::options().read(true).write(true).create_new(true).clone();
    let mut out = options.open(new_path).map_err(Error::io(new_path))?;

    let mut position = 0;
    while let Some(part) = read_part(&mut stream, position, pinned, context)? {
        let rows = if reverse_rows { rows_like(image, &part).map_err(|reason| pinned.error(reason))? } else { None };
        let image_index = directory.units.binary_search_by_key(&position, |(_, unit)| unit.header_offset).ok();
        let new_cards = image_index.map(|index| &headers[directory.units[index].0]);
        let changes = new_cards.is_some() || rows.is_some();

        let mut header = vec![0; (part.data_offset - part.header_offset) as usize];
        read_at(&source, &mut header, part.header_offset).map_err(Error::io(path))?;
        if changes {
            header = with_original_bytes(&rewritten_cards(&part, new_cards, rows.is_some()), &part.cards, &header);
        }
        let header_offset = out.stream_position().map_err(Error::io(new_path))?;
        let data_offset = header_offset + header.len() as u64;
        out.write_all(&header).map_err(Error::io(new_path))?;
        let length = stream.copy(part.end - part.data_offset, &mut out, pinned, context)?;

        if let Some(Rows { row_bytes, per_plane, planes }) = rows {
            let mut row = vec![0; row_bytes as usize];
            for index in 0..planes * per_plane {
                context.check()?;
                let opposite = (index / per_plane + 1) * per_plane - 1 - index % per_plane;
                read_at(&source, &mut row, part.data_offset + index * row_bytes).map_err(Error::io(path))?;
                write_at(&out, &row, data_offset + opposite * row_bytes).map_err(Error::io(new_path))?;
            }
        }
        if changes {
            reseal(&out, new_path, header, header_offset, length, context)?;
        }
        // Only on Unix do positioned writes leave the cursor alone.
        out.seek(std::io::SeekFrom::End(0)).map_err(Error::io(new_path))?;
        position = part.end;
    }
    // Whatever follows the last unit.
    stream.skip(0, position, pinned, context)?;
    stream.copy(pinned.length - position, &mut out, pinned, context).map(drop)
}

/// Reads the header at `header_offset`, if there is one, and leaves the stream at its data.
fn read_part(stream: &mut Stream, header_offset: u64, pinned: &Pinned, context: &Context) -> Result<Option<Part>> {
    stream.skip(0, header_offset, pinned, context)?;
    let header = Cards::read(stream, if header_offset == 0 { MAGIC } else { b"XTENSION" });
    let Some((cards, length)) = header.map_err(|error| pinned.error(error.to_string()))? else { return Ok(None) };
    let data_offset = header_offset + length;
    let data_length = data_length(&cards).map_err(|reason| pinned.error(reason))?;
    let end = padded(data_offset.saturating_add(data_length)).min(pinned.length);
    Ok(Some(Part { cards, header_offset, data_offset, end }))
}

/// The rows of a part, if it is an image as wide and as high as `image`.
fn rows_like(image: &Unit, part: &Part) -> std::result::Result<Option<Rows>, String> {
    let Ok(Some(unit)) = Unit::new(&part.cards, part.header_offset, part.data_offset) else { return Ok(None) };
    if unit.lengths[..2] != image.lengths[..2] {
        return Ok(None);
    }
    let cards = &part.cards;
    let has_own_orientation = ["CRPIX2", "BAYERPAT", "ROWORDER"].iter().any(|key| cards.text(key).is_some());
    if unit.header_offset != image.header_offset && has_own_orientation {
        return Err("another of its images has a row order or coordinates of its own; load it and save a copy".into());
    }
    let width = unit.lengths[0] as u64;
    let per_plane = unit.lengths[1] as u64;
    let planes = unit.lengths[2..].iter().map(|&length| length as u64).product();
    if !unit.compressed {
        return Ok(Some(Rows { row_bytes: width * unit.bitpix.unsigned_abs() / 8, per_plane, planes }));
    }
    // The dither of a tile depends on its place.
    let dithered = cards.text("ZQUANTIZ").is_some_and(|method| method.starts_with("SUBTRACTIVE")) && unit.bitpix < 0;
    let whole_rows = cards.integer("ZTILE1").is_none_or(|length| length as u64 >= width);
    let is_one_tile_per_row = whole_rows && cards.integer("NAXIS2") == Some((per_plane * planes) as i64);
    match cards.integer("NAXIS1") {
        Some(row_bytes) if is_one_tile_per_row && !dithered && unit.data_length <= part.end - part.data_offset => {
            Ok(Some(Rows { row_bytes: row_bytes as u64, per_plane, planes }))
        }
        _ => Err("its compression does not let its rows be reversed without loss; load it and save a copy".into()),
    }
}

/// A part's header, with `new_cards` in place of its descriptive ones and without the sums that no longer hold.
fn rewritten_cards(part: &Part, new_cards: Option<&Vec<String>>, reversed: bool) -> Cards {
    let outdated = &UNPACKED_SUMS[..if reversed { 2 } else { 1 }];
    let stays = |card: &&String| !outdated.contains(&keyword(card)) && (new_cards.is_none() || is_structural(card));
    let mut cards = Cards(part.cards.0.iter().filter(stays).cloned().collect());
    cards.push_descriptive(new_cards.map_or(&[], Vec::as_slice));
    cards
}

/// Cards are read as ASCII. One that has not changed gets its accents and degree signs back.
fn with_original_bytes(cards: &Cards, old_cards: &Cards, old_bytes: &[u8]) -> Vec<u8> {
    let originals: HashMap<_, _> = old_cards.0.iter().zip(old_bytes.chunks(CARD_BYTES)).collect();
    let mut bytes = cards.to_bytes();
    for (card, place) in cards.0.iter().zip(bytes.chunks_mut(CARD_BYTES)) {
        if let Some(original) = originals.get(card) {
            place.copy_from_slice(original);
        }
    }
    bytes
}
