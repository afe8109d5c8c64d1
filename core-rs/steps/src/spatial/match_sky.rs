//! Local normalisation: brings a frame to the sky that all frames of a stack share.

use starpipe_frame::{Error, Result, SharedFrame, filled_by};
use starpipe_kernels::{Level, pointwise};
use starpipe_measure::sky::{Correction, Map};

/// The frame with `correction` applied. Pixels without data stay so.
pub fn corrected(frame: SharedFrame, correction: Correction, level: Level) -> Result<SharedFrame> {
    let Correction { subtract, multiply, pedestals } = correction;
    if subtract.len() != frame.shape().channels || pedestals.len() != subtract.len() {
        return Err(Error::Invalid("the sky is matched with one background for each channel".into()));
    }
    subtract.iter().chain([&multiply]).try_for_each(Map::require_whole)?;
    Ok(filled_by(frame.shape(), frame.overhead(), move |origin, out| {
        frame.fill(origin, out)?;
        let shape = out.shape();
        let channels = origin.channel..origin.channel + shape.channels;
        let mut factor_rows = multiply.rows(level, origin.x, shape.width);
        let mut background_rows: Vec<_> =
            subtract[channels].iter().map(|map| map.rows(level, origin.x, shape.width)).collect();
        let mut factors = vec![0.0; shape.width];
        let mut backgrounds = vec![0.0; shape.width];
        for y in 0..shape.height {
            factor_rows.fill(origin.y + y, &mut factors);
            for (channel, rows) in background_rows.iter_mut().enumerate() {
                rows.fill(origin.y + y, &mut backgrounds);
                let pedestal = pedestals[origin.channel + channel];
                let correct = move |sample: f32, background: f32, factor: f32| {
                    if sample == 0.0 { 0.0 } else { (sample - background) * factor + pedestal }
                };
                pointwise::zip_rows(level, out.row_mut(channel, y), [&backgrounds, &factors], correct);
            }
        }
        Ok(())
    }))
}
