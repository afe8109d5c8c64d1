//! Work on a whole image, cut into blocks on a grid that depends on neither threads nor memory.

use rayon::prelude::*;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Origin, Result, lock, tiling};
use starpipe_kernels::{Shape, Tile, TileMut, TileRef};
use std::sync::Mutex;

/// Computes each block of `out` on all threads. `store` writes or merges a computed block into its part of `out`.
pub fn for_blocks(
    out: &mut Image,
    block: Shape,
    context: &Context,
    compute: impl Fn(Origin, &mut TileMut) -> Result<()> + Sync,
    store: impl Fn(Origin, &TileRef, &mut TileMut) + Sync,
) -> Result<()> {
    let shape = Tile::shape(out);
    let row_length = shape.width * shape.channels;
    let strips: Vec<Mutex<&mut [f32]>> = out.data_mut().chunks_mut(block.height * row_length).map(Mutex::new).collect();
    let in_channels = |(origin, part): (Origin, Shape)| {
        let part = Shape { channels: block.channels, ..part };
        (0..shape.channels).step_by(block.channels).map(move |channel| (Origin { channel, ..origin }, part))
    };
    let blocks: Vec<(Origin, Shape)> = tiling::cover(shape, block).into_iter().flat_map(in_channels).collect();
    let pass = context.pass(blocks.len());
    blocks.into_par_iter().try_for_each(|(origin, part)| {
        let mut computed = image::uninitialised(part)?;
        compute(origin, &mut computed.view_mut())?;
        let mut strip = lock(&strips[origin.y / block.height]);
        let mut strip = Tile::new(&mut **strip, Shape { height: part.height, ..shape });
        store(origin, &computed.view(), &mut strip.crop_mut(origin.x, 0, origin.channel, part));
        pass.advance(1)
    })
}

/// The `store` of [`for_blocks`] that copies each block as it is.
pub fn copy(_: Origin, computed: &TileRef, out: &mut TileMut) {
    out.copy_from(computed);
}
