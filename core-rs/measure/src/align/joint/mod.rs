//! Adjusts the transforms of many frames together, with one distortion for each instrument.
//!
//! Matching gives each frame a homography of its own. That leaves the distortion of the optics, and in a mosaic the
//! errors add up from panel to panel. Here:
//!
//! 1. `keys` picks the frames that differ most in where they point.
//! 2. `catalogue` links their stars, and `solve` fits their transforms and the `optics` to those links.
//! 3. `place` fits every frame to the catalogue, and gives it a matrix and a lattice.
//!
//! A [`Lens`] keeps such a fit, and places later frames one by one.

mod catalogue;
mod equations;
mod keys;
mod lens;
mod optics;
mod place;
mod solve;

use super::sequence::fixed_spots;
use super::{Transform, median_fwhm};
use crate::spline::Lattice;
use crate::stars::StarField;
use catalogue::Catalogue;
pub use lens::Lens;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use solve::Solution;
use starpipe_frame::{Context, Result};
use starpipe_kernels::stars::Star;
use ts_rs::TS;

/// The orders of polynomial that are tried in turn. The third holds barrel and pincushion distortion.
const ORDERS: [u8; 2] = [3, 5];
/// A distortion is left in if it moves stars by less than this share of their FWHM, which widens them by under 1%.
const HARMLESS_SHIFT_FWHMS: f32 = 0.05;
/// A frame is a mosaic's panel if its centre is further from the reference's than this share of its width or height.
const PANEL_OFFSET: f32 = 0.35;
/// A mosaic is first linked by this many bright stars, within this many tolerances, which closes its loops.
const ROUGH_LINKS: [(usize, f32); 2] = [(100, 8.0), (300, 3.0)];
/// The catalogue is made of this many stars of each key frame.
const LINKED_STARS: usize = 800;
/// Each round of fitting links stars that were too far off for the last.
const RELINKINGS: usize = 3;

/// What matching found of a frame.
#[derive(Clone, Copy, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct RoughPlace {
    /// From the frame to the reference, by rows.
    pub matrix: [f64; 9],
    /// Frames with the same number were taken through the same optics, with the same sensor.
    pub instrument: usize,
}

/// Where a frame lies on the common grid.
#[derive(Serialize, TS)]
pub struct AdjustedPlace {
    /// From the frame to the grid, by rows.
    pub matrix: [f64; 9],
    /// What the matrix leaves, if there is distortion.
    pub lattice: Option<Lattice>,
}

/// The outcome for all frames.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Adjustment {
    /// The order of the distortion's polynomials, or 0 if the stars show none that matters.
    pub order: u8,
    /// How far the distortion puts stars from where homographies would, in pixels. A tenth of them are further off.
    pub shift: f32,
    /// How many stars of the sky the fit rests on.
    pub stars: usize,
    /// Whether the grid is the reference's without its distortion, as for a mosaic. Otherwise it is the reference's own.
    pub is_undistorted: bool,
    /// One for each frame, or none if the matrices stand as they are.
    pub frames: Vec<AdjustedPlace>,
}

/// A frame's stars, and where matching put it.
#[derive(Clone)]
struct View {
    /// Brightest first, without the spots that are fixed to the sensor.
    stars: Vec<Star>,
    size: (usize, usize),
    rough: Transform,
    instrument: usize,
}

/// Adjusts frames that have all matched. Without `fits_distortion`, only a mosaic's panels are moved.
pub fn adjust(
    fields: &[StarField],
    places: &[RoughPlace],
    reference: usize,
    fits_distortion: bool,
    context: &Context,
) -> Result<Adjustment> {
    let views = views_of(fields, places);
    let keys = keys::choose(&views, reference);
    let is_mosaic = views.iter().any(|view| is_panel(view, &views[reference]));
    let mut adjustment = Adjustment { order: 0, shift: 0.0, stars: 0, is_undistorted: false, frames: Vec::new() };
    if keys.len() < 2 || !(is_mosaic || fits_distortion) {
        return Ok(adjustment);
    }

    let mut solution = Solution::rough(&keys);
    for (stars, slack) in ROUGH_LINKS.into_iter().filter(|_| is_mosaic) {
        solution.fit(&Catalogue::link(&solution, stars, slack), context)?;
    }
    let mut catalogue = Catalogue::link(&solution, LINKED_STARS, 1.0);
    solution.fit(&catalogue, context)?;
    if fits_distortion {
        let harmless = HARMLESS_SHIFT_FWHMS * median_fwhm(&views[reference].stars);
        adjustment.shift = add_distortion(&mut solution, &mut catalogue, harmless, context)?;
    }
    adjustment.order = solution.order();
    adjustment.stars = catalogue.shared().count();
    adjustment.is_undistorted = is_mosaic && adjustment.order > 0;
    if is_mosaic || adjustment.order > 0 {
        let placer = place::Placer::new(&solution, &catalogue, adjustment.is_undistorted);
        let places = views.par_iter().map(|view| context.check().map(|()| placer.place(view)));
        adjustment.frames = places.collect::<Result<_>>()?;
    }
    Ok(adjustment)
}

fn views_of(fields: &[StarField], places: &[RoughPlace]) -> Vec<View> {
    let fixed = fixed_spots(fields);
    let view = |(field, place): (&StarField, &RoughPlace)| View {
        stars: fixed.removed_from(&field.stars),
        size: field.size,
        rough: Transform::from_rows(&place.matrix),
        instrument: place.instrument,
    };
    fields.par_iter().zip(places).map(view).collect()
}

fn is_panel(view: &View, reference: &View) -> bool {
    let (x, y) = view.rough.apply((view.size.0 as f32 / 2.0, view.size.1 as f32 / 2.0));
    let offsets = [x / reference.size.0 as f32 - 0.5, y / reference.size.1 as f32 - 0.5];
    offsets.iter().any(|offset| offset.abs() > PANEL_OFFSET)
}

/// Raises the order while the stars clearly ask for it, and that moves them by more than `harmless` pixels.
/// Gives the shift that the first order makes, whether it is taken or not.
fn add_distortion(solution: &mut Solution, catalogue: &mut Catalogue, harmless: f32, context: &Context) -> Result<f32> {
    let mut largest_shift: f32 = 0.0;
    for order in ORDERS {
        let mut richer = solution.with_order(order);
        richer.fit(catalogue, context)?;
        let gain = richer.gain_over(solution, catalogue);
        if !gain.is_significant {
            break;
        }
        largest_shift = largest_shift.max(gain.shift);
        if gain.shift < harmless {
            break;
        }
        for _ in 0..RELINKINGS {
            *catalogue = Catalogue::link(&richer, LINKED_STARS, 1.0);
            richer.fit(catalogue, context)?;
        }
        *solution = richer;
    }
    Ok(largest_shift)
}
