//! Hot and cold pixels that are known by their shape. They need no picture of the sky, and no movement of it.

use super::CELL_PIXELS;
use super::means::{Mean, Means};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Mosaic, Result};
use starpipe_measure::median_of;

/// A lone pixel differs from its surroundings by at least this many sigmas of the ordinary pixels.
const LONE_SIGMAS: f32 = 5.0;
/// The surroundings reach this many pixels to each side.
const REACH: isize = 3;
/// A pixel is lone if its neighbours show less than this share of what those of a star would.
const SHOULDER_MARGIN: f32 = 0.5;
/// In a mosaic, a star may be this much fainter in the colours of the adjacent pixels.
const FAINTEST_COLOUR: f32 = 0.6;
/// The neighbours must be too dark for a star by this many of their own standard errors.
const SHOULDER_SIGMAS: f32 = 1.0;
/// Quarter turns of each of these offsets give a ring of four neighbours. A Bayer pixel's colour is on the last.
const RINGS: [(isize, isize); 3] = [(1, 0), (1, 1), (2, 0)];

impl Means<'_> {
    /// A pattern of only the pixels that are sharper than stars of `fwhm` pixels, and that stand out in all frames.
    pub fn lone_pixels(&self, fwhm: f32, mosaic: Option<&Mosaic>, context: &Context) -> Result<Image> {
        // A Gaussian falls to this share of its peak one pixel away. Real stars have wider wings.
        let star_shoulder = 0.5f32.powf(4.0 / (fwhm * fwhm));
        let max_shoulder = SHOULDER_MARGIN * star_shoulder * if mosaic.is_some() { FAINTEST_COLOUR } else { 1.0 };
        let pattern_variance = self.strength().spread.powi(2);
        self.map(context, |x, y, channel| {
            let Mean { value, cautious_variance, .. } = self.at(x, y, channel)?;
            let sigma = (cautious_variance + pattern_variance).sqrt();
            if value.abs() <= LONE_SIGMAS * sigma {
                return None;
            }
            let excess = |keeps_to_cell: bool| {
                Surroundings { means: self, x, y, channel, mosaic, keeps_to_cell }.lone_excess(
                    value,
                    sigma,
                    max_shoulder,
                )
            };
            // Under a nebula the backgrounds of two cells do not meet, and the corner of such a step looks lone.
            excess(false).and_then(|_| excess(true))
        })
    }
}

/// The means around one sample.
struct Surroundings<'a> {
    means: &'a Means<'a>,
    x: usize,
    y: usize,
    channel: usize,
    mosaic: Option<&'a Mosaic>,
    /// Whether only the sample's own cell counts.
    keeps_to_cell: bool,
}

impl Surroundings<'_> {
    /// How far a sample's `value` is from its surroundings, if that is significant and no ring shares in it.
    fn lone_excess(&self, value: f32, sigma: f32, max_shoulder: f32) -> Option<f32> {
        let level = self.level()?;
        let excess = value - level;
        let shoulder = RINGS.iter().map(|&ring| excess.signum() * (self.ring(ring) - level)).fold(0.0, f32::max);
        // The mean of a ring of four has half the error of one pixel.
        let is_sharp = shoulder + SHOULDER_SIGMAS * sigma / 2.0 < max_shoulder * excess.abs();
        (is_sharp && excess.abs() > LONE_SIGMAS * sigma && excess * value > 0.0).then_some(excess)
    }

    /// The column and row at an offset, if that pixel counts.
    fn place(&self, (dx, dy): (isize, isize)) -> Option<(usize, usize)> {
        let x = self.x.checked_add_signed(dx).filter(|&x| x < self.means.shape.width)?;
        let y = self.y.checked_add_signed(dy).filter(|&y| y < self.means.shape.height)?;
        let is_in_cell = x / CELL_PIXELS == self.x / CELL_PIXELS && y / CELL_PIXELS == self.y / CELL_PIXELS;
        (is_in_cell || !self.keeps_to_cell).then_some((x, y))
    }

    fn value(&self, (x, y): (usize, usize)) -> Option<f32> {
        Some(self.means.at(x, y, self.channel)?.value)
    }

    /// The median of the pixels of the sample's colour.
    fn level(&self) -> Option<f32> {
        let offsets = (-REACH..=REACH).flat_map(|dy| (-REACH..=REACH).map(move |dx| (dx, dy)));
        let places = offsets.filter(|&offset| offset != (0, 0)).filter_map(|offset| self.place(offset));
        let has_own_colour =
            |&(x, y): &(usize, usize)| self.mosaic.is_none_or(|mosaic| mosaic.at(x, y) == mosaic.at(self.x, self.y));
        let mut values: Vec<f32> = places.filter(has_own_colour).filter_map(|place| self.value(place)).collect();
        (!values.is_empty()).then(|| median_of(&mut values))
    }

    /// The mean of a ring. It is not a median, as a star between two pixels lights only one neighbour.
    fn ring(&self, (dx, dy): (isize, isize)) -> f32 {
        let offsets = [(dx, dy), (-dx, -dy), (-dy, dx), (dy, -dx)];
        let values = offsets.into_iter().filter_map(|offset| self.value(self.place(offset)?));
        let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        sum / f32::max(count, 1.0)
    }
}
