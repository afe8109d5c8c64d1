//! The distortion that some frames have shown, kept to place later frames one by one.

use super::catalogue::Catalogue;
use super::optics::Optics;
use super::place::Placer;
use super::solve::Solution;
use super::{AdjustedPlace, HARMLESS_SHIFT_FWHMS, LINKED_STARS, RoughPlace, View, add_distortion, keys, views_of};
use crate::align::{Transform, median_fwhm};
use crate::stars::StarField;
use starpipe_frame::{Context, Result};
use std::collections::BTreeMap;

/// A [`Solution`] that owns its key frames, with their stars.
pub struct Lens {
    keys: Vec<View>,
    transforms: Vec<Transform>,
    optics: BTreeMap<usize, Optics>,
    catalogue: Catalogue,
}

impl Lens {
    /// Fits frames of which the first is the reference. Gives nothing if they show no distortion that matters.
    pub fn fit(fields: &[StarField], places: &[RoughPlace], context: &Context) -> Result<Option<Self>> {
        let views = views_of(fields, places);
        let keys = keys::choose(&views, 0);
        if keys.len() < 2 {
            return Ok(None);
        }
        let mut solution = Solution::rough(&keys);
        let mut catalogue = Catalogue::link(&solution, LINKED_STARS, 1.0);
        solution.fit(&catalogue, context)?;
        add_distortion(&mut solution, &mut catalogue, HARMLESS_SHIFT_FWHMS * median_fwhm(&views[0].stars), context)?;
        if solution.order() == 0 {
            return Ok(None);
        }
        let Solution { transforms, optics, .. } = solution;
        Ok(Some(Self { keys: keys.into_iter().cloned().collect(), transforms, optics, catalogue }))
    }

    /// A frame's way onto the reference's own pixels.
    pub fn place(&self, field: &StarField, place: &RoughPlace) -> AdjustedPlace {
        let keys: Vec<&View> = self.keys.iter().collect();
        let solution = Solution { keys: &keys, transforms: self.transforms.clone(), optics: self.optics.clone() };
        let rough = Transform::from_rows(&place.matrix);
        let view = View { stars: field.stars.clone(), size: field.size, rough, instrument: place.instrument };
        Placer::new(&solution, &self.catalogue, false).place(&view)
    }
}
