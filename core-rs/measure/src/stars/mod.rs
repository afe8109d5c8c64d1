//! The stars of a whole frame.
//!
//! [`find`] is the plain search, which a [`StarSearch`] describes and a [`Quality`] sums up. A [`StarField`] holds the
//! stars to align a frame by: it leaves out hot pixels, and adds faint and trailed stars where the plain search fails.

mod faint;
mod field;
mod hot;
mod knots;
pub(crate) mod plane;
mod trails;

use crate::median_of;
pub use field::{Discarded, FieldSearch, StarField};
pub use hot::WIDEST_HOT_PIXEL;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::buffer::Buffer;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Border, Context, Frame, Origin, Result, read, read_padded, require_channel, tiling};
use starpipe_kernels::stars::{self, HALO, Search, Star};
use starpipe_kernels::{Level, Shape, TileRef};
use ts_rs::TS;

/// Stars are searched in bands of about this height, each with its own noise level and its share of the stars.
const BAND_HEIGHT: usize = 384;
/// A spot that is less round than this is usually a sliver along a bad column or an edge.
const SLIVER_ROUNDNESS: f32 = 0.4;
/// Enough stars for a good fit.
const PLENTY: usize = 30;
/// The FWHMs, in pixels, that the search measures well.
const NARROWEST: f32 = 2.5;
const WIDEST: f32 = 7.0;
/// Wider stars are looked for in frames reduced by up to this factor.
const LARGEST_REDUCTION: f32 = 8.0;
/// The least significance of a spot that is bright enough to be found without averaging.
const BRIGHT: f32 = 100.0;
/// The FWHM, in pixels of a thinned frame, below which a spot is not wide.
const NARROWEST_THINNED: f32 = 2.0;
/// A frame's quality is that of its brightest third of stars, but of at least this many.
const MIN_STARS_FOR_QUALITY: usize = 10;
/// Of a Gaussian.
const FWHM_PER_SIGMA: f32 = 2.354_82;

/// What counts as a star.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct StarSearch {
    /// The channel that is searched.
    pub channel: usize,
    /// How far a star must stand above its surroundings, in sigmas of their noise.
    pub threshold: f32,
    /// The lower limit of roundness, which is the short axis over the long one.
    #[serde(rename = "leastRoundness")]
    pub min_roundness: f32,
    /// The largest number of stars; the brightest are kept.
    #[serde(rename = "most")]
    pub max_stars: usize,
    /// The upper limit of roundness, if there is one.
    #[serde(rename = "mostRoundness")]
    #[ts(optional)]
    pub max_roundness: Option<f32>,
    /// The least and the greatest height above the background.
    #[ts(optional)]
    pub amplitudes: Option<(f32, f32)>,
}

impl StarSearch {
    /// Whether a star is within the limits on roundness and height.
    pub fn admits(&self, roundness: f32, amplitude: f32) -> bool {
        roundness >= self.min_roundness
            && self.max_roundness.is_none_or(|max| roundness <= max)
            && self.amplitudes.is_none_or(|(min, max)| (min..=max).contains(&amplitude))
    }
}

/// Medians over a frame's brighter stars.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct Quality {
    /// The number of all stars.
    pub stars: usize,
    /// In pixels.
    pub fwhm: f32,
    /// The typical ratio of the short axis to the long one.
    pub roundness: f32,
    /// The typical level of the sky under the stars.
    pub background: f32,
}

impl Quality {
    /// As [`Self::of`], but knots of nebulosity are only counted, as they say nothing of the seeing.
    pub fn without_knots(spots: &[Star]) -> Self {
        Self { stars: spots.len(), ..Self::of(&knots::without_knots(spots)) }
    }

    /// `stars` come brightest first. Noise makes faint ones look wide and oval, so they are only counted.
    pub fn of(stars: &[Star]) -> Self {
        // Slivers along bad columns and edges can outshine the stars; they count only if the stars are like that.
        let compact: Vec<Star> = stars.iter().filter(|star| star.roundness() >= SLIVER_ROUNDNESS).copied().collect();
        let typical = if 4 * compact.len() >= stars.len() { &compact } else { stars };
        let bright = &typical[..(typical.len() / 3).max(MIN_STARS_FOR_QUALITY).min(typical.len())];
        let median = |property: fn(&Star) -> f32| median_of(&mut bright.iter().map(property).collect::<Vec<_>>());
        Self {
            stars: stars.len(),
            fwhm: median(Star::fwhm),
            roundness: median(Star::roundness),
            background: median(|star| star.background),
        }
    }
}

/// The stars of a frame, brightest first. The search suits stars of a few pixels; where it finds few or wide ones, it is tried again on
/// the frame halved, and halved again.
pub fn find(frame: &dyn Frame, search: StarSearch, context: &Context) -> Result<Vec<Star>> {
    let mut best = find_at_full_size(frame, search, context)?;
    let mut reduced: Option<Image> = None;
    let mut scale = 1.0;
    while scale < LARGEST_REDUCTION && (best.len() < PLENTY || Quality::of(&best).fwhm > WIDEST * scale) {
        let (larger, channel) = reduced.as_ref().map_or((frame, search.channel), |image| (image as &dyn Frame, 0));
        if larger.shape().width.min(larger.shape().height) < 4 * HALO {
            break;
        }
        let half = reduced.insert(halved(larger, channel, context)?);
        scale *= 2.0;
        let stars = find_at_full_size(half, StarSearch { channel: 0, ..search }, context)?;
        // Narrow stars are placed better at full size, so a few more of them are no gain.
        if Quality::of(&stars).fwhm > NARROWEST && stars.len() > best.len() {
            best = stars.into_iter().map(|star| enlarged(star, scale)).collect();
        }
    }
    Ok(best)
}

/// Bright spots too wide for [`find`], as a star with a large clipped top is. They are looked for in every fourth
/// pixel of every fourth row, and again in those: they need no averaging.
pub fn find_wide(pixels: &TileRef, search: StarSearch, context: &Context) -> Result<Vec<Star>> {
    let mut found = Vec::new();
    let mut reduced: Option<Image> = None;
    for scale in [4.0, 16.0] {
        let larger = reduced.as_ref().map_or(*pixels, Image::view);
        let shape = Shape { width: larger.shape().width / 4, height: larger.shape().height / 4, channels: 1 };
        if shape.width.min(shape.height) < HALO {
            break;
        }
        let mut image = image::uninitialised(shape)?;
        image.data_mut().par_chunks_mut(shape.width).enumerate().for_each(|(y, row)| {
            row.iter_mut().zip(larger.row(0, 4 * y).as_chunks::<4>().0).for_each(|(out, four)| *out = four[0]);
        });
        let search = StarSearch { channel: 0, threshold: search.threshold.max(BRIGHT), ..search };
        let wide =
            find_at_full_size(&image, search, context)?.into_iter().filter(|star| star.fwhm() > NARROWEST_THINNED);
        found.extend(wide.map(|star| Star { x: star.x * scale, y: star.y * scale, ..enlarged(star, scale) }));
        reduced = Some(image);
    }
    Ok(found)
}

/// The rough places of all peaks that stand apart, where stars are `fwhm` wide. Some [`find`] misses: those in a
/// blend, and those that the frame's edge cuts.
pub fn summits(frame: &dyn Frame, search: StarSearch, fwhm: f32, context: &Context) -> Result<Vec<Star>> {
    if fwhm <= WIDEST || frame.shape().width.min(frame.shape().height) < 4 * HALO {
        return search_bands(frame, search, stars::summits, context);
    }
    let half = halved(frame, search.channel, context)?;
    let found = summits(&half, StarSearch { channel: 0, ..search }, fwhm / 2.0, context)?;
    Ok(found.into_iter().map(|star| enlarged(star, 2.0)).collect())
}

/// A star of a frame that was reduced by `scale`, in the pixels of the whole frame.
fn enlarged(star: Star, scale: f32) -> Star {
    let place = |position: f32| (position + 0.5) * scale - 0.5;
    Star {
        x: place(star.x),
        y: place(star.y),
        major: star.major * scale,
        minor: star.minor * scale,
        flux: star.flux * scale * scale,
        ..star
    }
}

/// The means of one channel's squares of four pixels.
fn halved(frame: &dyn Frame, channel: usize, context: &Context) -> Result<Image> {
    const ROWS: usize = 64;
    let width = frame.shape().width / 2;
    let mut half = image::uninitialised(Shape { width, height: frame.shape().height / 2, channels: 1 })?;
    half.data_mut().par_chunks_mut(ROWS * width).enumerate().try_for_each(|(index, band)| {
        let shape = Shape { width: 2 * width, height: 2 * band.len() / width, channels: 1 };
        let pixels = read(frame, Origin { x: 0, y: 2 * ROWS * index, channel }, shape)?;
        let pixels = pixels.view();
        for (y, row) in band.chunks_mut(width).enumerate() {
            let [upper, lower] = [2 * y, 2 * y + 1].map(|y| pixels.row(0, y).as_chunks::<2>().0);
            for (mean, ([a, b], [c, d])) in row.iter_mut().zip(upper.iter().zip(lower)) {
                *mean = (a + b + c + d) / 4.0;
            }
        }
        context.check()
    })?;
    Ok(half)
}

fn find_at_full_size(frame: &dyn Frame, search: StarSearch, context: &Context) -> Result<Vec<Star>> {
    let mut stars = search_bands(frame, search, stars::find, context)?;
    stars.retain(|star| is_whole(star, frame.shape()) && search.admits(star.roundness(), star.amplitude()));
    keep_brightest(&mut stars, search.max_stars);
    Ok(stars)
}

/// Sorts the stars, brightest first, and keeps up to `count` of them.
fn keep_brightest(stars: &mut Vec<Star>, count: usize) {
    stars.sort_by(|a, b| b.flux.total_cmp(&a.flux));
    stars.truncate(count);
    stars.shrink_to_fit();
}

type BandSearch = fn(Level, &TileRef, Search, &mut [f32]) -> Vec<Star>;

/// Runs a kernel on every band of the frame, on all threads.
fn search_bands(frame: &dyn Frame, search: StarSearch, kernel: BandSearch, context: &Context) -> Result<Vec<Star>> {
    let shape = frame.shape();
    require_channel(frame, search.channel)?;
    let count = shape.height.div_ceil(BAND_HEIGHT);
    let bands = tiling::cover(shape, Shape { height: shape.height.div_ceil(count), ..shape });
    let limited = search.max_roundness.is_some() || search.amplitudes.is_some();
    let per_band = Search {
        threshold: search.threshold,
        min_roundness: search.min_roundness,
        // With an upper limit, the most significant stars may all be unwanted.
        max_stars: if limited { usize::MAX } else { (2 * search.max_stars).div_ceil(count) },
    };
    let found = bands.into_par_iter().map(|(origin, band)| {
        let padded = Shape { width: band.width + 2 * HALO, height: band.height + 2 * HALO, channels: 1 };
        let corner = (-(HALO as isize), origin.y as isize - HALO as isize);
        let pixels = read_padded(frame, corner, search.channel, padded, Border::Repeat)?;
        let stars = kernel(context.level, &pixels.view(), per_band, &mut Buffer::new(padded.samples())?);
        context.check()?;
        let placed =
            stars.into_iter().map(|star| Star { x: star.x + corner.0 as f32, y: star.y + corner.1 as f32, ..star });
        Ok(placed.collect())
    });
    Ok(found.collect::<Result<Vec<Vec<Star>>>>()?.concat())
}

/// The centre of a star that the frame's edge cuts is off.
fn is_whole(star: &Star, shape: Shape) -> bool {
    let inside = |position: f32, side: usize| position >= star.major && position <= side as f32 - 1.0 - star.major;
    inside(star.x, shape.width) && inside(star.y, shape.height)
}
