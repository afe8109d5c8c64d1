//! Tells a frame's trails from the lines that stay in the sky, such as an edge-on galaxy or a diffraction spike.

use super::model::{inverse, typical_factor};
use starpipe_frame::{Frame, Result};
use starpipe_kernels::Shape;
use starpipe_measure::align::Transform;
use starpipe_measure::median_of;
use starpipe_measure::sky::Verdict;
use starpipe_measure::trails::{FoundLine, Trail, probe};

/// A line is measured in this many other frames. Their median is not misled by a cloud, or by a second satellite.
const WITNESSES: usize = 3;
/// A line stays if others show this share of its contrast. Noise and haze leave it far from both 0 and 1.
const MIN_LASTING_CONTRAST: f32 = 0.4;

/// A frame, or the stack itself, in which lines are found or measured.
pub struct Witness<'a> {
    pixels: &'a dyn Frame,
    /// From its pixels to the stack's, by rows.
    matrix: [f64; 9],
    /// What brings its contrasts to the stack's.
    factor: f32,
}

impl<'a> Witness<'a> {
    /// A frame on a stack of this shape.
    pub fn frame(pixels: &'a dyn Frame, matrix: [f64; 9], verdict: &Verdict, shape: Shape) -> Self {
        Self { pixels, matrix, factor: typical_factor(verdict, shape) }
    }

    pub fn stack(picture: &'a dyn Frame) -> Self {
        Self { pixels: picture, matrix: Transform::identity().by_rows(), factor: 1.0 }
    }

    /// Those of its own `lines` that the `others` cover and do not show.
    pub fn trails<'b>(
        &self,
        lines: &[FoundLine],
        others: impl Iterator<Item = &'b Witness<'b>> + Clone,
    ) -> Result<Vec<Trail>> {
        let mut trails = Vec::new();
        for line in lines {
            let seen = others.clone().filter_map(|other| self.share_seen(line, other).transpose());
            let mut shares = seen.take(WITNESSES).collect::<Result<Vec<f32>>>()?;
            if !shares.is_empty() && median_of(&mut shares) < MIN_LASTING_CONTRAST {
                trails.push(line.trail.clone());
            }
        }
        Ok(trails)
    }

    /// The share of a line's contrast that `other` shows, if it covers the line.
    fn share_seen(&self, line: &FoundLine, other: &Witness) -> Result<Option<f32>> {
        let matrix = Transform::from_rows(&self.matrix).then(&inverse(&other.matrix)?).by_rows();
        let contrast = probe::contrast(other.pixels, &line.trail, &matrix)?;
        Ok(contrast.map(|contrast| contrast * other.factor / (line.contrast * self.factor)))
    }
}
