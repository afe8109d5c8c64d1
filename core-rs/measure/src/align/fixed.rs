//! Tells the sky from what is fixed to the sensor: hot pixels, lamps, reflections.
//!
//! Such spots match perfectly, without any shift, and may outnumber and outshine the stars. But a guided sky does not
//! move either. So the spots that stay in place are set aside, and count as fixed only if the rest shows a moving sky.

use super::refine::{Pairing, Partners};
use super::{MIN_STARS, Mismatch, Reference, Transform, covered_area, distance, median_fwhm, place_of, point};
use crate::median_of;
use crate::nearby::{Nearby, Point};
use crate::stars::WIDEST_HOT_PIXEL;
use starpipe_kernels::stars::Star;
use std::f32::consts::PI;

/// A spot that is this near to one of the reference's, in pixels, has not moved.
const STILL: f32 = 0.3;
/// Spots count as still only if there are this many times more of them than chance would give.
const MIN_EXCESS: f32 = 5.0;
/// The sky has moved if it is this far off, in pixels,
const MOVED: f32 = 0.6;
/// and in standard errors of its shift.
const MOVED_SIGMAS: f32 = 6.0;
/// A star this near to a fixed spot, in pixels, is that spot or is blended with it.
const SAME_SPOT: f32 = 1.0;
/// Sets of spots whose widths or areas are within this ratio are alike in that.
const ALIKE: f32 = 0.8;
/// Still spots are the sky if their number times their area is this many times that of the moving ones.
const DOMINANCE: f32 = 6.0;
/// A match of less than this share of the stars may not be that of the sky.
const MIN_FRACTION: f32 = 0.25;
/// A star this many times wider than hot pixels is not one of them.
const CLEARLY_WIDER: f32 = 1.4;
/// A star is bright if it has this share of the brightest paired spot's flux.
const BRIGHT_SHARE: f32 = 0.2;
/// A star of this significance is found in every frame that shows it.
const UNMISSABLE: f32 = 15.0;

/// The places on the sensor of spots that are no stars.
#[derive(Clone, Debug, Default)]
pub struct FixedSpots(Vec<Point>);

impl FixedSpots {
    /// Whether no fixed spot is known.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The spots at these columns and rows.
    pub fn from_places(places: &[[f64; 2]]) -> Self {
        Self(places.iter().map(|&[x, y]| Point::new(x, y)).collect())
    }

    /// The column and row of each spot.
    pub fn places(&self) -> Vec<[f64; 2]> {
        self.0.iter().map(|place| [place.re, place.im]).collect()
    }

    /// Adds those of `other` that are new.
    pub fn merge(&mut self, other: &Self) {
        let known = Nearby::new(self.0.clone());
        self.0.extend(other.0.iter().filter(|&&place| known.nearest(place, STILL.into()).is_none()));
    }

    /// The stars that are not at any of these places.
    pub fn removed_from(&self, stars: &[Star]) -> Vec<Star> {
        let spots = Nearby::new(self.0.clone());
        stars.iter().filter(|star| spots.nearest(point(place_of(star)), SAME_SPOT.into()).is_none()).copied().collect()
    }

    fn at<'a>(stars: impl Iterator<Item = &'a Star>) -> Self {
        Self(stars.map(|star| point(place_of(star))).collect())
    }
}

impl Pairing {
    /// Whether the stars are further from the reference's than noise would put them.
    fn has_moved(&self) -> bool {
        let pairs = self.pairs();
        let mut shifts: Vec<f32> =
            pairs.iter().map(|pair| distance(pair.from, self.transform.apply(pair.from))).collect();
        let sigma = median_of(&mut pairs.iter().map(|pair| pair.sigma).collect::<Vec<_>>());
        median_of(&mut shifts) > MOVED.max(MOVED_SIGMAS * sigma / (pairs.len() as f32).sqrt())
    }
}

impl Reference {
    /// The stars of the sky with their partners, and the spots that were seen to be fixed.
    pub(super) fn pair_sky(&self, stars: &[Star]) -> Result<(Pairing, FixedSpots), Mismatch> {
        let still = self.still_spots(stars);
        if still.is_empty() {
            return Ok((self.search_largest(stars).ok_or(Mismatch::NoPattern)?, FixedSpots::default()));
        }
        if let Some(mut moving) = self.search_without(stars, &still).filter(|moving| is_sky(moving, &still)) {
            // The stars at the centre of a rotation stay in place too.
            let (left_behind, at_centre): (Vec<Partners>, Vec<Partners>) =
                still.iter().partition(|spot| moving.transform.residual(&spot.pair()) > MOVED);
            moving.partners.extend(at_centre);
            moving.partners.sort_by(|a, b| b.own.flux.total_cmp(&a.own.flux));
            // Fewer could be stars that met by chance, and cannot make a match on their own.
            let fixed = if left_behind.len() < MIN_STARS { &[][..] } else { &left_behind[..] };
            return Ok((moving, FixedSpots::at(fixed.iter().map(|spot| &spot.own))));
        }
        // The sky is still, then, though the brightest spots may be moving lamps.
        let found = self.search(stars).filter(|pairing| !pairing.has_moved() || still.len() < pairing.partners.len());
        let in_place = || (still.len() >= MIN_STARS).then(|| self.refine(stars, Transform::identity()))?;
        let pairing = found.or_else(in_place).ok_or(Mismatch::NoPattern)?;
        if !pairing.has_moved()
            && (self.misses_most_stars(stars, &pairing) || self.pairs_only_hot_pixels(stars, &pairing))
        {
            return Err(Mismatch::OnlyFixedSpots);
        }
        Ok((pairing, FixedSpots::default()))
    }

    /// The spots that another frame shows to be fixed. It costs next to nothing where no spot stays in place.
    pub(super) fn fixed_spots(&self, stars: &[Star]) -> Option<FixedSpots> {
        if self.still_spots(stars).is_empty() {
            return None;
        }
        self.pair_sky(stars).ok().map(|(_, fixed)| fixed)
    }

    /// The spots that are at the same place in the reference, if there are more than chance would give.
    fn still_spots(&self, stars: &[Star]) -> Vec<Partners> {
        let indices = self.places.pair_up(stars.iter().map(|star| point(place_of(star))), STILL.into());
        let area = self.size.0 as f32 * self.size.1 as f32;
        let by_chance = stars.len() as f32 * self.stars.len() as f32 * PI * STILL * STILL / area;
        if indices.len() as f32 <= MIN_EXCESS * by_chance {
            return Vec::new();
        }
        indices.into_iter().map(|(own, other)| Partners { own: stars[own], reference: self.stars[other] }).collect()
    }

    /// A match of few stars may be that of lamps which moved a little, so the rest is searched for a larger one.
    fn search_largest(&self, stars: &[Star]) -> Option<Pairing> {
        let first = self.search(stars)?;
        if first.partners.len() as f32 >= MIN_FRACTION * stars.len().min(self.stars.len()) as f32 {
            return Some(first);
        }
        let second = self.search_without(stars, &first.partners);
        Some(second.filter(|second| second.partners.len() > first.partners.len()).unwrap_or(first))
    }

    fn search_without(&self, stars: &[Star], spots: &[Partners]) -> Option<Pairing> {
        let rest = FixedSpots::at(spots.iter().map(|spot| &spot.own)).removed_from(stars);
        let own_rest = FixedSpots::at(spots.iter().map(|spot| &spot.reference)).removed_from(&self.stars);
        if rest.len().min(own_rest.len()) < MIN_STARS {
            return None;
        }
        let others = Self::new(own_rest, self.size);
        Self { tolerance: others.tolerance.max(self.tolerance), ..others }.search(&rest)
    }

    /// Whether the pairs are as narrow as hot pixels, and either frame has bright, wider stars that found no partner.
    fn pairs_only_hot_pixels(&self, stars: &[Star], pairing: &Pairing) -> bool {
        let paired: Vec<Star> = pairing.partners.iter().map(|both| both.own).collect();
        let width = median_fwhm(&paired);
        let brightest = paired.iter().map(|star| star.flux).fold(0.0, f32::max);
        let count_wide = |stars: &[Star]| {
            stars
                .iter()
                .filter(|star| star.fwhm() > CLEARLY_WIDER * width && star.flux > BRIGHT_SHARE * brightest)
                .count()
        };
        let wide = count_wide(stars).max(count_wide(&self.stars));
        width <= WIDEST_HOT_PIXEL && wide >= MIN_STARS && (count_wide(&paired) as f32) < MIN_FRACTION * wide as f32
    }

    /// Whether either frame has far more clear stars than were paired. Haze dims all stars alike, and so hides only
    /// the faint ones. Cloud takes the stars and leaves the lamps.
    fn misses_most_stars(&self, stars: &[Star], pairing: &Pairing) -> bool {
        let partners = &pairing.partners;
        let mut gains: Vec<f32> =
            partners.iter().map(|both| both.own.significance / both.reference.significance).collect();
        let gain = median_of(&mut gains);
        // Cosmic rays are in one frame only, but are narrower than its stars.
        let paired_width = median_of(&mut partners.iter().map(|both| both.own.fwhm()).collect::<Vec<_>>());
        let narrowest = WIDEST_HOT_PIXEL.min(ALIKE * paired_width);
        let clear = |stars: &[Star], gain: f32| {
            stars
                .iter()
                .filter(|star| star.significance * gain.min(1.0) > UNMISSABLE && star.fwhm() > narrowest)
                .count()
        };
        let expected = clear(&self.stars, gain).max(clear(stars, 1.0 / gain));
        (partners.len() as f32) < MIN_FRACTION * expected as f32
    }
}

/// Whether the moving spots are the sky. They usually are, but a tracked camera keeps the stars still while lamps
/// move, and so do frames that are already aligned with their hot pixels.
fn is_sky(moving: &Pairing, still: &[Partners]) -> bool {
    if !moving.has_moved() {
        return false;
    }
    let moving: Vec<Star> = moving.partners.iter().map(|partners| partners.own).collect();
    let still: Vec<Star> = still.iter().map(|partners| partners.own).collect();
    let width = median_fwhm(&still);
    let are_hot_pixels = width < ALIKE * median_fwhm(&moving) && width <= WIDEST_HOT_PIXEL;
    let number_ratio = still.len() as f32 / moving.len() as f32;
    let area_ratio = covered_area(&still) / covered_area(&moving);
    let dominate = number_ratio > 1.0 && area_ratio > ALIKE && number_ratio * area_ratio > DOMINANCE;
    are_hot_pixels || !dominate
}
