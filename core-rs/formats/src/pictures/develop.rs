//! Develops camera raw data as the format hints ask. Without any hints, it stays as the sensor gave it.

use crate::pictures::{Hints, Info, Sensor};
use rayon::prelude::*;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Context, Error, Mosaic, Result, SharedFrame};
use starpipe_kernels::Shape;
use std::path::Path;
use std::sync::Arc;

/// How the hints ask for raw data to be demosaiced.
pub struct Demosaicing<'a> {
    /// The colour filter pattern, in stored order.
    pub mosaic: Mosaic,
    /// The name of the method.
    pub method: &'a str,
    /// The sites of a Bayer cell's two greens, if the second is to be matched to the first.
    pub greens: Option<[(usize, usize); 2]>,
}

/// Wraps raw data in the steps that demosaic it. Steps lie above this crate, so whoever opens a file supplies them.
pub type Demosaicer = fn(SharedFrame, Demosaicing, &Context) -> Result<SharedFrame>;

/// What becomes of a colour mosaic.
#[derive(Clone, Copy, PartialEq)]
enum Colours<'a> {
    /// It stays a mosaic.
    Mosaic,
    /// Each site goes to the channel of its colour, with 0 in the other two.
    Separated,
    /// Each 2×2 cell becomes one pixel.
    SuperPixels,
    /// It is demosaiced by the method of this name.
    Demosaiced(&'a str),
}

/// What is to be done to a file's raw data.
pub struct Development<'a> {
    colours: Colours<'a>,
    hints: Hints<'a>,
}

impl<'a> Development<'a> {
    /// Reads the hints of the raw format.
    pub fn new(hints: Hints<'a>) -> Self {
        let colours = match (hints.text("cfa"), hints.text("interpolation")) {
            (Some("true"), _) => Colours::Mosaic,
            _ if hints.is_on("bayer-drizzle") => Colours::Separated,
            _ if hints.is_on("super-pixels") => Colours::SuperPixels,
            (None, None) => Colours::Mosaic,
            (_, method) => Colours::Demosaiced(method.unwrap_or("rcd")),
        };
        Self { colours, hints }
    }

    fn has_white_balance(&self) -> bool {
        self.hints.is_on("auto-white-balance") || self.hints.is_on("camera-white-balance")
    }

    /// Changes the description of the raw data to that of the result.
    pub fn describe(&self, info: &mut Info) {
        let is_pattern = |card: &String| ["BAYERPAT", "XBAYROFF", "YBAYROFF"].iter().any(|key| card.starts_with(key));
        if self.hints.is_on("black-point-correction") || self.has_white_balance() {
            info.bits = 32;
        }
        if self.colours == Colours::Mosaic || !info.cards.iter().any(is_pattern) {
            return;
        }
        info.cards.retain(|card| !is_pattern(card));
        info.size.channels = 3;
        if self.colours != Colours::Separated {
            info.bits = 32;
        }
        if self.colours == Colours::SuperPixels {
            info.size.width = (info.size.width / 2).max(1);
            info.size.height = (info.size.height / 2).max(1);
        }
    }

    /// Subtracts the black level, balances white and forms the colours, as far as the hints ask for each.
    pub fn apply(
        &self,
        mut image: Image,
        sensor: &Sensor,
        path: &Path,
        demosaicer: Demosaicer,
        context: &Context,
    ) -> Result<Image> {
        let height = image.shape().height;
        let filters = in_stored_order(&sensor.filters, height);
        let colour =
            |channel: usize, x: usize, y: usize| if filters.is_empty() { channel } else { pattern_at(&filters, x, y) };
        if self.hints.is_on("black-point-correction") {
            let black = in_stored_order(&sensor.black, height);
            map_samples(&mut image, |value, _, x, y| value - pattern_at(&black, x, y));
        }
        if self.has_white_balance() {
            let gains = match self.hints.is_on("auto-white-balance") {
                true => grey_world(&image, colour),
                false => {
                    sensor.white_balance.ok_or_else(|| Error::file(path, "the camera's white balance is unknown"))?
                }
            };
            map_samples(&mut image, |value, channel, x, y| (value * gains[colour(channel, x, y)] / gains[1]).min(1.0));
        }
        match self.colours {
            _ if filters.is_empty() => Ok(image),
            Colours::Mosaic => Ok(image),
            Colours::Separated => {
                let mut separated = image::uninitialised(Shape { channels: 3, ..image.shape() })?;
                map_samples(&mut separated, |_, channel, x, y| {
                    if pattern_at(&filters, x, y) == channel { image.row(0, y)[x] } else { 0.0 }
                });
                Ok(separated)
            }
            Colours::SuperPixels if filters.len() == 2 && image.shape().width.min(height) > 1 => {
                super_pixels(&image, &filters)
            }
            Colours::SuperPixels => Err(Error::file(path, "super-pixels need a Bayer pattern")),
            Colours::Demosaiced(method) => {
                let frame = demosaicer(Arc::new(image), self.demosaicing(&filters, method), context)?;
                image::collect(&*frame, context)
            }
        }
    }

    fn demosaicing(&self, filters: &[Vec<usize>], method: &'a str) -> Demosaicing<'a> {
        let four_colours = self.hints.is_on("interpolate-as-4-colors") && filters.len() == 2;
        let greens = if filters[0][0] == 1 { [(0, 0), (1, 1)] } else { [(1, 0), (0, 1)] };
        let mosaic = Mosaic(filters.iter().map(|row| row.iter().map(|&colour| colour as u8).collect()).collect());
        Demosaicing { mosaic, method, greens: four_colours.then_some(greens) }
    }
}

fn super_pixels(image: &Image, filters: &[Vec<usize>]) -> Result<Image> {
    let Shape { width, height, .. } = image.shape();
    let mut halved = image::uninitialised(Shape { width: width / 2, height: height / 2, channels: 3 })?;
    map_samples(&mut halved, |_, channel, x, y| {
        let sites = [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter().filter(|&(dx, dy)| filters[dy][dx] == channel);
        sites.map(|(dx, dy)| image.row(0, 2 * y + dy)[2 * x + dx]).sum::<f32>() / if channel == 1 { 2.0 } else { 1.0 }
    });
    Ok(halved)
}

/// Turns a pattern that starts on the top row into one that starts on the bottom row.
fn in_stored_order<T: Clone>(pattern: &[Vec<T>], height: usize) -> Vec<Vec<T>> {
    (0..pattern.len()).map(|y| pattern[(height + pattern.len() - 1 - y) % pattern.len()].clone()).collect()
}

/// The value of a repeating pattern at a pixel.
fn pattern_at<T: Copy>(pattern: &[Vec<T>], x: usize, y: usize) -> T {
    let row = &pattern[y % pattern.len()];
    row[x % row.len()]
}

/// Replaces each sample by `function(value, channel, column, row)`.
fn map_samples(image: &mut Image, function: impl Fn(f32, usize, usize, usize) -> f32 + Sync) {
    let Shape { width, channels, .. } = image.shape();
    image.data_mut().par_chunks_mut(width).enumerate().for_each(|(index, row)| {
        let channel = index % channels;
        let y = index / channels;
        row.iter_mut().enumerate().for_each(|(x, value)| *value = function(*value, channel, x, y));
    });
}

/// The gains that give all colours the same mean.
fn grey_world(image: &Image, colour: impl Fn(usize, usize, usize) -> usize) -> [f32; 3] {
    let Shape { width, channels, .. } = image.shape();
    let mut totals = [(0.0, 0.0); 3];
    for (index, row) in image.data().chunks(width).enumerate() {
        for (x, &value) in row.iter().enumerate() {
            let (sum, count) = &mut totals[colour(index % channels, x, index / channels)];
            *sum += f64::from(value);
            *count += 1.0;
        }
    }
    if totals.iter().all(|&(sum, _)| sum > 0.0) { totals.map(|(sum, count)| (count / sum) as f32) } else { [1.0; 3] }
}
