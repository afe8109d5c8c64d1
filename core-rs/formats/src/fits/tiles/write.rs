//! Writes compressed images.

use super::pack::{PackedTile, Packer, SEED};
use super::{FitsCodec, FitsCompression, rice};
use crate::cards::Cards;
use crate::fits::{Array, padded};
use crate::positioned::write_at;
use rayon::prelude::*;
use starpipe_frame::{Context, Error, Frame, Origin, Result, read, tiling};
use starpipe_kernels::Shape;
use starpipe_kernels::codec::Encoding;
use std::fs::File;
use std::path::Path;

/// Writes a unit at `offset`, after an empty primary one if that is 0, and gives the offset of the next.
/// Only with `parallel` does it use other threads.
pub fn write_compressed(
    frame: &dyn Frame,
    array: &Array,
    options: FitsCompression,
    (file, path, mut offset): (&File, &Path, u64),
    parallel: bool,
    context: &Context,
) -> Result<u64> {
    let write = |bytes: &[u8], offset: u64| write_at(file, bytes, offset).map_err(Error::io(path));
    if offset == 0 {
        let mut cards = Cards::default();
        for (key, value) in [("SIMPLE", "T"), ("BITPIX", "8"), ("NAXIS", "0"), ("EXTEND", "T")] {
            cards.push(key, value);
        }
        write(&cards.to_bytes(), 0)?;
        offset = padded(1);
    }
    let packer = Packer::new(array, options);
    let shape = array.shape;
    let tile_rows = packer.tile_rows;
    let tiles_down = shape.height.div_ceil(packer.tile_rows);
    let table_offset = offset + packer.header(0, [0; 2]).len() as u64;
    let row_bytes = packer.row_bytes();
    let mut table = vec![0; tiles_down * shape.channels * row_bytes];
    let heap_offset = table_offset + table.len() as u64;

    let pack_band = |&(origin, band): &(Origin, Shape)| {
        let pixels = read(frame, origin, band)?;
        let mut tiles = Vec::new();
        let mut values = Vec::new();
        for channel in 0..band.channels {
            for top in (0..band.height).step_by(tile_rows) {
                values.clear();
                (top..band.height.min(top + tile_rows)).for_each(|y| values.extend(pixels.view().row(channel, y)));
                let index = channel * tiles_down + (origin.y + top) / tile_rows;
                tiles.push((index, packer.pack(index, &values, context).map_err(Error::io(path))?));
            }
        }
        context.advance(band.samples()).map(|()| tiles)
    };
    let bands = tiling::cover(
        shape,
        Shape { height: tiling::band_height(frame, context).next_multiple_of(tile_rows), ..shape },
    );
    let mut heap_length = 0;
    let mut longest = [0; 2];
    let mut heap = Vec::new();
    for batch in bands.chunks(if parallel { 2 * rayon::current_num_threads() } else { 1 }) {
        let packed: Vec<_> = batch.par_iter().map(pack_band).collect::<Result<_>>()?;
        heap.clear();
        for (index, tile) in packed.into_iter().flatten() {
            let row = packer.row(&tile, heap_length + heap.len() as u64);
            table[index * row_bytes..][..row_bytes].copy_from_slice(&row);
            longest[usize::from(tile.gzipped)] = tile.bytes.len().max(longest[usize::from(tile.gzipped)]);
            heap.extend(tile.bytes);
        }
        write(&heap, heap_offset + heap_length)?;
        heap_length += heap.len() as u64;
    }
    write(&[packer.header(heap_length, longest), table].concat(), offset)?;
    let end = padded(heap_offset + heap_length);
    file.set_len(end).map_err(Error::io(path))?;
    Ok(end)
}

impl Packer<'_> {
    fn row_bytes(&self) -> usize {
        self.row(&PackedTile::default(), 0).len()
    }

    /// The row of the table for a tile that lies at `offset` in the heap.
    fn row(&self, tile: &PackedTile, offset: u64) -> Vec<u8> {
        let descriptor = [tile.bytes.len() as u64, offset];
        let skipped = if self.has_wide_offsets { 0 } else { 4 };
        let columns = if tile.gzipped { [[0; 2], descriptor] } else { [descriptor, [0; 2]] };
        let numbers = columns[..1 + usize::from(self.quantised)].as_flattened().iter();
        let mut row: Vec<u8> = numbers.flat_map(|number| number.to_be_bytes().into_iter().skip(skipped)).collect();
        if self.quantised {
            row.extend([tile.scale, tile.zero].map(f64::to_be_bytes).as_flattened());
        }
        row
    }

    /// The table's header. `longest` has the bytes of the longest coded tile and of the longest gzipped one.
    fn header(&self, heap_length: u64, longest: [usize; 2]) -> Vec<u8> {
        let mut cards = Cards::default();
        let shape = self.array.shape;
        let codec = self.options.codec;
        let [coded, gzipped] =
            longest.map(|length| format!("1{}B({length})", if self.has_wide_offsets { 'Q' } else { 'P' }));
        let columns =
            [("COMPRESSED_DATA", &*coded), ("GZIP_COMPRESSED_DATA", &gzipped), ("ZSCALE", "1D"), ("ZZERO", "1D")];
        let columns = &columns[..if self.quantised { 4 } else { 1 }];
        cards.push_text("XTENSION", "BINTABLE");
        cards.push("BITPIX", 8);
        cards.push("NAXIS", 2);
        cards.push("NAXIS1", self.row_bytes());
        cards.push("NAXIS2", shape.height.div_ceil(self.tile_rows) * shape.channels);
        cards.push("PCOUNT", heap_length);
        cards.push("GCOUNT", 1);
        cards.push("TFIELDS", columns.len());
        for (number, (name, form)) in (1..).zip(columns) {
            cards.push_text(&format!("TTYPE{number}"), name);
            cards.push_text(&format!("TFORM{number}"), form);
        }
        cards.push("ZIMAGE", "T");
        self.array.push_axes("Z", &mut cards);
        let tile_lengths = &[shape.width, self.tile_rows, 1][..if shape.channels == 1 { 2 } else { 3 }];
        for (number, length) in (1..).zip(tile_lengths) {
            cards.push(&format!("ZTILE{number}"), length);
        }
        cards.push_text("ZCMPTYPE", codec.name());
        let parameters: &[(&str, f64)] = match codec {
            FitsCodec::Rice => &[("BLOCKSIZE", rice::BLOCK as f64), ("BYTEPIX", self.array.encoding.bytes() as f64)],
            FitsCodec::Hcompress => &[("SCALE", self.hcompress_scale()), ("SMOOTH", 0.0)],
            _ => &[],
        };
        for (number, (name, value)) in (1..).zip(parameters) {
            cards.push_text(&format!("ZNAME{number}"), name);
            cards.push(&format!("ZVAL{number}"), value);
        }
        if self.quantised {
            cards.push_text("ZQUANTIZ", "SUBTRACTIVE_DITHER_2");
            cards.push("ZDITHER0", SEED);
        } else if self.array.encoding == Encoding::F32 {
            cards.push_text("ZQUANTIZ", "NONE");
        }
        self.array.push_description(&mut cards);
        cards.to_bytes()
    }
}
