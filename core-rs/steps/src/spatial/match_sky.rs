//! Local normalisation: brings a frame to the sky that all frames of a stack share.

use starpipe_frame::{Error, Result, SharedFrame, filled_by};
use starpipe_measure::sky::{Correction, Map};

/// The frame with `correction` applied. Pixels without data stay so.
pub fn corrected(frame: SharedFrame, correction: Correction) -> Result<SharedFrame> {
    let Correction { subtract, multiply, pedestals } = correction;
    if subtract.len() != frame.shape().channels || pedestals.len() != subtract.len() {
        return Err(Error::Invalid("the sky is matched with one background for each channel".into()));
    }
    subtract.iter().chain([&multiply]).try_for_each(Map::require_whole)?;
    Ok(filled_by(frame.shape(), frame.overhead(), move |origin, out| {
        frame.fill(origin, out)?;
        let mut factors = vec![0.0; out.shape().width];
        let mut backgrounds = vec![0.0; out.shape().width];
        for y in 0..out.shape().height {
            multiply.fill_row(origin.x, origin.y + y, &mut factors);
            for channel in 0..out.shape().channels {
                subtract[origin.channel + channel].fill_row(origin.x, origin.y + y, &mut backgrounds);
                let pedestal = pedestals[origin.channel + channel];
                for ((sample, background), factor) in out.row_mut(channel, y).iter_mut().zip(&backgrounds).zip(&factors)
                {
                    *sample = if *sample == 0.0 { 0.0 } else { (*sample - background) * factor + pedestal };
                }
            }
        }
        Ok(())
    }))
}
