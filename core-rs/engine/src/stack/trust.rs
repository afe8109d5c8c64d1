//! Weights that vary over each frame, from judging the frames against the sky.

use serde::Deserialize;
use starpipe_frame::{Error, Origin, Result};
use starpipe_kernels::combine::Tolerance;
use starpipe_kernels::{Level, Shape, TileMut};
use starpipe_measure::sky::{Map, Trust};
use ts_rs::TS;

/// What the judgement of a stack's frames says about their samples.
#[derive(Deserialize, TS)]
pub struct LocalWeights {
    /// One for each frame.
    frames: Vec<Trust>,
    /// Each channel of the frames, without their stars.
    sky: Vec<Map>,
}

impl LocalWeights {
    /// Fails unless the weights are whole, and fit a stack of so many frames and channels.
    pub fn require_fit(&self, frames: usize, channels: usize) -> Result<()> {
        let has_channels =
            self.sky.len() == channels && self.frames.iter().all(|trust| trust.variances.len() == channels);
        if self.frames.len() != frames || !has_channels {
            return Err(Error::Invalid("the local weights are those of other frames".into()));
        }
        self.frames.iter().map(|trust| &trust.weights).chain(&self.sky).try_for_each(Map::require_whole)
    }

    /// Whether some samples have no weight.
    pub fn has_holes(&self) -> bool {
        self.frames.iter().any(|trust| trust.weights.has_zero())
    }

    /// How far each frame's samples of a channel may stray.
    pub fn tolerances(&self, channel: usize) -> Vec<Tolerance> {
        self.frames.iter().map(|trust| Tolerance { variance: trust.variances[channel], leeway: trust.leeway }).collect()
    }

    /// Writes one frame's weights into a tile of one channel.
    pub fn fill(&self, level: Level, frame: usize, origin: Origin, out: &mut TileMut) {
        self.frames[frame].weights.fill(level, origin, out);
    }

    /// Writes the sky into a tile of all channels.
    pub fn fill_sky(&self, level: Level, origin: Origin, out: &mut TileMut) {
        let one_channel = Shape { channels: 1, ..out.shape() };
        for (channel, map) in self.sky.iter().enumerate() {
            map.fill(level, origin, &mut out.crop_mut(0, 0, channel, one_channel));
        }
    }
}
