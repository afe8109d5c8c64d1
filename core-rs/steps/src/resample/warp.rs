//! Resampling by interpolation.

use super::Placement;
use crate::Interpolation;
use starpipe_frame::{Border, Frame, Origin, Overhead, Result, SharedFrame, read_padded};
use starpipe_kernels::warp::{self, Filter, Mapping, REACH};
use starpipe_kernels::{Level, Shape, TileMut};
use std::sync::Arc;

/// A frame interpolated onto another grid.
pub struct Warp {
    /// The frame to resample.
    pub source: SharedFrame,
    /// Where each pixel of the result lies in the source.
    pub placement: Placement,
    /// The interpolation kernel, and whether its ringing is clamped.
    pub filter: Arc<Filter>,
    /// How much deeper than usual a dip must be to be clamped.
    pub clamp_margin: f32,
    /// The coordinate at which the source's data begin: -0.5 is the outer edge of its first pixel, and 0 is that
    /// pixel's centre.
    pub edge: f32,
    /// Whether the data are a pixel wider and higher than the frame.
    pub overhang: bool,
    /// What the kernel sees beyond the source's edge.
    pub border: Border,
}

/// Siril's results have their positions rounded to this many steps a pixel.
pub const STEPS_PER_PIXEL: f32 = 32.0;

/// Rounds a position to the nearest step. `steps_per_pixel` is a power of two.
#[inline(always)]
pub fn round_position(position: f32, steps_per_pixel: f32) -> f32 {
    // Adding 1.5 × 2²³ rounds to a whole number. Unlike `round`, this vectorises on every CPU.
    const ROUNDER: f32 = 12_582_912.0;
    (position * steps_per_pixel + ROUNDER - ROUNDER) * steps_per_pixel.recip()
}

/// A mapping whose positions are rounded to a grid. Its rows are not straight, so a warp weighs whole windows.
struct Rounded {
    mapping: Box<dyn Mapping>,
    steps_per_pixel: f32,
}

impl Mapping for Rounded {
    fn row(&self, level: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]) {
        self.mapping.row(level, x, y, xs, ys);
        for positions in [xs, ys] {
            for position in positions {
                *position = round_position(*position, self.steps_per_pixel);
            }
        }
    }
}

impl Warp {
    /// A warp that weighs a whole window for each pixel, which gives Siril's pixels. Two passes would follow the
    /// rotated rows, and treat the finest detail and the noise differently.
    pub fn windowed(
        source: SharedFrame,
        placement: Placement,
        interpolation: Interpolation,
        filter: Arc<Filter>,
    ) -> Self {
        let steps_per_pixel = if matches!(interpolation, Interpolation::Nearest) { 1.0 } else { STEPS_PER_PIXEL };
        let mapping = Box::new(Rounded { mapping: placement.mapping, steps_per_pixel });
        // A rounded position has data if the pixel at or before it exists.
        Self {
            source,
            placement: Placement { mapping, ..placement },
            filter,
            clamp_margin: 0.0,
            edge: 0.0,
            overhang: false,
            border: Border::Mirror,
        }
    }
}

impl From<Interpolation> for warp::Interpolation {
    fn from(interpolation: Interpolation) -> Self {
        match interpolation {
            Interpolation::Nearest => Self::Nearest,
            Interpolation::Linear => Self::Linear,
            Interpolation::Cubic => Self::Cubic,
            Interpolation::Lanczos4 => Self::Lanczos4,
        }
    }
}

impl Frame for Warp {
    fn shape(&self) -> Shape {
        let (width, height) = self.placement.size;
        Shape { width, height, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let Placement { source: frame, mapping, level, .. } = &self.placement;
        let extra = usize::from(self.overhang);
        self.placement.fill(origin, out, REACH, &|origin, out, (corner, needed)| {
            let pixels = read_padded(&*self.source, corner, origin.channel, needed, self.border)?;
            let source = warp::Source {
                tile: pixels.view(),
                origin: corner,
                frame_size: (frame.width + extra, frame.height + extra),
                edge: self.edge,
                clamp_margin: self.clamp_margin,
            };
            warp::warp(*level, &self.filter, &**mapping, &source, (origin.x as isize, origin.y as isize), out);
            Ok(())
        })
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().max(Overhead { halo: 0, slant: self.placement.slant() }).with_halo(REACH.1 + 1)
    }
}
