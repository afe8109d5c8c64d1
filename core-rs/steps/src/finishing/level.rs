//! Subtracts each channel's sky, multiplies by its gain, and keeps clipped cores from taking the gains' colour.

use super::filled_in_all_channels;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, Origin, Result, SharedFrame};
use starpipe_kernels::tones::math::{max, unit};
use starpipe_kernels::{Shape, TileMut};
use starpipe_measure::Between;
use ts_rs::TS;

/// Each sample becomes `(sample - sky) * gain + pedestal`.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Levelling {
    /// For each channel, the sky at the centres of a grid of equal cells, row by row. It is linear between them.
    sky: Vec<Vec<f32>>,
    /// The number of cells in a row of the grid.
    columns: usize,
    gains: Vec<f32>,
    pedestal: f32,
    /// A pixel fades to white as its brightest channel, before levelling, goes from the first level to the second.
    #[ts(optional)]
    whitening: Option<(f32, f32)>,
    /// Whether a sample without data becomes sky. Otherwise it stays without.
    fills_missing: bool,
}

/// The value a `share` of the way from `before` to `after`. It is exact where they are equal.
#[inline(always)]
fn interpolate(before: f32, after: f32, share: f32) -> f32 {
    before + share * (after - before)
}

/// The levelled frame. It fails if the levelling is for another number of channels.
pub fn levelled(source: SharedFrame, levelling: Levelling) -> Result<SharedFrame> {
    let shape = source.shape();
    let Levelling { sky, columns, gains, .. } = &levelling;
    let is_grid = |cells: &Vec<f32>| !cells.is_empty() && cells.len().is_multiple_of(*columns);
    if sky.len() != shape.channels || gains.len() != shape.channels || !sky.iter().all(is_grid) {
        return Err(Error::Invalid(format!("the levelling does not fit a frame of {shape}")));
    }
    Ok(filled_in_all_channels(shape, source.overhead(), move |origin, out| {
        source.fill(origin, out)?;
        levelling.apply(shape, origin, out);
        Ok(())
    }))
}

/// One channel's sky along the two rows of the grid that the current row of pixels lies between.
struct SkyRows {
    first: usize,
    upper: Vec<f32>,
    lower: Vec<f32>,
}

impl Levelling {
    fn sky_rows(&self, channel: usize, down: Between, across: &[Between]) -> SkyRows {
        let along = |row: usize| {
            let cells = &self.sky[channel][row * self.columns..];
            across
                .iter()
                .map(|between| interpolate(cells[between.before], cells[between.after], between.share))
                .collect()
        };
        SkyRows { first: down.before, upper: along(down.before), lower: along(down.after) }
    }

    fn apply(&self, whole: Shape, origin: Origin, out: &mut TileMut) {
        let Shape { width, height, channels } = out.shape();
        let across: Vec<Between> =
            (0..width).map(|x| Between::at_pixel(origin.x + x, whole.width, self.columns)).collect();
        let whitening = self.whitening.filter(|_| channels == 3);
        let pedestal = self.pedestal;
        let missing = if self.fills_missing { pedestal } else { 0.0 };
        let mut brightest = vec![0.0; width];
        let mut skies: Vec<Option<SkyRows>> = (0..channels).map(|_| None).collect();
        for y in 0..height {
            if whitening.is_some() {
                brightest_channel(out, y, &mut brightest);
            }
            for (channel, (sky, &gain)) in skies.iter_mut().zip(&self.gains).enumerate() {
                let down = Between::at_pixel(origin.y + y, whole.height, self.sky[channel].len() / self.columns);
                sky.take_if(|sky| sky.first != down.before);
                let sky = sky.get_or_insert_with(|| self.sky_rows(channel, down, &across));
                for ((value, &upper), &lower) in out.row_mut(channel, y).iter_mut().zip(&sky.upper).zip(&sky.lower) {
                    let levelled = (*value - interpolate(upper, lower, down.share)) * gain + pedestal;
                    *value = if *value == 0.0 { missing } else { levelled };
                }
            }
            if let Some(range) = whitening {
                whiten(out, y, &brightest, range);
            }
        }
    }
}

fn brightest_channel(tile: &TileMut, y: usize, brightest: &mut [f32]) {
    brightest.copy_from_slice(tile.row(0, y));
    for channel in 1..3 {
        brightest.iter_mut().zip(tile.row(channel, y)).for_each(|(most, &value)| *most = max(value, *most));
    }
}

/// Raises the channels of nearly clipped pixels to their brightest one.
fn whiten(tile: &mut TileMut, y: usize, unlevelled: &[f32], (start, end): (f32, f32)) {
    for (x, &level) in unlevelled.iter().enumerate().filter(|&(_, &level)| level > start) {
        let share = unit((level - start) / (end - start));
        let white = (0..3).map(|channel| tile.row(channel, y)[x]).fold(f32::MIN, f32::max);
        for channel in 0..3 {
            let value = &mut tile.row_mut(channel, y)[x];
            *value += share * (white - *value);
        }
    }
}
