//! XISF's compressions, and its byte shuffling.

use crate::pictures::error::{damaged, refused, unsupported};
use crate::pictures::{Error, Result};
use flate2::write::DeflateEncoder;
use rayon::prelude::*;
use starpipe_frame::Context;
use std::io::{self, Read, Write};

/// This much is deflated as one part. It is enough to compress nearly as well as the whole would.
const DEFLATE_PART_BYTES: usize = 1 << 20;
/// The LZ4 block format holds no more than this.
const MAX_LZ4_BYTES: usize = 0x7e00_0000;

/// Fills `out` from one subblock. PixInsight stores a subblock that does not shrink as it is.
pub fn unpack(codec: &str, packed: &[u8], out: &mut [u8]) -> Result<()> {
    match decompress(codec, packed, out) {
        Err(Error::Damaged(_)) if packed.len() == out.len() => out.copy_from_slice(packed),
        outcome => outcome?,
    }
    Ok(())
}

fn decompress(codec: &str, packed: &[u8], out: &mut [u8]) -> Result<()> {
    let written = match codec {
        "zlib" => {
            let mut decoder = flate2::bufread::ZlibDecoder::new(packed);
            // Reading on to the end tests the checksum.
            out.len() + decoder.read_exact(out).and_then(|()| decoder.read(&mut [0])).map_err(damaged)?
        }
        "lz4" | "lz4hc" => lz4_flex::block::decompress_into(packed, out).map_err(damaged)?,
        "zstd" => {
            let mut decoder = ruzstd::decoding::FrameDecoder::new();
            let written = decoder.decode_all(packed, out).map_err(damaged)?;
            if decoder.get_checksum_from_data().is_some_and(|stated| Some(stated) != decoder.get_calculated_checksum())
            {
                return Err(damaged("a compressed block does not match its checksum"));
            }
            written
        }
        _ => return Err(unsupported(format!("the compression '{codec}'"))),
    };
    if written == out.len() { Ok(()) } else { Err(damaged("a compressed block has the wrong length")) }
}

/// Compresses `bytes` as one block. With `job`, zlib stops when that is cancelled. The other codecs cannot.
pub fn compress(codec: &str, bytes: &[u8], job: Option<&Context>) -> Result<Vec<u8>> {
    match codec {
        "zlib" => zlib(bytes, job),
        "lz4" | "lz4hc" if bytes.len() > MAX_LZ4_BYTES => Err(refused("LZ4 cannot hold more than 2 GB")),
        "lz4" | "lz4hc" => Ok(lz4_flex::block::compress(bytes)),
        "zstd" => Ok(zstd(bytes)),
        _ => Err(unsupported(format!("the compression '{codec}'"))),
    }
}

/// One stream, of parts that are deflated on all threads: each ends on a whole byte, as in pigz.
fn zlib(bytes: &[u8], job: Option<&Context>) -> Result<Vec<u8>> {
    let deflate = |part: &[u8]| {
        job.map_or(Ok(()), Context::check).map_err(io::Error::other)?;
        let mut encoder = DeflateEncoder::new(Vec::new(), flate2::Compression::new(2));
        encoder.write_all(part)?;
        encoder.flush()?;
        Ok::<_, Error>(std::mem::take(encoder.get_mut()))
    };
    let mut parts = bytes.par_chunks(DEFLATE_PART_BYTES).map(deflate).collect::<Result<Vec<_>>>()?;
    let header = [0x78, 0x5e];
    let empty_last_block = [0x03, 0x00];
    parts.insert(0, header.into());
    parts.extend([empty_last_block.into(), simd_adler32::adler32(&bytes).to_be_bytes().into()]);
    Ok(parts.concat())
}

/// One Zstandard frame that states its length. Some readers need that, and the encoder leaves it out (RFC 8878, section
/// 3.1.1.1).
fn zstd(bytes: &[u8]) -> Vec<u8> {
    const DESCRIPTOR: usize = 4;
    const LENGTH_IN_8_BYTES: u8 = 0xc0;
    const SINGLE_SEGMENT_OR_DICTIONARY: u8 = 0x23;
    let mut frame = ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest);
    if frame[DESCRIPTOR] & (LENGTH_IN_8_BYTES | SINGLE_SEGMENT_OR_DICTIONARY) == 0 {
        frame[DESCRIPTOR] |= LENGTH_IN_8_BYTES;
        frame.splice(DESCRIPTOR + 2..DESCRIPTOR + 2, (bytes.len() as u64).to_le_bytes());
    }
    frame
}

/// Reorders items of `item` bytes, so that the first bytes of all come first, then the second ones, and so on.
pub fn shuffle(bytes: &[u8], item: usize) -> Vec<u8> {
    let mut shuffled = vec![0; bytes.len()];
    shuffled.par_chunks_mut(bytes.len() / item).enumerate().for_each(|(place, plane)| {
        plane.iter_mut().zip(bytes.chunks_exact(item)).for_each(|(byte, item)| *byte = item[place]);
    });
    shuffled
}

/// Undoes [`shuffle`].
pub fn unshuffle(shuffled: &[u8], item: usize) -> Vec<u8> {
    const ITEMS_AT_ONCE: usize = 16 << 10;
    // Bytes after the last whole item stay where they are.
    let count = shuffled.len() / item;
    let mut bytes = shuffled.to_vec();
    bytes[..count * item].par_chunks_mut(ITEMS_AT_ONCE * item).enumerate().for_each(|(index, items)| {
        for place in 0..item {
            let plane = &shuffled[place * count + index * ITEMS_AT_ONCE..];
            items.chunks_exact_mut(item).zip(plane).for_each(|(item, &byte)| item[place] = byte);
        }
    });
    bytes
}
