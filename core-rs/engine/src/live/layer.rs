//! A frame as it enters the stack: on its grid, brought to its sky, and with a weight for each pixel.

use super::model::Geometry;
use super::rows;
use crate::Opener;
use fearless_simd::dispatch;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Origin, Result, SharedFrame, filled_by};
use starpipe_kernels::warp::RINGING;
use starpipe_kernels::{Level, Shape};
use starpipe_measure::sky::{Map, Verdict};
use starpipe_measure::survey::Cells;
use starpipe_measure::trails::Trail;
use starpipe_steps::resample::mask_trails;
use starpipe_steps::spatial::match_sky;
use starpipe_steps::{Interpolation, Step};

/// The weight of a pixel that is not trusted, where that of a clear frame is about 1. It shows only where the stack has
/// nothing else.
pub const LAST_RESORT_WEIGHT: f32 = 1e-6;
/// Noise alone seldom puts the sharp result of a warp this many of its sigmas below the linear one.
const RINGING_SIGMAS: f32 = 1.5;

/// What has been found of a frame.
pub struct Findings<'a> {
    pub cells: &'a Cells,
    pub geometry: &'a Geometry,
    pub verdict: &'a Verdict,
    pub trails: &'a [Trail],
}

/// Nothing of it is computed until a tile is read.
pub struct Layer {
    samples: SharedFrame,
    weights: SharedFrame,
    /// For each channel, the variance of a sample times its weight.
    pub variances: Vec<f32>,
    /// The share of a star's light by which a sample may differ from the other frames'.
    pub leeway: f32,
}

impl Layer {
    /// Puts a developed frame onto a stack of this shape.
    pub fn new(frame: SharedFrame, findings: &Findings, shape: Shape, context: &Context) -> Result<Self> {
        let Findings { cells, geometry, verdict, trails } = findings;
        let warp = Step::Warp {
            matrix: geometry.matrix,
            width: shape.width,
            height: shape.height,
            interpolation: Interpolation::Lanczos4,
            clamp: true,
            clamp_margin: Some(clamp_margin(cells)),
            distortions: Some(geometry.distortions.clone()),
            edge: None,
            overhang: None,
        };
        let moved = Opener::new(context).wrap(frame, &warp, context)?;
        let weights = map_as_frame(verdict.trust.weights.clone(), shape, context.level);
        Ok(Self {
            samples: match_sky::corrected(moved, verdict.correction.clone(), context.level)?,
            weights: mask_trails(weights, trails, &geometry.matrix, &geometry.distortions)?,
            variances: verdict.trust.variances.clone(),
            leeway: verdict.trust.leeway,
        })
    }

    /// The channels of a tile, and then its weights, which are 0 where the frame has no data.
    pub fn read(&self, origin: Origin, shape: Shape, level: Level) -> Result<Image> {
        let mut tile = image::uninitialised(Shape { channels: shape.channels + 1, ..shape })?;
        self.samples.fill(origin, &mut tile.crop_mut(0, 0, 0, shape))?;
        self.weights.fill(origin, &mut tile.crop_mut(0, 0, shape.channels, Shape { channels: 1, ..shape }))?;
        for row in tile.data_mut().chunks_mut((shape.channels + 1) * shape.width) {
            let (channels, weights) = row.split_at_mut(shape.channels * shape.width);
            dispatch!(level, _ => {
                weights.iter_mut().for_each(|weight| *weight = rows::larger(*weight, LAST_RESORT_WEIGHT));
                for samples in channels.chunks_mut(shape.width) {
                    rows::clear_missing(samples, weights);
                }
            });
        }
        Ok(tile)
    }
}

/// How much deeper than usual a dip must be to be clamped, so that the clamp does not blur the noise of a dark sky.
fn clamp_margin(cells: &Cells) -> f32 {
    let lacking = |channel: usize| {
        let usual_dip = (1.0 - RINGING) * cells.typical(channel, |cell| cell.level);
        RINGING_SIGMAS * cells.typical(channel, |cell| cell.noise) - usual_dip
    };
    (0..cells.channels.len()).map(lacking).fold(0.0, f32::max)
}

fn map_as_frame(map: Map, shape: Shape, level: Level) -> SharedFrame {
    filled_by(Shape { channels: 1, ..shape }, Default::default(), move |origin, out| {
        map.fill(level, origin, out);
        Ok(())
    })
}
