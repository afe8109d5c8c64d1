//! The running statistics of every pixel. The means are the stack's picture, so that needs no memory of its own.

use rayon::prelude::*;
use starpipe_frame::ledger::{self, Reservation};
use starpipe_frame::{Frame, Origin, Result, lock};
use starpipe_kernels::{Shape, Tile, TileMut};
use std::sync::Mutex;

/// Beside its mean in each channel, a pixel has its sum of weights and then its scatter.
pub const EXTRA_PLANES: usize = 2;
/// A frame is added in tiles of this many rows and columns. They stay in the cache, and their halos cost little.
const BAND_ROWS: usize = 96;
const TILE_COLUMNS: usize = 512;

/// Bands of rows, each under its own lock, so that the picture can be shown while a frame is added.
pub struct Sums {
    shape: Shape,
    /// They are not from the pool of huge pages, whose rounding could nearly double the size of each.
    bands: Vec<Mutex<Tile<Vec<f32>>>>,
    _reservation: Reservation,
}

impl Sums {
    /// The memory that the sums of a stack of this shape take.
    pub fn bytes(shape: Shape) -> usize {
        Shape { channels: shape.channels + EXTRA_PLANES, ..shape }.bytes()
    }

    /// The sums of no frames.
    pub fn new(shape: Shape) -> Result<Self> {
        let reservation = ledger::reserve(Self::bytes(shape))?;
        let band = |top: usize| {
            let height = BAND_ROWS.min(shape.height - top);
            let planes = Shape { height, channels: shape.channels + EXTRA_PLANES, ..shape };
            Mutex::new(Tile::new(vec![0.0; planes.samples()], planes))
        };
        let bands = (0..shape.height).step_by(BAND_ROWS).map(band).collect();
        Ok(Self { shape, bands, _reservation: reservation })
    }

    /// For each tile, on all threads, calls `read` with its place and shape, and then `change` with what that gave.
    /// `change` gets all planes of the tile, under a lock, and so must start no parallel work.
    pub fn update<T>(
        &self,
        read: impl Fn(Origin, Shape) -> Result<T> + Sync,
        change: impl Fn(T, Origin, &mut TileMut) + Sync,
    ) -> Result<()> {
        let Shape { width, height, channels } = self.shape;
        let columns = width.div_ceil(TILE_COLUMNS);
        (0..self.bands.len() * columns).into_par_iter().try_for_each(|index| {
            let band = index / columns;
            let origin = Origin { x: index % columns * TILE_COLUMNS, y: band * BAND_ROWS, channel: 0 };
            let tile =
                Shape { width: TILE_COLUMNS.min(width - origin.x), height: BAND_ROWS.min(height - origin.y), channels };
            let input = read(origin, tile)?;
            let planes = Shape { channels: channels + EXTRA_PLANES, ..tile };
            change(input, origin, &mut lock(&self.bands[band]).crop_mut(origin.x, 0, 0, planes));
            Ok(())
        })
    }

    /// Visits all values in their stored order: row by row, and in each row plane by plane.
    pub fn visit(&self, mut visit: impl FnMut(&mut [f32]) -> Result<()>) -> Result<()> {
        self.bands.iter().try_for_each(|band| visit(lock(band).data_mut()))
    }
}

impl Frame for Sums {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let mut done = 0;
        while done < shape.height {
            let top = (origin.y + done) % BAND_ROWS;
            let part = Shape { height: (BAND_ROWS - top).min(shape.height - done), ..shape };
            let band = lock(&self.bands[(origin.y + done) / BAND_ROWS]);
            out.crop_mut(0, done, 0, part).copy_from(&band.crop(origin.x, top, origin.channel, part));
            done += part.height;
        }
        Ok(())
    }
}
