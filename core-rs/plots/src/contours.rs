//! Filled contours: each pixel takes the colour of its band of values, and a line runs where the band changes.

use crate::axis::{Scale, label, round_step, span};
use crate::style::{Area, FRAME, INK, px, stroke, text};
use crate::{Contours, Error};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// With many more bands than this, their colours could not be told apart.
const MAX_BANDS: f64 = 24.0;
/// With more bands than this, only every second one has room for a number.
const MAX_LABELLED_BANDS: i64 = 12;
// The colours that values pass through on their way from zero to either extreme.
const NEUTRAL: [f64; 3] = [255.0, 255.0, 255.0];
const POSITIVE: [[f64; 3]; 3] = [NEUTRAL, [240.0, 140.0, 95.0], [150.0, 15.0, 40.0]];
const NEGATIVE: [[f64; 3]; 3] = [NEUTRAL, [105.0, 170.0, 215.0], [20.0, 70.0, 140.0]];

/// The bands of values that get a colour each. Band `n` holds the values nearest to `n * step`.
pub struct Bands {
    step: f64,
    first: i64,
    last: i64,
}

impl Bands {
    /// Bands of a round width that cover all the values.
    pub fn new(contours: &Contours) -> Self {
        let (low, high) = span(contours.values.iter().flatten().copied());
        let step = round_step((high - low) / MAX_BANDS);
        Self { step, first: (low / step).round() as i64, last: (high / step).round() as i64 }
    }

    fn of(&self, value: f64) -> i64 {
        ((value / self.step).round() as i64).clamp(self.first, self.last)
    }

    fn colour(&self, band: i64) -> RGBColor {
        let white = 0.clamp(self.first, self.last);
        let strength = 2.0 * (band - white).abs() as f64 / (self.last - white).max(white - self.first).max(1) as f64;
        let stops = if band < white { NEGATIVE } else { POSITIVE };
        let stop = usize::from(strength >= 1.0);
        let from = stops[stop];
        let to = stops[stop + 1];
        let share = strength - stop as f64;
        let [red, green, blue] = [0, 1, 2].map(|channel| (from[channel] + share * (to[channel] - from[channel])) as u8);
        RGBColor(red, green, blue)
    }

    /// Draws the scale of colours beside a plot of this `height`.
    pub fn draw_scale(&self, area: &Area, height: i32) -> Result<(), Error> {
        let count = self.last - self.first + 1;
        let top = |band: i64| ((self.last - band) * i64::from(height) / count) as i32;
        let left = px(16);
        let right = px(32);
        let style = text(14, INK).pos(Pos::new(HPos::Left, VPos::Center));
        let largest = self.first.abs().max(self.last.abs()) as f64 * self.step;
        for band in self.first..=self.last {
            area.draw(&Rectangle::new([(left, top(band)), (right, top(band - 1))], self.colour(band).filled()))?;
            if count <= MAX_LABELLED_BANDS || band % 2 == 0 {
                let place = (right + px(6), (top(band) + top(band - 1)) / 2);
                area.draw_text(&label(band as f64 * self.step, self.step, largest), &style, place)?;
            }
        }
        Ok(area.draw(&Rectangle::new([(left, 0), (right, height)], stroke(FRAME, 0.5)))?)
    }
}

/// The two of `places` that `value` lies between, and its share of the way from one to the other.
fn locate(places: &[f64], value: f64) -> Option<(usize, usize, f64)> {
    let last = places.len() - 1;
    if last == 0 {
        return Some((0, 0, 0.0));
    }
    let rising = places[0] < places[last];
    let after = places.partition_point(|&place| (place < value) == rising).clamp(1, last);
    let share = (value - places[after - 1]) / (places[after] - places[after - 1]);
    (0.0..=1.0).contains(&share).then_some((after - 1, after, share))
}

/// Fills `area` with contours, interpolating between the given values.
pub fn draw(contours: &Contours, area: &Area, x: Scale, y: Scale) -> Result<(), Error> {
    let bands = Bands::new(contours);
    let colours: Vec<_> = (bands.first..=bands.last).map(|band| bands.colour(band)).collect();
    let (width, height) = area.dim_in_pixel();
    let share = |pixel: u32, length: u32| (f64::from(pixel) + 0.5) / f64::from(length);
    let columns: Vec<_> = (0..width).map(|column| locate(&contours.xs, x.value_at(share(column, width)))).collect();
    let mut above = vec![None; columns.len()];
    for row in 0..height {
        let Some((near, far, down)) = locate(&contours.ys, y.value_at(1.0 - share(row, height))) else { continue };
        let mut before = None;
        for (column, place) in columns.iter().enumerate() {
            let Some((left, right, across)) = *place else { continue };
            let along = |values: &[f64]| values[left] + across * (values[right] - values[left]);
            let near = along(&contours.values[near]);
            let far = along(&contours.values[far]);
            let band = bands.of(near + down * (far - near));
            let neighbours = [before.replace(band), above[column].replace(band)];
            let is_edge = neighbours.into_iter().flatten().any(|other| other != band);
            let colour = if is_edge { &INK } else { &colours[(band - bands.first) as usize] };
            area.draw_pixel((column as i32, row as i32), colour)?;
        }
    }
    Ok(area.draw(&Rectangle::new([(0, 0), (width as i32 - 1, height as i32 - 1)], stroke(FRAME, 0.5)))?)
}
