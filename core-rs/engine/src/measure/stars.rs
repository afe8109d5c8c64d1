//! The stars of a whole frame.

use super::median_of;
use crate::buffer::Buffer;
use crate::frame::{Border, Frame, read_padded, tiling};
use crate::{Context, Error, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_kernels::Shape;
use starpipe_kernels::stars::{self, HALO, Search, Star};
use ts_rs::TS;

/// Stars are searched in bands of about this height, each with its own noise level and its share of the stars.
const BAND_HEIGHT: usize = 384;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct StarSearch {
    pub channel: usize,
    /// How far a star must stand above its surroundings, in sigmas of their noise.
    pub threshold: f32,
    pub least_roundness: f32,
    pub most: usize,
}

/// Medians over a frame's brighter stars.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct Quality {
    pub stars: usize,
    pub fwhm: f32,
    pub roundness: f32,
    pub background: f32,
}

impl Quality {
    /// `stars` come brightest first. Noise makes faint ones look wide and oval, so they are only counted.
    pub fn of(stars: &[Star]) -> Self {
        let bright = &stars[..(stars.len() / 3).max(10).min(stars.len())];
        let median = |property: fn(&Star) -> f32| median_of(&mut bright.iter().map(property).collect::<Vec<_>>());
        Self {
            stars: stars.len(),
            fwhm: median(Star::fwhm),
            roundness: median(Star::roundness),
            background: median(|star| star.background),
        }
    }
}

/// Brightest first.
pub fn find(frame: &dyn Frame, search: StarSearch, context: &Context) -> Result<Vec<Star>> {
    let shape = frame.shape();
    if search.channel >= shape.channels {
        return Err(Error::Invalid(format!("the image has no layer {}", search.channel)));
    }
    let count = shape.height.div_ceil(BAND_HEIGHT);
    let bands = tiling::cover(shape, Shape { height: shape.height.div_ceil(count), ..shape });
    let per_band = Search {
        threshold: search.threshold,
        least_roundness: search.least_roundness,
        most: (2 * search.most).div_ceil(count),
    };
    let found = bands.into_par_iter().map(|(origin, band)| {
        let padded = Shape { width: band.width + 2 * HALO, height: band.height + 2 * HALO, channels: 1 };
        let corner = (-(HALO as isize), origin.y as isize - HALO as isize);
        let pixels = read_padded(frame, corner, search.channel, padded, Border::Repeat)?;
        let stars = stars::find(context.level, &pixels.view(), per_band, &mut Buffer::new(padded.samples())?);
        context.advance(band.samples())?;
        let placed =
            stars.into_iter().map(|star| Star { x: star.x + corner.0 as f32, y: star.y + corner.1 as f32, ..star });
        Ok(placed.filter(|star| is_whole(star, shape)).collect())
    });
    let mut stars = found.collect::<Result<Vec<Vec<Star>>>>()?.concat();
    stars.sort_by(|a, b| b.flux.total_cmp(&a.flux));
    stars.truncate(search.most);
    stars.shrink_to_fit();
    Ok(stars)
}

/// The centre of a star that the frame's edge cuts is off.
fn is_whole(star: &Star, shape: Shape) -> bool {
    let inside = |position: f32, side: usize| position >= star.major && position <= side as f32 - 1.0 - star.major;
    inside(star.x, shape.width) && inside(star.y, shape.height)
}
