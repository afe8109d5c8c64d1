//! What every other crate of the core works with.
//!
//! - A [`Frame`] is anything that can fill a rectangle with pixels. Each step is a frame that wraps a frame.
//! - An [`image::Image`] is a frame whose pixels are in memory, in a [`buffer::Buffer`].
//! - A [`Context`] gives a job its memory budget, and carries its progress and its cancel flag.
//! - The [`ledger`] accounts for the large allocations of all jobs, and refuses what the machine has no room for.
//! - An [`Error`] says what kind of failure it is, and of which file.
//!
//! Rows are numbered in the order that the file stores them.

pub mod buffer;
mod channel;
mod context;
mod error;
mod filled;
pub mod image;
pub mod ledger;
mod lock;
mod monitor;
mod mosaic;
mod pixels;
mod size;
pub mod tiling;

pub use channel::{Channel, require_channel};
pub use context::Context;
pub use error::{Error, ErrorKind, Result};
pub use filled::filled_by;
pub use lock::lock;
pub use monitor::{Monitor, Pass};
pub use mosaic::Mosaic;
pub use pixels::{Border, Pixels, read, read_around, read_padded};
pub use size::{LONGEST_SIDE, checked_size};
use starpipe_kernels::{Shape, TileMut, TileRef};
use std::sync::Arc;

/// A frame that several steps or threads can read.
pub type SharedFrame = Arc<dyn Frame>;

/// An image that computes any rectangle of its pixels on demand.
pub trait Frame: Send + Sync {
    /// The width, height and number of channels.
    fn shape(&self) -> Shape;

    /// Sets every pixel of `out`, which lies inside the frame and has one channel or all of them.
    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()>;

    /// What filling a tile computes beyond that tile.
    fn overhead(&self) -> Overhead {
        Overhead::default()
    }

    /// The pixels themselves, if they can be read without a copy.
    fn in_memory(&self) -> Option<TileRef<'_>> {
        None
    }
}

/// A tile's first pixel and channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Origin {
    /// The column.
    pub x: usize,
    /// The row, in stored order.
    pub y: usize,
    /// Zero if the tile has all channels.
    pub channel: usize,
}

impl Origin {
    /// The start of row `y`, in the first channel.
    pub fn row(y: usize) -> Self {
        Self { x: 0, y, channel: 0 }
    }
}

/// What a frame computes beyond the tile that it is asked for. Tile shapes are chosen to keep this small.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overhead {
    /// Pixels on every side.
    pub halo: usize,
    /// Rows for each column of the tile, and columns for each row: the cost of a rotation.
    pub slant: f32,
}

impl Overhead {
    /// The overhead after a step that reads `halo` more pixels on every side.
    pub fn with_halo(self, halo: usize) -> Self {
        Self { halo: self.halo + halo, ..self }
    }

    /// The overhead of a step that reads two frames.
    pub fn max(self, other: Self) -> Self {
        Self { halo: self.halo.max(other.halo), slant: self.slant.max(other.slant) }
    }
}
