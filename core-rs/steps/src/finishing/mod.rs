//! What makes a picture of a linear image: an even sky, less noise, and a stretch that keeps colour.
//!
//! [`cells`] and [`noise`] measure a frame. The daemon decides from their figures, and [`FinishingStep`] lists what it
//! can then ask for.

pub mod cells;
mod level;
pub mod noise;
mod pyramid;
mod shrink;
mod stretch;

use crate::{Open, Recipe};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Origin, Overhead, Result, SharedFrame, filled_by, image, read};
use starpipe_kernels::{Shape, TileMut};
use ts_rs::TS;

/// The steps that finish a picture. Each takes a mono or an RGB frame.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum FinishingStep {
    /// Makes the sky flat and grey, and balances the channels.
    LevelChannels { levelling: level::Levelling },
    /// Adds the same to each channel, so that their mean becomes the one frame in `others`, which is mono.
    ReplaceLuminance { others: Vec<Recipe> },
    /// Damps the detail that noise can explain, at each scale of a Laplacian pyramid, finest first.
    ShrinkNoise { scales: Vec<shrink::Shrinkage> },
    /// Stretches the mean of the channels, and keeps their hue.
    StretchPicture { stretch: stretch::PictureStretch },
}

impl FinishingStep {
    /// Builds the frame that applies this step to `frame`.
    pub fn wrap(&self, frame: SharedFrame, opener: &mut dyn Open, context: &Context) -> Result<SharedFrame> {
        require_mono_or_rgb(frame.shape())?;
        match self {
            Self::LevelChannels { levelling } => level::levelled(frame, levelling.clone()),
            Self::ReplaceLuminance { others } => match &others[..] {
                [luminance] => with_luminance(frame, opener.open(luminance, context)?),
                _ => Err(Error::Invalid("the step needs one other image".into())),
            },
            Self::ShrinkNoise { scales } => shrink::denoised(frame, scales, context),
            Self::StretchPicture { stretch } => Ok(stretch::stretched(frame, *stretch, context.level)),
        }
    }
}

fn require_mono_or_rgb(shape: Shape) -> Result<()> {
    match shape.channels {
        1 | 3 => Ok(()),
        _ => Err(Error::Invalid(format!("a mono or RGB image is needed, not one of {shape}"))),
    }
}

/// Like [`filled_by`], but `fill` is always given all channels, even if a tile asks for only one.
fn filled_in_all_channels(
    shape: Shape,
    overhead: Overhead,
    fill: impl Fn(Origin, &mut TileMut) -> Result<()> + Send + Sync + 'static,
) -> SharedFrame {
    filled_by(shape, overhead, move |origin, out| {
        let wanted = out.shape();
        if wanted.channels == shape.channels {
            return fill(origin, out);
        }
        let mut whole = image::uninitialised(Shape { channels: shape.channels, ..wanted })?;
        fill(Origin { channel: 0, ..origin }, &mut whole.view_mut())?;
        out.copy_from(&whole.crop(0, 0, origin.channel, wanted));
        Ok(())
    })
}

fn with_luminance(colour: SharedFrame, luminance: SharedFrame) -> Result<SharedFrame> {
    let shape = colour.shape();
    if shape.channels != 3 || luminance.shape() != (Shape { channels: 1, ..shape }) {
        return Err(Error::Invalid(format!("a luminance of {} does not fit an image of {shape}", luminance.shape())));
    }
    Ok(filled_in_all_channels(shape, colour.overhead().max(luminance.overhead()), move |origin, out| {
        colour.fill(origin, out)?;
        let wanted = read(&*luminance, origin, Shape { channels: 1, ..out.shape() })?;
        let mut excess = vec![0.0; out.shape().width];
        for y in 0..out.shape().height {
            let wanted = wanted.view();
            let [red, green, blue] = [0, 1, 2].map(|channel| out.row(channel, y));
            for (x, (excess, &wanted)) in excess.iter_mut().zip(wanted.row(0, y)).enumerate() {
                let has_data = wanted != 0.0 && red[x] != 0.0 && green[x] != 0.0 && blue[x] != 0.0;
                *excess = if has_data { (red[x] + green[x] + blue[x]) / 3.0 - wanted } else { f32::NAN };
            }
            for channel in 0..3 {
                for (value, excess) in out.row_mut(channel, y).iter_mut().zip(&excess) {
                    *value = if excess.is_nan() { 0.0 } else { *value - excess };
                }
            }
        }
        Ok(())
    }))
}
