//! Arithmetic between two frames, and painting.

use super::rows::map_rows;
use crate::fourier::blurred;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Result, SharedFrame, filled_by, read};
use starpipe_kernels::Level;
use starpipe_kernels::pointwise::zip;
use starpipe_kernels::tones::math::{TINY, max, min, unit};
use ts_rs::TS;

/// An operation between two frames. Except with `Larger`, a result above 1 becomes 1, and one below -1 has no data. A
/// division by 0 has no data either.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Larger,
}

/// A rectangle of pixels, by its first column and row and its size.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct PaintedArea {
    x: usize,
    y: usize,
    width: usize,
    height: usize,
}

fn zipped(
    [frame, other]: [SharedFrame; 2],
    level: Level,
    function: impl Fn(f32, f32) -> f32 + Copy + Send + Sync + 'static,
) -> SharedFrame {
    filled_by(frame.shape(), frame.overhead().max(other.overhead()), move |origin, out| {
        frame.fill(origin, out)?;
        zip(level, out, &read(&*other, origin, out.shape())?.view(), function);
        Ok(())
    })
}

/// Applies `operator` to two frames of one shape, and multiplies the result by `factor`.
pub fn combine(frames: Vec<SharedFrame>, operator: Arithmetic, factor: f32, level: Level) -> Result<SharedFrame> {
    let pair = <[SharedFrame; 2]>::try_from(frames).ok().filter(|[a, b]| a.shape() == b.shape());
    let pair = pair.ok_or_else(|| Error::Invalid("arithmetic needs two images of one size".into()))?;
    let bounded = move |value: f32| if value * factor >= -1.0 { min(value * factor, 1.0) } else { 0.0 };
    Ok(match operator {
        Arithmetic::Add => zipped(pair, level, move |a, b| bounded(a + b)),
        Arithmetic::Subtract => zipped(pair, level, move |a, b| bounded(a - b)),
        Arithmetic::Multiply => zipped(pair, level, move |a, b| bounded(a * b)),
        Arithmetic::Divide => zipped(pair, level, move |a, b| bounded(if b == 0.0 { 0.0 } else { a / b })),
        Arithmetic::Larger => zipped(pair, level, move |a, b| max(a, b) * factor),
    })
}

/// Digital development (Okano): divides the frame by its blurred copy plus `knee`, and multiplies by `factor`.
pub fn develop(frame: SharedFrame, sigma: f32, knee: f32, factor: f32, context: &Context) -> Result<SharedFrame> {
    let blurred_copy = if sigma > 0.0 { blurred(frame.clone(), sigma, context)? } else { frame.clone() };
    Ok(zipped([frame, blurred_copy], context.level, move |value, blurred_copy| {
        unit(factor * value / max(blurred_copy + knee, TINY))
    }))
}

/// Sets the rectangles to `level` in every channel.
pub fn paint(frame: SharedFrame, level: f32, patches: Vec<PaintedArea>) -> SharedFrame {
    map_rows(frame, move |start, row| {
        let length = row.len();
        let column = |x: usize| x.saturating_sub(start.x).min(length);
        for patch in patches.iter().filter(|patch| start.y >= patch.y && start.y - patch.y < patch.height) {
            row[column(patch.x)..column(patch.x.saturating_add(patch.width))].fill(level);
        }
    })
}
