//! Mixes a filter's result with its input.

use starpipe_frame::{Context, Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Level, Shape, TileMut, pointwise};
use std::sync::Arc;

struct Blend {
    original: SharedFrame,
    filtered: SharedFrame,
    share: f32,
    level: Level,
}

/// Mixes `share` of `filtered` with the rest from `original`. A negative share moves away from `filtered`, as an
/// unsharp mask does.
pub fn blended(original: SharedFrame, filtered: SharedFrame, share: f32, context: &Context) -> SharedFrame {
    if share == 1.0 { filtered } else { Arc::new(Blend { original, filtered, share, level: context.level }) }
}

impl Frame for Blend {
    fn shape(&self) -> Shape {
        self.original.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.filtered.fill(origin, out)?;
        let original = read(&*self.original, origin, out.shape())?;
        let share = self.share;
        pointwise::zip(self.level, out, &original.view(), move |filtered, original| {
            original + share * (filtered - original)
        });
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.filtered.overhead()
    }
}
