//! Brings every frame to the reference's level and contrast.

use rayon::prelude::*;
use serde::Deserialize;
use starpipe_frame::{Context, Result, SharedFrame};
use starpipe_kernels::combine::Adjustment;
use starpipe_measure::sample::Sample;
use starpipe_measure::{interpolated_median_and_mad, location_and_scale};
use ts_rs::TS;

/// How frames are brought to the reference before they are combined.
#[derive(Clone, Copy, Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Normalisation {
    /// Whether levels are matched by a factor, and not by an offset.
    pub multiplicative: bool,
    /// Whether the spread of the values is matched as well as their level.
    pub scale: bool,
    /// Whether to use the median and MAD in place of the clipped biweight estimates.
    pub fast: bool,
    /// Whether frames are compared only where they overlap.
    #[serde(default)]
    pub overlaps: bool,
    /// Matches all channels to this one of the reference, which makes the sky grey.
    pub equalise_to: Option<usize>,
}

/// The background statistics of one channel of one frame.
#[derive(Clone, Copy)]
pub struct Level {
    /// The typical value, which is the sky level in most images.
    pub location: f32,
    /// The robust spread of the values around the location.
    pub scale: f32,
    /// The standard deviation from pixel to pixel, or 0 if it was not asked for.
    pub noise: f32,
}

/// Measures the levels of all frames, by frame and then by channel.
pub fn measure(frames: &[SharedFrame], fast: bool, with_noise: bool, context: &Context) -> Result<Vec<Vec<Level>>> {
    let measure = |frame: &SharedFrame| {
        let sample = Sample::take(&**frame, context)?;
        let levels = (0..frame.shape().channels).map(|channel| {
            let estimate =
                if fast { |values: &mut Vec<f32>| interpolated_median_and_mad(values) } else { location_and_scale };
            let (location, scale) = estimate(&mut sample.values(channel));
            Level { location, scale, noise: if with_noise { sample.noise(channel, 1) } else { 0.0 } }
        });
        Ok(levels.collect())
    };
    frames.par_iter().with_max_len(1).map(measure).collect()
}

impl Normalisation {
    /// The scale and offset that bring one channel of a frame to the reference. Both slices are by channel.
    pub fn adjustment(self, frame: &[Level], reference: &[Level], channel: usize) -> Adjustment {
        let own = frame[channel];
        let target = reference[self.equalise_to.unwrap_or(channel).min(reference.len() - 1)];
        let ratio = |wanted: f32, present: f32| if wanted > 0.0 && present > 0.0 { wanted / present } else { 1.0 };
        let scale = if self.scale { ratio(target.scale, own.scale) } else { 1.0 };
        if self.multiplicative {
            Adjustment { scale: scale * ratio(target.location, own.location), ..Adjustment::NONE }
        } else {
            Adjustment { scale, offset: target.location - scale * own.location, ..Adjustment::NONE }
        }
    }
}
