//! The background: sampled on a grid, fitted to the samples that show only sky, and subtracted.
//!
//! A plane is a channel or, in a raw colour frame, the pixels that `pattern` gives one number.

mod fit;
mod samples;

pub use fit::fit;
pub use samples::take;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Frame, Mosaic, Origin, Overhead, Result, SharedFrame};
use starpipe_kernels::{Shape, TileMut};
use starpipe_measure::spline::{Grid, Point, Spline, Stiffness};
use ts_rs::TS;

/// The model is evaluated exactly at this many knots along the longer side, and interpolated between them.
const KNOTS: usize = 64;

/// The kind of surface that models the background.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum SkySurface {
    /// A polynomial in x and y.
    Polynomial { degree: usize },
    /// A thin-plate spline, which is stiffer with more smoothing.
    Spline { smoothing: f64 },
}

impl SkySurface {
    fn stiffness(self, weights: &[f64]) -> Stiffness<'_> {
        match self {
            Self::Polynomial { degree } => Stiffness { order: degree + 1, smoothing: f64::INFINITY, weights },
            Self::Spline { smoothing } => Stiffness { order: 2, smoothing, weights },
        }
    }
}

/// A fitted background, as plain data from which its surface can be computed again.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
pub struct SkyModel {
    surface: SkySurface,
    /// The positions of the samples that were accepted, in pixels.
    nodes: Vec<Point>,
    /// The number of samples that each node stands for.
    weights: Vec<f64>,
    /// What to subtract, by plane and node.
    excess: Vec<Vec<f64>>,
    pattern: Option<Mosaic>,
}

impl SkyModel {
    fn spline(&self) -> Result<Spline> {
        Spline::fit(&self.nodes, &self.excess, self.surface.stiffness(&self.weights))
    }
}

/// The number of planes, each of which gets a background of its own.
fn planes(shape: Shape, pattern: Option<&Mosaic>) -> Result<usize> {
    let Some(Mosaic(rows)) = pattern else { return Ok(shape.channels) };
    let last = rows.iter().flatten().max().filter(|_| shape.channels == 1 && !rows.iter().any(Vec::is_empty));
    last.map(|&last| usize::from(last) + 1).ok_or_else(|| Error::Invalid("the colour pattern does not fit".into()))
}

/// Noise that keeps a gentle gradient from becoming steps when it is rounded. It depends only on a pixel's position
/// and the seed.
#[derive(Clone, Copy)]
pub struct Dither {
    /// The width of the uniform noise, as a fraction of full scale.
    pub width: f32,
    /// Chooses the pattern of the noise.
    pub seed: u32,
}

impl Dither {
    fn add(self, Origin { x, y, channel }: Origin, row: &mut [f32]) {
        let start = hash(hash(self.seed).wrapping_add((4 * y + channel) as u32)).wrapping_add(x as u32);
        let unit = self.width / 2f32.powi(32);
        for (index, value) in row.iter_mut().enumerate() {
            *value += hash(start.wrapping_add(index as u32)) as i32 as f32 * unit;
        }
    }
}

/// The final mix of MurmurHash3.
#[inline(always)]
fn hash(bits: u32) -> u32 {
    let bits = (bits ^ (bits >> 16)).wrapping_mul(0x85eb_ca6b);
    let bits = (bits ^ (bits >> 13)).wrapping_mul(0xc2b2_ae35);
    bits ^ (bits >> 16)
}

/// A frame with its background subtracted.
pub struct Subtract {
    source: SharedFrame,
    grid: Grid,
    pattern: Option<Mosaic>,
    dither: Dither,
}

impl Subtract {
    /// Evaluates the model over the frame.
    pub fn new(source: SharedFrame, model: &SkyModel, dither: Dither, context: &Context) -> Result<Self> {
        let shape = source.shape();
        if planes(shape, model.pattern.as_ref())? != model.excess.len() {
            return Err(Error::Invalid(format!("the background model does not fit a frame of {shape}")));
        }
        let step = shape.width.max(shape.height).div_ceil(KNOTS);
        let grid = Grid::new(&model.spline()?, (shape.width, shape.height), step, context)?;
        Ok(Self { source, grid, pattern: model.pattern.clone(), dither })
    }

    /// Writes the background of one row into `excess`. `scratch` has the same length.
    fn excess(&self, Origin { x, y, channel }: Origin, excess: &mut [f32], scratch: &mut [f32]) {
        let Some(Mosaic(rows)) = &self.pattern else { return self.grid.row(channel, x as isize, y as isize, excess) };
        let planes = &rows[y % rows.len()];
        for first in 0..planes.len() {
            self.grid.row(planes[(x + first) % planes.len()].into(), x as isize, y as isize, scratch);
            (first..excess.len()).step_by(planes.len()).for_each(|index| excess[index] = scratch[index]);
        }
    }
}

impl Frame for Subtract {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.source.fill(origin, out)?;
        let shape = out.shape();
        let mut excess = vec![0.0; shape.width];
        let mut scratch = vec![0.0; shape.width];
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                let start = Origin { x: origin.x, y: origin.y + y, channel: origin.channel + channel };
                self.excess(start, &mut excess, &mut scratch);
                if self.dither.width > 0.0 {
                    self.dither.add(start, &mut excess);
                }
                for (value, excess) in out.row_mut(channel, y).iter_mut().zip(&excess) {
                    *value = if *value == 0.0 { 0.0 } else { *value - excess };
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead()
    }
}
