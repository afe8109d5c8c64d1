//! IRIS's PIC: a header of 290 bytes, then planes of signed 16-bit little-endian samples, the bottom row first.

use crate::pictures::raster::{Layout, Sample, to_native};
use crate::pictures::{Info, Input, Raster, Result, Size, cards};

const HEADER_BYTES: usize = 290;
const WIDTH_OFFSET: usize = 68;
const HEIGHT_OFFSET: usize = 70;
const BINNING_OFFSETS: [(&str, usize); 2] = [("XBINNING", 80), ("YBINNING", 82)];
const PLANES_OFFSET: usize = 132;

fn data_bytes(size: Size) -> usize {
    2 * size.width * size.height * size.channels
}

/// Reads the header, with its binning as cards.
pub fn describe(input: &Input) -> Result<Info> {
    let header = input.part(0, HEADER_BYTES)?;
    let field = |at: usize| usize::from(u16::from_le_bytes([header[at], header[at + 1]]));
    let size = input.checked_size(field(WIDTH_OFFSET), field(HEIGHT_OFFSET), field(PLANES_OFFSET).max(1), 1)?;
    input.require_length(HEADER_BYTES + data_bytes(size))?;
    let mut info = Info::plain(size, Sample::I16.depth());
    let binnings = BINNING_OFFSETS.into_iter().filter(|&(_, at)| field(at) > 0);
    info.cards.extend(binnings.map(|(keyword, at)| cards::number(keyword, field(at) as f64, "Binning")));
    Ok(info)
}

/// Reads the pixels.
pub fn decode(input: &Input) -> Result<Raster> {
    let size = describe(input)?.size;
    let mut bytes = input.part(HEADER_BYTES, data_bytes(size))?;
    to_native(&mut bytes, 2, false);
    Raster::new(size, Sample::I16, Layout { bottom_up: true, ..Layout::planar(size) }, bytes)
}
