//! Finds the shift of a whole frame: by cross-correlation of a coarse band, and then by steps on finer ones.

use super::Shift;
use super::moments::{self, Moments};
use super::pyramid::{BINOMIAL, COARSEST_DETAIL, Pyramid, filtered};
use super::resample::{Overlap, at_level, resampled, translation};
use starpipe_frame::{Context, Result};
use starpipe_steps::fourier::fft::{Complex, RealFft, fast_length};

/// The search for a shift uses the first level that is at most this many pixels long,
const SEARCH_PIXELS: usize = 160;
/// but none finer than this, as noise, hot pixels and seeing rule those.
const FINEST_SEARCH: usize = 2;
/// A band has detail to work with if that has this many times the power of its noise.
const DETAIL_TO_NOISE: f32 = 4.0;
/// The side of the cells in which detail is looked for, in pixels of their level.
const DETAIL_CELL: usize = 8;
/// Brightness is compared this many levels above the finest detail, where seeing changes little.
const BRIGHTNESS_LEVELS_UP: usize = 3;
/// A frame is taken to be at least this bright against the reference, so that dividing by it is safe.
const BRIGHTNESS_FLOOR: f32 = 1e-3;

/// The frame that others are located against.
pub struct Anchor {
    pub pyramid: Pyramid,
    /// The finest level whose band stands clear of a frame's noise.
    pub detail: usize,
    search: usize,
    fft: RealFft,
    spectrum: Vec<Complex>,
}

/// How a frame fits the anchor in the coarse band.
#[derive(Clone, Copy)]
pub struct Match {
    pub shift: Shift,
    /// The correlation coefficient where they overlap.
    pub correlation: f32,
    /// The share of the anchor's detail that lies in the overlap.
    pub coverage: f32,
}

impl Anchor {
    pub fn new(pyramid: Pyramid, context: &Context) -> Result<Self> {
        let detail = detail_level(&pyramid, context)?;
        let is_small = |&level: &usize| {
            let shape = pyramid.level(level).band.shape();
            shape.width.max(shape.height) <= SEARCH_PIXELS
        };
        let search = (FINEST_SEARCH..pyramid.top()).find(is_small).unwrap_or(pyramid.top());
        let band = &pyramid.level(search).band;
        // Padding to twice the size keeps large shifts from wrapping around.
        let fft = RealFft::new(fast_length(2 * band.shape().width), fast_length(2 * band.shape().height));
        let spectrum = fft.forward(&band.view(), context)?;
        Ok(Self { pyramid, detail, search, fft, spectrum })
    }

    /// Frees the finer levels, which [`Self::search`] does not need.
    pub fn for_search_only(mut self) -> Self {
        self.pyramid.drop_below(self.search);
        self
    }

    /// Finds the shift at any distance, to a fraction of a coarse pixel.
    pub fn search(&self, frame: &Pyramid, context: &Context) -> Result<Match> {
        let mut product = self.fft.forward(&frame.level(self.search).band.view(), context)?;
        for (term, own) in product.iter_mut().zip(&self.spectrum) {
            *term *= own.conj();
        }
        let RealFft { width, height, .. } = self.fft;
        let mut correlations = vec![0.0; width * height];
        self.fft.inverse(product, &mut correlations, context)?;
        let peak = (0..correlations.len()).max_by(|&a, &b| correlations[a].total_cmp(&correlations[b])).unwrap_or(0);
        let signed = |index: usize, length: usize| {
            let lag = if 2 * index > length { index as f32 - length as f32 } else { index as f32 };
            lag * (1 << self.search) as f32
        };
        let whole_pixels = [signed(peak % width, width), signed(peak / width, height)];
        let shift = self.stepped(frame, whole_pixels, self.search, context)?;
        let moments = self.compare(frame, shift, self.search, context)?;
        let band = &self.pyramid.level(self.search).band;
        let all_detail = Moments::of(band, band, &Overlap::of(band, [0.0; 2]))?.reference_reference;
        let coverage = moments.reference_reference / all_detail.max(f32::MIN_POSITIVE);
        Ok(Match { shift, correlation: moments.correlation(), coverage })
    }

    /// Improves the shift of a match on each finer level, down to that of the finest detail.
    pub fn refine(&self, frame: &Pyramid, found: Match, context: &Context) -> Result<Shift> {
        let levels = self.detail..self.search.max(self.detail + 1);
        levels.rev().try_fold(found.shift, |shift, level| self.stepped(frame, shift, level, context))
    }

    /// The moments of one band of the frame, moved by `shift`, against the anchor's.
    pub fn compare(&self, frame: &Pyramid, shift: Shift, level: usize, context: &Context) -> Result<Moments> {
        let shift = at_level(shift, level);
        let moved = resampled(&frame.level(level).band, &translation(shift), context)?;
        Moments::of(&moved, &self.pyramid.level(level).band, &Overlap::of(&moved, shift))
    }

    fn stepped(&self, frame: &Pyramid, shift: Shift, level: usize, context: &Context) -> Result<Shift> {
        let step = self.compare(frame, shift, level, context)?.step(BRIGHTNESS_FLOOR, 0.0);
        Ok([0, 1].map(|axis| shift[axis] + step[axis] * (1 << level) as f32))
    }
}

/// How bright a frame is against the reference: the slope of one's coarse luminance on the other's. Neither a
/// camera's offset nor haze changes that.
pub fn brightness(frame: &Pyramid, reference: &Pyramid, shift: Shift, detail: usize, context: &Context) -> Result<f32> {
    // The top level is too small to leave much of an overlap.
    let level = (detail + BRIGHTNESS_LEVELS_UP).min(reference.top().saturating_sub(1));
    let shift = at_level(shift, level);
    let moved = resampled(&frame.level(level).smooth, &translation(shift), context)?;
    let model = &reference.level(level).smooth;
    let overlap = Overlap::of(model, shift);
    let model_mean = overlap.mean(model, 0);
    let mut covariance = 0.0;
    let mut variance = f64::MIN_POSITIVE;
    for (own, model) in overlap.samples(&moved, 0).zip(overlap.samples(model, 0)) {
        let deviation = f64::from(model - model_mean);
        covariance += deviation * f64::from(own);
        variance += deviation * deviation;
    }
    Ok(((covariance / variance) as f32).max(BRIGHTNESS_FLOOR))
}

/// The finest level with detail that stands clear of the noise. Long focal lengths leave none in the finest ones.
pub fn detail_level(pyramid: &Pyramid, context: &Context) -> Result<usize> {
    let coarsest = COARSEST_DETAIL.min(pyramid.top());
    for level in 0..coarsest {
        if has_detail(pyramid, level, context)? {
            return Ok(level);
        }
    }
    Ok(coarsest)
}

/// Whether the band of a level stands clear of the noise.
pub fn has_detail(pyramid: &Pyramid, level: usize, context: &Context) -> Result<bool> {
    Ok(detail_power(pyramid, level, context)? > DETAIL_TO_NOISE * pyramid.noise.lit_in(level))
}

/// The power of a band without its noise, where there is any: the sky around a small planet does not dilute it.
pub fn detail_power(pyramid: &Pyramid, level: usize, context: &Context) -> Result<f32> {
    let band = &pyramid.level(level).band;
    let cells = moments::by_cell(band, band, &Overlap::of(band, [0.0; 2]), DETAIL_CELL)?;
    let cells = filtered(&cells, &BINOMIAL, context)?;
    let mut weighted = 0.0;
    let mut weights = f64::MIN_POSITIVE;
    for row in 0..cells.shape().height {
        for column in 0..cells.shape().width {
            let cell = Moments::at(&cells, column, row);
            let power = f64::from((cell.frame_frame / cell.pixels.max(1.0) - pyramid.noise.lit_in(level)).max(0.0));
            weighted += power * power;
            weights += power;
        }
    }
    Ok((weighted / weights) as f32)
}
