//! The CHECKSUM and DATASUM keywords (the FITS standard, 4.4.2.7 and appendix J).

use super::cards::Cards;
use super::{BLOCK, CARD, Directory, padded};
use crate::positioned::{read_at, write_at};
use starpipe_frame::{Context, Error, Result};
use std::fs::File;
use std::path::Path;

const ZEROS: &str = "0000000000000000";

/// Fills in the checksums of a file's first image, whose header must have been written with [`seal_room`]'s cards.
pub fn seal(path: &Path, context: &Context) -> Result<()> {
    let directory = Directory::of(path, context)?;
    let (unit, _) = directory.find(0)?;
    let file = File::options().read(true).write(true).open(path).map_err(Error::io(path))?;
    let data_sum = sum_of(&file, path, unit.data_offset, padded(unit.data_length), context)?;
    let header = |checksum: &str| {
        let mut cards = Cards(unit.cards.0[..unit.cards.0.len() - 2].to_vec());
        cards.push_text("CHECKSUM", checksum);
        cards.push_text("DATASUM", &data_sum.to_string());
        cards.to_bytes()
    };
    write_at(&file, &header(&encode(!add(data_sum, &header(ZEROS)))), unit.header_offset).map_err(Error::io(path))
}

/// Brings those checksums up to date that a unit's `header` has. Its data are in `file` already.
pub(super) fn reseal(
    file: &File,
    path: &Path,
    mut header: Vec<u8>,
    header_offset: u64,
    data_length: u64,
    context: &Context,
) -> Result<()> {
    let place_of = |key: &[u8]| header.chunks(CARD).position(|card| card.starts_with(key));
    let data_place = place_of(b"DATASUM =");
    let whole_place = place_of(b"CHECKSUM=");
    if data_place.is_none() && whole_place.is_none() {
        return Ok(());
    }
    let put = |header: &mut [u8], place: Option<usize>, card: String| {
        if let Some(place) = place {
            header[place * CARD..][..CARD].copy_from_slice(format!("{card:<CARD$}").as_bytes());
        }
    };
    let data_sum = sum_of(file, path, header_offset + header.len() as u64, data_length, context)?;
    put(&mut header, data_place, format!("DATASUM = '{data_sum:<8}'"));
    put(&mut header, whole_place, format!("CHECKSUM= '{ZEROS}'"));
    let checksum = encode(!add(data_sum, &header));
    put(&mut header, whole_place, format!("CHECKSUM= '{checksum}'"));
    write_at(file, &header, header_offset).map_err(Error::io(path))
}

fn sum_of(file: &File, path: &Path, offset: u64, length: u64, context: &Context) -> Result<u32> {
    let mut sum = 0;
    let mut chunk = vec![0; 256 * BLOCK];
    for done in (0..length).step_by(chunk.len()) {
        context.check()?;
        chunk.truncate((length - done) as usize);
        read_at(file, &mut chunk, offset + done).map_err(Error::io(path))?;
        sum = add(sum, &chunk);
    }
    Ok(sum)
}

/// The two last cards, which [`seal`] replaces.
pub fn seal_room() -> [String; 2] {
    [String::new(), String::new()]
}

/// The ones' complement sum of 32-bit words.
fn add(sum: u32, bytes: &[u8]) -> u32 {
    let words = bytes.as_chunks::<4>().0.iter().map(|&word| u64::from(u32::from_be_bytes(word)));
    let mut total = u64::from(sum) + words.sum::<u64>();
    while total >> 32 != 0 {
        total = (total & 0xffff_ffff) + (total >> 32);
    }
    total as u32
}

/// Sixteen letters and digits that add `value` to the sum, in place of as many zeros.
fn encode(value: u32) -> String {
    let mut text = [0; 16];
    for (place, byte) in value.to_be_bytes().into_iter().enumerate() {
        let mut parts = [b'0' + byte / 4; 4];
        parts[0] += byte % 4;
        for [up, down] in parts.as_chunks_mut::<2>().0 {
            while !up.is_ascii_alphanumeric() || !down.is_ascii_alphanumeric() {
                (*up, *down) = (*up + 1, *down - 1);
            }
        }
        // The value starts one byte before a word does.
        parts.into_iter().enumerate().for_each(|(word, part)| text[(4 * word + place + 1) % 16] = part);
    }
    text.map(char::from).iter().collect()
}
