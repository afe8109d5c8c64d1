//! Colour models, and the removal of colour casts.

use super::rows::map_colour_rows;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Result, SharedFrame};
use starpipe_kernels::Level;
use starpipe_kernels::tones::math::{max, min};
use starpipe_kernels::tones::{Rows, colour, lab};
use starpipe_measure::stars::{self, StarSearch};
use ts_rs::TS;

/// A colour model that RGB can be split into.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum ColourModel {
    /// Hue, saturation and lightness.
    Hsl,
    /// Hue, saturation and value.
    Hsv,
    /// CIELAB of sRGB under D50. L* runs from 0 to 1, and a* and b* have their usual size.
    Lab,
}

impl ColourModel {
    /// Replaces red, green and blue by the model's three components.
    pub fn convert(self, level: Level, rows: &mut Rows) {
        match self {
            Self::Hsl => colour::to_hsl(level, rows),
            Self::Hsv => colour::to_hsv(level, rows),
            Self::Lab => {
                lab::decode(level, rows);
                lab::from_linear(level, rows, lab::D50);
            }
        }
    }
}

/// The protection methods of subtractive chromatic noise reduction (SCNR). Only the masks take an amount.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum GreenLimit {
    AverageNeutral,
    MaximumNeutral,
    MaximumMask,
    AdditiveMask,
}

impl GreenLimit {
    /// Reduces green in one row of a colour image.
    pub fn apply(self, level: Level, rows: &mut Rows, amount: f32, keep_lightness: bool) {
        let masked = move |green: f32, mask: f32| green * (1.0 - amount * (1.0 - min(mask, 1.0)));
        match self {
            Self::AverageNeutral => {
                colour::remove_green(level, rows, keep_lightness, |[r, g, b]| min(g, (r + b) / 2.0))
            }
            Self::MaximumNeutral => colour::remove_green(level, rows, keep_lightness, |[r, g, b]| min(g, max(r, b))),
            Self::MaximumMask => {
                colour::remove_green(level, rows, keep_lightness, move |[r, g, b]| masked(g, max(r, b)))
            }
            Self::AdditiveMask => colour::remove_green(level, rows, keep_lightness, move |[r, g, b]| masked(g, r + b)),
        }
    }
}

/// Reduces purple fringes in pixels brighter than `threshold`. With `around`, only pixels within that many FWHMs of a
/// star change.
pub fn unpurple(
    frame: SharedFrame,
    amount: f32,
    threshold: f32,
    around: Option<(StarSearch, f32)>,
    context: &Context,
) -> Result<SharedFrame> {
    let level = context.level;
    let Some((search, radius_fwhms)) = around else {
        return map_colour_rows(frame, move |_, rows| {
            colour::unpurple(level, rows, amount, &vec![threshold; rows[0].len()])
        });
    };
    // For each row, the columns that lie in a star's disc.
    let mut spans = vec![Vec::new(); frame.shape().height];
    for star in stars::find(&*frame, search, context)? {
        let radius = radius_fwhms * star.major;
        let covered = |centre: f32, half: f32| (centre - half).ceil() as usize..(centre + half + 1.0) as usize;
        for y in covered(star.y, radius).take_while(|&y| y < frame.shape().height) {
            spans[y].push(covered(star.x, (radius.powi(2) - (y as f32 - star.y).powi(2)).max(0.0).sqrt()));
        }
    }
    map_colour_rows(frame, move |start, rows| {
        let mut thresholds = vec![f32::INFINITY; rows[0].len()];
        let column = |x: usize| x.saturating_sub(start.x).min(rows[0].len());
        spans[start.y].iter().for_each(|span| thresholds[column(span.start)..column(span.end)].fill(threshold));
        colour::unpurple(level, rows, amount, &thresholds);
    })
}
