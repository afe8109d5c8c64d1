use super::Placement;
use crate::Interpolation;
use starpipe_frame::{Border, Frame, Origin, Overhead, Result, SharedFrame, read_padded};
use starpipe_kernels::warp::{self, Filter, Mapping, REACH};
use starpipe_kernels::{Level, Shape, TileMut};
use std::sync::Arc;

pub struct Warp {
    pub source: SharedFrame,
    pub placement: Placement,
    pub filter: Arc<Filter>,
    pub edge: f32,
    /// Whether the data are a pixel wider and higher than the frame.
    pub overhang: bool,
    pub border: Border,
}

/// Siril finds a place to this fraction of a pixel.
pub const STEPS_PER_PIXEL: f32 = 32.0;

/// `steps_per_pixel` is a power of two.
#[inline(always)]
pub fn round_place(place: f32, steps_per_pixel: f32) -> f32 {
    // Adding 1.5 × 2²³ rounds to a whole number. Unlike `round`, this vectorises on every CPU.
    const ROUNDER: f32 = 12_582_912.0;
    (place * steps_per_pixel + ROUNDER - ROUNDER) * steps_per_pixel.recip()
}

/// A mapping whose places are rounded to a grid. Its rows are not straight, so a warp weighs whole windows.
struct Rounded {
    mapping: Box<dyn Mapping>,
    steps_per_pixel: f32,
}

impl Mapping for Rounded {
    fn row(&self, level: Level, x: isize, y: isize, xs: &mut [f32], ys: &mut [f32]) {
        self.mapping.row(level, x, y, xs, ys);
        for places in [xs, ys] {
            for place in places {
                *place = round_place(*place, self.steps_per_pixel);
            }
        }
    }
}

impl Warp {
    /// Gives Siril's pixels. Two passes would follow the turned rows, and weigh the finest detail and the noise otherwise.
    pub fn windowed(
        source: SharedFrame,
        placement: Placement,
        interpolation: Interpolation,
        filter: Arc<Filter>,
    ) -> Self {
        let steps_per_pixel = if matches!(interpolation, Interpolation::Nearest) { 1.0 } else { STEPS_PER_PIXEL };
        let mapping = Box::new(Rounded { mapping: placement.mapping, steps_per_pixel });
        // A rounded place has data if the pixel at or before it exists.
        Self {
            source,
            placement: Placement { mapping, ..placement },
            filter,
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
            };
            warp::warp(*level, &self.filter, &**mapping, &source, (origin.x as isize, origin.y as isize), out);
            Ok(())
        })
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().max(Overhead { halo: 0, slant: self.placement.slant() }).with_halo(REACH.1 + 1)
    }
}
