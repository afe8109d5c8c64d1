//! The CHECKSUM and DATASUM keywords (the FITS standard, 4.4.2.7 and appendix J).

use super::{Directory, padded};
use crate::cards::{self, BLOCK_BYTES, CARD_BYTES, Cards};
use crate::positioned::{read_at, write_at};
use starpipe_frame::{Context, Error, Result};
use std::fs::File;
use std::path::Path;

/// The value of CHECKSUM while the sum is taken.
const ZEROS: &str = "0000000000000000";

/// Fills in the checksums of a file's first image, whose header must have been written with [`seal_room`]'s cards.
pub fn seal(path: &Path, context: &Context) -> Result<()> {
    let directory = Directory::of(path, context)?;
    let (unit, _) = directory.find(0)?;
    let file = File::options().read(true).write(true).open(path).map_err(Error::io(path))?;
    let data_sum = sum_of_data(&file, path, unit.data_offset, padded(unit.data_length), context)?;
    let header = |checksum: &str| {
        let mut cards = Cards(unit.cards.0[..unit.cards.0.len() - 2].to_vec());
        cards.push_text("CHECKSUM", checksum);
        cards.push_text("DATASUM", &data_sum.to_string());
        cards.to_bytes()
    };
    let header_and_data_sum = ones_complement_sum(data_sum, &header(ZEROS));
    write_at(&file, &header(&encode(!header_and_data_sum)), unit.header_offset).map_err(Error::io(path))
}

/// Updates whichever checksums a unit's `header` has. Its data are in `file` already.
pub(super) fn reseal(
    file: &File,
    path: &Path,
    mut header: Vec<u8>,
    header_offset: u64,
    data_length: u64,
    context: &Context,
) -> Result<()> {
    let place_of = |key: &[u8]| header.chunks(CARD_BYTES).position(|card| card.starts_with(key));
    let data_place = place_of(b"DATASUM =");
    let whole_place = place_of(b"CHECKSUM=");
    if data_place.is_none() && whole_place.is_none() {
        return Ok(());
    }
    let put = |header: &mut [u8], place: Option<usize>, card: String| {
        if let Some(place) = place {
            header[place * CARD_BYTES..][..CARD_BYTES].copy_from_slice(format!("{card:<CARD_BYTES$}").as_bytes());
        }
    };
    let data_sum = sum_of_data(file, path, header_offset + header.len() as u64, data_length, context)?;
    put(&mut header, data_place, cards::text("DATASUM", &data_sum.to_string(), ""));
    put(&mut header, whole_place, cards::text("CHECKSUM", ZEROS, ""));
    let checksum = encode(!ones_complement_sum(data_sum, &header));
    put(&mut header, whole_place, cards::text("CHECKSUM", &checksum, ""));
    write_at(file, &header, header_offset).map_err(Error::io(path))
}

fn sum_of_data(file: &File, path: &Path, offset: u64, length: u64, context: &Context) -> Result<u32> {
    let mut sum = 0;
    let mut chunk = vec![0; 256 * BLOCK_BYTES];
    for done in (0..length).step_by(chunk.len()) {
        context.check()?;
        chunk.truncate((length - done) as usize);
        read_at(file, &mut chunk, offset + done).map_err(Error::io(path))?;
        sum = ones_complement_sum(sum, &chunk);
    }
    Ok(sum)
}

/// Two blank cards to end a header with, which [`seal`] replaces by the checksums.
pub fn seal_room() -> [String; 2] {
    [String::new(), String::new()]
}

/// Adds the 32-bit words of `bytes` to `sum`, with each carry wrapped around.
fn ones_complement_sum(sum: u32, bytes: &[u8]) -> u32 {
    let words = bytes.as_chunks::<4>().0.iter().map(|&word| u64::from(u32::from_be_bytes(word)));
    let mut total = u64::from(sum) + words.sum::<u64>();
    while total >> 32 != 0 {
        total = (total & 0xffff_ffff) + (total >> 32);
    }
    total as u32
}

/// Sixteen letters and digits that add `value` to the sum when they replace [`ZEROS`].
fn encode(value: u32) -> String {
    let mut text = [0; 16];
    for (place, byte) in value.to_be_bytes().into_iter().enumerate() {
        let mut parts = [b'0' + byte / 4; 4];
        parts[0] += byte % 4;
        for [up, down] in parts.as_chunks_mut::<2>().0 {
            while !up.is_ascii_alphanumeric() || !down.is_ascii_alphanumeric() {
                *up += 1;
                *down -= 1;
            }
        }
        // The value starts one byte before a word does.
        parts.into_iter().enumerate().for_each(|(word, part)| text[(4 * word + place + 1) % 16] = part);
    }
    text.map(char::from).iter().collect()
}
