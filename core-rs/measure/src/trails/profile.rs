//! The cross-section of a trail.

use super::track::Track;
use crate::stars::plane::Plane;
use crate::{MAD_TO_SIGMA, median_and_mad, median_of};

/// The section has this many samples on either side of the track.
const SIDE_SAMPLES: usize = 16;
/// The outermost this many samples on either side show the sky.
const SKY_SAMPLES: usize = 4;
/// The distances between samples that are tried, in cells of the plane in which the track was found.
const SPACINGS: [f32; 4] = [0.5, 1.0, 2.0, 4.0];
/// The sky is clear of a trail whose FWHM spans at most this many samples.
const MAX_FWHM_SAMPLES: f32 = 8.0;
/// A trail stands above the brighter of its sides by at least this share of its height. An edge does not.
const MIN_PROMINENCE: f32 = 0.5;
/// A trail only adds light. A section that dips below the sky by this share of its height is a gap between branches.
const MAX_DIP: f32 = 0.4;
/// A mean along the track clips this share of its cells at either extreme. Stars are rarer, and dashes more common.
const CLIPPED_SHARE: f32 = 0.15;
/// Light of this many sigmas of a pixel's noise is negligible.
const NEGLIGIBLE_SIGMAS: f32 = 0.03;
/// A Gaussian falls by half this many times within one FWHM of its middle. So much is masked of the faintest trail.
const MIN_HALVINGS: f32 = 4.0;
/// A trail's wings end at this many sigmas of a cell's noise. Below that, stars and nebulae shape the section.
const WING_SIGMAS: f32 = 0.4;

/// A trail's mean cross-section. Lengths are in cells, and levels in the plane's units.
pub struct Profile {
    /// Where the trail's middle lies, across the track.
    pub centre: f32,
    pub fwhm: f32,
    pub height: f32,
    /// The noise of a cell beside the trail.
    pub noise: f32,
    /// How far from the middle the section shows light.
    wings: f32,
}

impl Profile {
    /// The section of a track that was found in cells of `scale`, or `None` if it is not that of a trail.
    pub fn across(track: &Track, plane: &Plane, scale: f32) -> Option<Self> {
        SPACINGS.iter().find_map(|spacing| Section::of(track, plane, spacing * scale)?.profile())
    }

    /// How far from the middle the light is negligible: by a Gaussian, or by the wings that a bright trail shows.
    /// `bin` is the side of a cell in pixels.
    pub fn half_width(&self, bin: f32) -> f32 {
        let halvings = (self.height / (NEGLIGIBLE_SIGMAS * self.noise * bin)).log2().max(MIN_HALVINGS);
        self.wings.max(self.fwhm / 2.0 * halvings.sqrt())
    }
}

/// The mean level at even distances from a track.
struct Section {
    levels: Vec<f32>,
    spacing: f32,
    noise: f32,
}

impl Section {
    fn of(track: &Track, plane: &Plane, spacing: f32) -> Option<Self> {
        let step = spacing / track.cosine();
        let mut samples = vec![Vec::new(); 2 * SIDE_SAMPLES + 1];
        for y in track.rows() {
            let middle = track.x_at(y as f32);
            let cell = |index: usize| {
                let x = (middle + (index as f32 - SIDE_SAMPLES as f32) * step).round();
                (x >= 0.0 && x < plane.width as f32).then(|| plane.at(x as usize, y)).filter(|&value| value != 0.0)
            };
            // The sky changes along the track, so each row is measured from its own median.
            let sky = median_of(&mut (0..samples.len()).filter_map(cell).collect::<Vec<_>>());
            for (index, values) in samples.iter_mut().enumerate() {
                values.extend(cell(index).map(|value| value - sky));
            }
        }
        let mut differences = Vec::new();
        for side in [&samples[SKY_SAMPLES], &samples[2 * SIDE_SAMPLES - SKY_SAMPLES]] {
            differences.extend(side.windows(2).map(|pair| pair[1] - pair[0]));
        }
        let noise = MAD_TO_SIGMA * median_and_mad(&mut differences).1 * std::f32::consts::FRAC_1_SQRT_2;
        let levels = samples.iter_mut().map(|values| clipped_mean(values)).collect();
        (noise > 0.0).then_some(Self { levels, spacing, noise })
    }

    fn profile(&self) -> Option<Profile> {
        let last = 2 * SIDE_SAMPLES;
        let left = median_of(&mut self.levels[..SKY_SAMPLES].to_vec());
        let right = median_of(&mut self.levels[last + 1 - SKY_SAMPLES..].to_vec());
        let excess = |index: usize| self.levels[index] - left - (right - left) * index as f32 / last as f32;
        let peak = (SIDE_SAMPLES - 2..=SIDE_SAMPLES + 2).max_by(|&a, &b| excess(a).total_cmp(&excess(b)))?;
        let height = excess(peak);
        let is_prominent = self.levels[peak] - left.max(right) >= MIN_PROMINENCE * height;
        if height <= 0.0 || !is_prominent || (0..=last).any(|index| excess(index) < -MAX_DIP * height) {
            return None;
        }
        // Where the section first falls to a level, on either side of the peak.
        let crossings = |level: f32| {
            let before = (0..peak).rev().find(|&index| excess(index) <= level)?;
            let after = (peak + 1..=last).find(|&index| excess(index) <= level)?;
            let beyond = |outer: usize, inner: usize| (level - excess(outer)) / (excess(inner) - excess(outer));
            Some([before as f32 + beyond(before, before + 1), after as f32 - beyond(after, after - 1)])
        };
        let [rise, fall] = crossings(height / 2.0).filter(|[rise, fall]| fall - rise <= MAX_FWHM_SAMPLES)?;
        let faintest = (WING_SIGMAS * self.noise).min(height / 2.0);
        let [start, end] = crossings(faintest).unwrap_or([0.0, last as f32]);
        Some(Profile {
            centre: ((rise + fall) / 2.0 - SIDE_SAMPLES as f32) * self.spacing,
            fwhm: (fall - rise) * self.spacing,
            height,
            noise: self.noise,
            // No optics spread light further than by an inverse cube. More comes from a neighbour.
            wings: (end - start).min((fall - rise) * (height / faintest).cbrt()) / 2.0 * self.spacing,
        })
    }
}

/// The winsorized mean of values along a trail, or 0 if there are none. Reorders them.
pub fn clipped_mean(values: &mut [f32]) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    let clipped = (CLIPPED_SHARE * values.len() as f32) as usize;
    let low = *values.select_nth_unstable_by(clipped, f32::total_cmp).1;
    let high = *values.select_nth_unstable_by(values.len() - 1 - clipped, f32::total_cmp).1;
    values.iter().map(|value| value.max(low).min(high)).sum::<f32>() / values.len() as f32
}
