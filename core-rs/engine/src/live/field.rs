//! The stars by which a live stack knows its frames.

use super::{Candidate, Placement};
use starpipe_kernels::Shape;
use starpipe_kernels::stars::Star;
use starpipe_measure::align::{FixedSpots, Match, Mismatch, Model, Reference};
use std::sync::Arc;

/// A frame with this many times the reference's stars takes over as the one that others are matched to.
const NEW_REFERENCE_STAR_RATIO: f32 = 1.5;

/// A stack's stars, on its grid. It is small and cheap to clone, so it stays in memory while the stack rests on the
/// disk. Only a frame that is added changes it, so a resumed stack need not see the others again.
#[derive(Clone)]
pub struct Field {
    reference: Arc<Reference>,
    /// Spots that stay on the sensor while the sky moves, as far as the frames have shown them. They are removed from
    /// the reference.
    fixed: FixedSpots,
    shape: Shape,
}

impl Field {
    /// `stars` come brightest first.
    pub fn new(stars: Vec<Star>, fixed: FixedSpots, shape: Shape) -> Self {
        Self { reference: Arc::new(Reference::new(stars, (shape.width, shape.height))), fixed, shape }
    }

    /// Brightest first.
    pub fn stars(&self) -> &[Star] {
        self.reference.stars()
    }

    /// The spots that are known to be fixed to the sensor.
    pub fn fixed(&self) -> &FixedSpots {
        &self.fixed
    }

    /// Finds where a frame lies on the stack.
    pub fn match_stars(&self, candidate: &Candidate, model: Model) -> Result<Match, Mismatch> {
        self.reference.find(&self.fixed.removed_from(&candidate.survey.field.stars), model)
    }

    /// Learns the fixed spots that an added frame has shown. It takes the frame's stars as the reference if there are
    /// many more of them, as when the first frame was taken through cloud.
    pub fn learn(&mut self, candidate: &Candidate, placement: &Placement) {
        if !placement.fixed.is_empty() {
            self.fixed.merge(&placement.fixed);
            *self = Self::new(placement.fixed.removed_from(self.stars()), self.fixed.clone(), self.shape);
        }
        let stars = self.fixed.removed_from(&candidate.survey.field.stars);
        if stars.len() as f32 > NEW_REFERENCE_STAR_RATIO * self.stars().len() as f32 {
            *self = Self::new(placement.place_stars(&stars), self.fixed.clone(), self.shape);
        }
    }
}
