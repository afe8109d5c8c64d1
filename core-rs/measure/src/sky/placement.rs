//! The way between a frame's pixels and the stack's.

use crate::align::Transform;
use crate::spline::Point;
use crate::survey::Survey;
use starpipe_frame::{Error, Result};

/// Distortions are small, so this many rounds of fixed-point iteration invert them.
const INVERSION_ROUNDS: usize = 4;
/// Further outside the frame than this share of its sides, a distortion means nothing.
const DISTORTION_MARGIN: f32 = 0.1;

/// The way of a frame onto the stack.
pub struct Placement<'a> {
    to_stack: Transform,
    from_stack: Transform,
    distort: &'a (dyn Fn(Point) -> Point + Sync),
}

impl<'a> Placement<'a> {
    /// `matrix`, by rows, takes the ideal frame to the stack, and `distort` takes it to the real frame.
    pub fn new(matrix: &[f64; 9], distort: &'a (dyn Fn(Point) -> Point + Sync)) -> Result<Self> {
        let to_stack = Transform::from_rows(matrix);
        let inverse = to_stack.0.try_inverse();
        let inverse = inverse.ok_or_else(|| Error::Invalid("the registration matrix has no inverse".into()))?;
        Ok(Self { to_stack, from_stack: Transform(inverse), distort })
    }

    /// The side of a cell of this survey, in pixels of the stack.
    pub fn cell_side(&self, survey: &Survey) -> f32 {
        self.pixel_area(survey.field.size).sqrt() * survey.field.size.0 as f32 / survey.cells.columns as f32
    }

    /// How many pixels of the stack the pixel at a frame's centre covers.
    pub(super) fn pixel_area(&self, (width, height): (usize, usize)) -> f32 {
        let x = width as f32 / 2.0;
        let y = height as f32 / 2.0;
        let [left, right, top, bottom] =
            [(0.0, y), (2.0 * x, y), (x, 0.0), (x, 2.0 * y)].map(|place| self.to_stack.apply(place));
        let area = (right.0 - left.0) * (bottom.1 - top.1) - (right.1 - left.1) * (bottom.0 - top.0);
        area.abs() / (4.0 * x * y)
    }

    fn distorted(&self, (x, y): (f32, f32)) -> (f32, f32) {
        let [x, y] = (self.distort)([x.into(), y.into()]);
        (x as f32, y as f32)
    }

    /// Where a place in the frame lies on the stack.
    pub(super) fn onto_stack(&self, real: (f32, f32)) -> (f32, f32) {
        let ideal = (0..INVERSION_ROUNDS).fold(real, |ideal, _| {
            let (x, y) = self.distorted(ideal);
            (ideal.0 + real.0 - x, ideal.1 + real.1 - y)
        });
        self.to_stack.apply(ideal)
    }

    /// Where a place on the stack lies in a frame, as shares of its width and height, if it lies in it.
    pub(super) fn within_frame(&self, place: (f32, f32), (width, height): (usize, usize)) -> Option<(f32, f32)> {
        let inside = |(x, y): (f32, f32), margin: f32| {
            let shares = ((x + 0.5) / width as f32, (y + 0.5) / height as f32);
            ((shares.0 - 0.5).abs().max((shares.1 - 0.5).abs()) <= 0.5 + margin).then_some(shares)
        };
        let ideal = self.from_stack.apply(place);
        inside(ideal, DISTORTION_MARGIN).and_then(|_| inside(self.distorted(ideal), 0.0))
    }
}
