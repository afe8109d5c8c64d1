//! The à trous wavelet transform (Starck and Murtagh 2002). A layer is the difference of two ever smoother images, so a
//! weighted sum of layers is one of those images, and no layer needs to be stored.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, Frame, Origin, Overhead, Result, SharedFrame, image, tiling};
use starpipe_kernels::pointwise::{map, zip};
use starpipe_kernels::spatial::weighted::sum_rows;
use starpipe_kernels::{Level, Shape, TileMut, TileRef};
use ts_rs::TS;

const MOST_LAYERS: usize = 10;
/// Columns that are done together, to stay in the cache from one layer to the next.
const PART: usize = 1024;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum WaveletScaling {
    Linear,
    Spline,
}

pub struct Layers {
    source: SharedFrame,
    kernel: &'static [f32],
    /// Of the source, and of each smoothing after it.
    factors: Vec<f32>,
    level: Level,
}

impl Layers {
    pub fn new(source: SharedFrame, scaling: WaveletScaling, weights: &[f32], level: Level) -> Result<Self> {
        if !(1..=MOST_LAYERS).contains(&weights.len()) {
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
        let (Shape { width, height, .. }, reach) = (from.shape(), self.kernel.len() / 2 * spacing);
        let mut line = vec![0.0; width + 2 * reach];
        let taps = || self.kernel.iter().copied().zip((0..).step_by(spacing));
        for y in 0..height {
            let row = |offset: usize| from.row(0, (y + offset).saturating_sub(reach).min(height - 1));
            let terms: Vec<_> = taps().map(|(weight, offset)| (weight, row(offset))).collect();
            sum_rows(self.level, &terms, &mut line[reach..][..width]);
            let (first, last) = (line[reach], line[reach + width - 1]);
            line[..reach].fill(first);
            line[reach + width..].fill(last);
            let terms: Vec<_> = taps().map(|(weight, offset)| (weight, &line[offset..])).collect();
            sum_rows(self.level, &terms, to.row_mut(0, y));
        }
    }

    fn fill_channel(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let (shape, whole, halo) = (out.shape(), self.shape(), self.halo());
        let (x, y) = (origin.x.saturating_sub(halo), origin.y.saturating_sub(halo));
        let (right, bottom) = (origin.x + shape.width + halo, origin.y + shape.height + halo);
        let around = Shape { width: right.min(whole.width) - x, height: bottom.min(whole.height) - y, ..shape };
        let (mut current, mut next) = (image::uninitialised(around)?, image::uninitialised(around)?);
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
            for (offset, part) in tiling::cover(plane, Shape { width: PART, ..plane }) {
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
