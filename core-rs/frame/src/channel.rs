//! One channel of a frame, as a frame.

use crate::{Error, Frame, Origin, Overhead, Result};
use starpipe_kernels::{Shape, TileMut, TileRef};
use std::ops::Deref;

/// Fails unless the frame has this channel. Users know channels as layers.
pub fn require_channel(frame: &dyn Frame, channel: usize) -> Result<()> {
    if channel < frame.shape().channels {
        return Ok(());
    }
    Err(Error::Invalid(format!("the image has no layer {channel}")))
}

/// One channel of a frame that is shared or borrowed.
pub struct Channel<F> {
    source: F,
    channel: usize,
}

impl<'a, F: Deref<Target = dyn Frame + 'a>> Channel<F> {
    /// Fails unless `source` has this channel.
    pub fn new(source: F, channel: usize) -> Result<Self> {
        require_channel(&*source, channel).map(|()| Self { source, channel })
    }
}

impl<F: Deref<Target: Frame> + Send + Sync> Frame for Channel<F> {
    fn shape(&self) -> Shape {
        Shape { channels: 1, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.source.fill(Origin { channel: self.channel, ..origin }, out)
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead()
    }

    fn in_memory(&self) -> Option<TileRef<'_>> {
        Some(self.source.in_memory()?.into_crop(0, 0, self.channel, self.shape()))
    }
}
