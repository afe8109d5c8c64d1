//! Jobs that measure for arithmetic, stretches and colour.

use super::{Job, Table};
use crate::open;
use crate::{Opener, registry::Handle};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Result, checked_size, image, read, tiling};
use starpipe_kernels::Shape;
use starpipe_kernels::tones::sums;
use starpipe_measure::scan_rows;
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Pixels whose variance is below this fraction of their mean square are all alike except for rounding.
const MIN_RELATIVE_VARIANCE: f64 = 1e-12;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<MakeBlack>("black");
    table.add::<MeasureRanges>("ranges");
    table.add::<MatchLinearly>("linearMatch");
}

/// Keeps a black image in memory, and gives its number.
#[derive(Deserialize, TS)]
pub struct MakeBlack {
    width: usize,
    height: usize,
    colour: bool,
}

impl Job for MakeBlack {
    type Output = Handle<Image>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let (width, height) = checked_size(self.width, self.height)?;
        let shape = Shape { width, height, channels: if self.colour { 3 } else { 1 } };
        context.require_memory(shape.bytes())?;
        let mut image = image::uninitialised(shape)?;
        image.data_mut().par_chunks_mut(1 << 20).try_for_each(|part| {
            part.fill(0.0);
            context.check()
        })?;
        Ok(Handle::new(image))
    }
}

/// Gives the smallest and the largest sample of each channel, zeros included.
#[derive(Deserialize, TS)]
pub struct MeasureRanges {
    recipe: Recipe,
}

impl Job for MeasureRanges {
    type Output = Vec<(f32, f32)>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let frame = open(&self.recipe, context)?;
        let empty = || vec![(f32::MAX, f32::MIN); frame.shape().channels];
        let join = |a: (f32, f32), b: (f32, f32)| (a.0.min(b.0), a.1.max(b.1));
        let parts = scan_rows(&*frame, context, empty, |ranges, channel, _, row| {
            ranges[channel] = join(ranges[channel], sums::range(context.level, row));
        })?;
        Ok(parts.into_iter().fold(empty(), |all, part| all.into_iter().zip(part).map(|(a, b)| join(a, b)).collect()))
    }
}

/// Fits, for each channel, the line that takes a frame closest to a reference. Only pixels whose reference is within
/// `range` count.
#[derive(Deserialize, TS)]
pub struct MatchLinearly {
    recipe: Recipe,
    reference: Recipe,
    range: (f32, f32),
}

/// A fitted line, and the number of pixels that it was fitted to.
#[derive(Serialize, TS)]
pub struct MatchedLine {
    intercept: f64,
    slope: f64,
    pixels: f64,
}

impl Job for MatchLinearly {
    /// Nothing for a channel whose pixels in that range are all alike.
    type Output = Vec<Option<MatchedLine>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let frames = Opener::open_all([&self.recipe, &self.reference], context)?;
        let frame = &*frames[0];
        let reference = &*frames[1];
        let channels = frames[0].shape().channels;
        if frame.shape() != reference.shape() {
            return Err(Error::Invalid("a linear match needs two images of one size".into()));
        }
        // Sums of single rows round alike however the frame is cut into bands.
        let bands = tiling::bands(frame, context).into_par_iter().map(|(origin, shape)| {
            let xs = read(frame, origin, shape)?;
            let ys = read(reference, origin, shape)?;
            let xs = xs.view();
            let ys = ys.view();
            context.check()?;
            let rows = (0..shape.height).flat_map(|y| (0..channels).map(move |channel| (channel, y)));
            Ok(rows.map(|(c, y)| sums::regression(context.level, xs.row(c, y), ys.row(c, y), self.range)).collect())
        });
        let rows = bands.collect::<Result<Vec<Vec<[f64; 5]>>>>()?.concat();
        let line = |channel: usize| {
            let total = |term: usize| rows[channel..].iter().step_by(channels).map(|row| row[term]).sum::<f64>();
            let [pixels, x, y, xx, xy] = std::array::from_fn(total);
            let spread = xx - x * x / pixels;
            let slope = (xy - x * y / pixels) / spread;
            (spread > MIN_RELATIVE_VARIANCE * xx).then(|| MatchedLine {
                intercept: (y - slope * x) / pixels,
                slope,
                pixels,
            })
        };
        Ok((0..channels).map(line).collect())
    }
}
