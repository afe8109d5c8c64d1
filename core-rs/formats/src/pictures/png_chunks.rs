//! The chunks of a PNG file that say when it was taken. They may follow the pixels.

use crate::pictures::exif::Exif;
use crate::pictures::time::Stamp;
use crate::pictures::{Input, Result};
use std::io::Read;

const SIGNATURE_BYTES: i64 = 8;
const CHECKSUM_BYTES: i64 = 4;
/// A longer chunk holds no time, and is passed over.
const MAX_CHUNK_BYTES: u32 = 1 << 20;

/// Gathers Exif data and times. It walks to the last chunk, so a file that is cut short is an error.
pub fn exif(input: &Input) -> Result<Exif> {
    let mut file = input.reader()?;
    let mut exif = Exif::default();
    let mut created = Vec::new();
    let mut changed = None;
    file.seek_relative(SIGNATURE_BYTES)?;
    loop {
        let mut head = [[0; 4]; 2];
        file.read_exact(head.as_flattened_mut())?;
        let [length, name] = head;
        let length = u32::from_be_bytes(length);
        let is_wanted = matches!(&name, b"eXIf" | b"tEXt" | b"iTXt" | b"tIME") && length <= MAX_CHUNK_BYTES;
        let mut data = vec![0; if is_wanted { length as usize } else { 0 }];
        file.read_exact(&mut data)?;
        file.seek_relative(i64::from(length) - data.len() as i64 + CHECKSUM_BYTES)?;
        match (&name, &data[..]) {
            (b"IEND", _) => break,
            (b"eXIf", _) => exif = Exif::of_block(&data),
            (b"tEXt" | b"iTXt", _) => created.extend(time_in_text(&data)),
            (b"tIME", &[high, low, month, day, hour, minute, second]) => {
                let year = u16::from_be_bytes([high, low]);
                changed = Some(Stamp::of(format!("{year}:{month}:{day} {hour}:{minute}:{second}Z")));
            }
            _ => {}
        }
    }
    exif.times.extend(created.into_iter().chain(changed));
    Ok(exif)
}

/// The keyword is a chunk's first field, and the text its last.
fn time_in_text(data: &[u8]) -> Option<Stamp> {
    let mut fields = data.split(|&byte| byte == 0);
    let keyword = fields.next()?;
    let stamp = Stamp::of(String::from_utf8_lossy(fields.next_back()?).into());
    match keyword {
        b"Creation Time" => Some(stamp),
        b"DATE-OBS" => Some(Stamp { zone: Some("Z".into()), ..stamp }),
        _ => None,
    }
}
