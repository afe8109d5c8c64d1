//! The à trous wavelet transform (Starck and Murtagh 2002). Each layer is the difference of two successive
//! smoothings, so a weighted sum of layers is a weighted sum of those smoothings, and no layer needs to be stored.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, Frame, Origin, Overhead, Result, SharedFrame, image, tiling};
use starpipe_kernels::pointwise::{map, zip};
use starpipe_kernels::spatial::weighted::sum_rows;
use starpipe_kernels::{Level, Shape, TileMut, TileRef};
use ts_rs::TS;

/// The halo doubles with each layer, and is about a thousand pixels at this many.
const MAX_LAYERS: usize = 10;
/// Columns that are done together, to stay in the cache from one layer to the next.
const STRIP_WIDTH: usize = 1024;

/// The scaling function that smooths from one layer to the next.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum WaveletScaling {
    /// A triangle of three taps.
    Linear,
    /// The cubic B-spline of five taps.
    Spline,
}

/// The weighted sum of a frame's wavelet layers.
pub struct Layers {
    source: SharedFrame,
    kernel: &'static [f32],
    /// The weight of the source, and of each smoothing after it.
    factors: Vec<f32>,
    level: Level,
}

impl Layers {
    /// Takes a weight for each layer, finest first. The last is for the residual.
    pub fn new(source: SharedFrame, scaling: WaveletScaling, weights: &[f32], level: Level) -> Result<Self> {
        if !(1..=MAX_LAYERS).contains(&weights.len()) {
            return Err(Error::Invalid(format!("a wavelet transform cannot have {} layers", weights.len())));
        }
        let kernel: &[f32] = match scaling {
            WaveletScaling::Linear => &[0.25, 0.5, 0.25],
            WaveletScaling::Spline => &[0.0625, 0.25, 0.375, 0.25, 0.0625],
        };
        let mut factors: Vec<f32> = [0.0].iter().chain(weights).zip(weights).map(|(finer, own)| own - finer).collect();
        factors.truncate(factors.iter().rposition(|&factor| factor != 0.0).unwrap_or(0) + 1);
        Ok(Self { source, kernel, factors, level })
    }

    fn halo(&self) -> usize {
        self.kernel.len() / 2 * ((1 << (self.factors.len() - 1)) - 1)
    }

    /// Smooths with taps `spacing` apart. The tile's edge is repeated, which is right at the frame's edge, and
    /// elsewhere spoils only the halo.
    fn smooth(&self, from: &TileRef, spacing: usize, to: &mut TileMut) {
        let Shape { width, height, .. } = from.shape();
        let reach = self.kernel.len() / 2 * spacing;
        let mut line = vec![0.0; width + 2 * reach];
        let taps = || self.kernel.iter().copied().zip((0..).step_by(spacing));
        for y in 0..height {
            let row = |offset: usize| from.row(0, (y + offset).saturating_sub(reach).min(height - 1));
            let terms: Vec<_> = taps().map(|(weight, offset)| (weight, row(offset))).collect();
            sum_rows(self.level, &terms, &mut line[reach..][..width]);
            let first = line[reach];
            let last = line[reach + width - 1];
            line[..reach].fill(first);
            line[reach + width..].fill(last);
            let terms: Vec<_> = taps().map(|(weight, offset)| (weight, &line[offset..])).collect();
            sum_rows(self.level, &terms, to.row_mut(0, y));
        }
    }

    fn fill_channel(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let whole = self.shape();
        let halo = self.halo();
        let x = origin.x.saturating_sub(halo);
        let y = origin.y.saturating_sub(halo);
        let right = origin.x + shape.width + halo;
        let bottom = origin.y + shape.height + halo;
        let around = Shape { width: right.min(whole.width) - x, height: bottom.min(whole.height) - y, ..shape };
        let mut current = image::uninitialised(around)?;
        let mut next = image::uninitialised(around)?;
        self.source.fill(Origin { x, y, ..origin }, &mut current.view_mut())?;
        out.copy_from(&current.crop(origin.x - x, origin.y - y, 0, shape));
        let own = self.factors[0];
        map(self.level, out, move |value| own * value);
        for (scale, &factor) in self.factors[1..].iter().enumerate() {
            self.smooth(&current.view(), 1 << scale, &mut next.view_mut());
            std::mem::swap(&mut current, &mut next);
            let smooth = current.crop(origin.x - x, origin.y - y, 0, shape);
            zip(self.level, out, &smooth, move |sum, value| sum + factor * value);
        }
        Ok(())
    }
}

impl Frame for Layers {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let plane = Shape { channels: 1, ..out.shape() };
        for channel in 0..out.shape().channels {
            for (offset, part) in tiling::cover(plane, Shape { width: STRIP_WIDTH, ..plane }) {
                let corner = Origin { x: origin.x + offset.x, y: origin.y, channel: origin.channel + channel };
                self.fill_channel(corner, &mut out.crop_mut(offset.x, 0, channel, part))?;
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(self.halo())
    }
}
