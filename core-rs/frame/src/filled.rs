//! A frame made from a closure.

use crate::{Frame, Origin, Overhead, Result, SharedFrame};
use starpipe_kernels::{Shape, TileMut};
use std::sync::Arc;

struct Filled<F> {
    shape: Shape,
    overhead: Overhead,
    fill: F,
}

impl<F: Fn(Origin, &mut TileMut) -> Result<()> + Send + Sync> Frame for Filled<F> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        (self.fill)(origin, out)
    }

    fn overhead(&self) -> Overhead {
        self.overhead
    }
}

/// A frame whose [`Frame::fill`] is the given closure, for steps that need no type of their own.
pub fn filled_by(
    shape: Shape,
    overhead: Overhead,
    fill: impl Fn(Origin, &mut TileMut) -> Result<()> + Send + Sync + 'static,
) -> SharedFrame {
    Arc::new(Filled { shape, overhead, fill })
}
