//! Demosaicing of a frame that may have pixels without data.

use super::Demosaic;
use crate::tones::missing;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Frame, Origin, Overhead, Result, SharedFrame};
use starpipe_kernels::{Shape, TileMut, pointwise};
use std::sync::Arc;

/// The colours of a Bayer pattern repeat every so many pixels.
const PERIOD: usize = 2;

/// A demosaic between [`missing::patch`] and [`missing::copy`]. It computes the mosaic once for both, and does without
/// them in a tile that has no hole.
pub struct KeepingHoles(pub Demosaic);

impl Frame for KeepingHoles {
    fn shape(&self) -> Shape {
        self.0.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let Demosaic { ref source, level, .. } = self.0;
        // The demosaic reads one more pixel where it must begin on a red site, or end on a whole cell.
        let margin = self.0.halo(origin.channel, out.shape().channels) + 1 + missing::REACH;
        let excerpt = Excerpt::around(&**source, origin, out.shape(), margin)?;
        let has_holes = pointwise::any(level, &excerpt.pixels.view(), |value| value == 0.0);
        let mosaic: SharedFrame = Arc::new(excerpt);
        if !has_holes {
            return Demosaic { source: mosaic, ..self.0 }.fill(origin, out);
        }
        let colours = Demosaic { source: missing::patch(mosaic.clone(), PERIOD)?, ..self.0 };
        missing::copy(vec![Arc::new(colours), mosaic], level)?.fill(origin, out)
    }

    fn overhead(&self) -> Overhead {
        self.0.overhead().with_halo(missing::REACH)
    }
}

/// A rectangle of a mosaic in memory. It stands in for the whole frame, and can fill any tile within that rectangle.
struct Excerpt {
    pixels: Image,
    corner: Origin,
    whole: Shape,
}

impl Excerpt {
    /// Reads a tile and `margin` more pixels on every side, as far as the frame has them.
    fn around(frame: &dyn Frame, origin: Origin, tile: Shape, margin: usize) -> Result<Self> {
        let whole = frame.shape();
        let corner = Origin { x: origin.x.saturating_sub(margin), y: origin.y.saturating_sub(margin), channel: 0 };
        let width = (origin.x + tile.width + margin).min(whole.width) - corner.x;
        let height = (origin.y + tile.height + margin).min(whole.height) - corner.y;
        let mut pixels = image::uninitialised(Shape { width, height, ..whole })?;
        frame.fill(corner, &mut pixels.view_mut())?;
        Ok(Self { pixels, corner, whole })
    }
}

impl Frame for Excerpt {
    fn shape(&self) -> Shape {
        self.whole
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        out.copy_from(&self.pixels.crop(origin.x - self.corner.x, origin.y - self.corner.y, 0, out.shape()));
        Ok(())
    }
}
