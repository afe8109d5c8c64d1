//! Masks the trails of satellites and aircraft in a frame that has been moved onto another grid.

use super::Distortion;
use nalgebra::{Matrix3, Point2};
use starpipe_frame::{Origin, Result, SharedFrame, filled_by};
use starpipe_kernels::TileMut;
use starpipe_measure::trails::{Point, Trail, squared_distance};

/// A trail is moved in pieces of at most this many pixels, within which no distortion bends it measurably.
const PIECE_PIXELS: f32 = 64.0;
/// The most pieces between two points of a trail, whatever a recipe says of their places.
const MAX_PIECES: usize = 1024;
/// Each round of inverting a distortion gains about a decimal place.
const INVERSION_ROUNDS: usize = 4;

/// A straight piece of a trail, on the result's grid.
struct Piece {
    start: Point,
    end: Point,
    half_width: f32,
}

impl Piece {
    fn clear(&self, origin: Origin, out: &mut TileMut) {
        let shape = out.shape();
        // The tile's columns or rows that the piece may reach.
        let span = |axis: usize, first: usize, length: usize| {
            let low = self.start[axis].min(self.end[axis]) - self.half_width - first as f32;
            let high = self.start[axis].max(self.end[axis]) + self.half_width - first as f32;
            low as usize..((high + 1.0) as usize).min(length)
        };
        for y in span(1, origin.y, shape.height) {
            for x in span(0, origin.x, shape.width) {
                let pixel = [(origin.x + x) as f32, (origin.y + y) as f32];
                if squared_distance(pixel, self.start, self.end) <= self.half_width * self.half_width {
                    (0..shape.channels).for_each(|channel| out.row_mut(channel, y)[x] = 0.0);
                }
            }
        }
    }
}

/// The frame with 0 along the trails. They were found in a frame that `matrix` and `distortions` have since moved.
pub fn mask_trails(
    frame: SharedFrame,
    trails: &[Trail],
    matrix: &[f64; 9],
    distortions: &[Distortion],
) -> Result<SharedFrame> {
    Distortion::require_whole(distortions)?;
    let matrix = Matrix3::from_row_slice(matrix);
    let moved = |point: Point| {
        let place = matrix.transform_point(&Point2::from(undistorted(point.map(f64::from), distortions)));
        [place.x as f32, place.y as f32]
    };
    let mut pieces = Vec::new();
    for trail in trails {
        for pair in trail.points.windows(2) {
            let length = (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
            let count = ((length / PIECE_PIXELS).ceil() as usize).min(MAX_PIECES);
            let along = |index: usize| {
                moved([0, 1].map(|axis| pair[0][axis] + (pair[1][axis] - pair[0][axis]) * index as f32 / count as f32))
            };
            pieces.extend((0..count).map(|index| {
                let [start, end] = [along(index), along(index + 1)];
                let scale = (end[0] - start[0]).hypot(end[1] - start[1]) * count as f32 / length;
                Piece { start, end, half_width: trail.half_width * scale }
            }));
        }
    }
    Ok(filled_by(frame.shape(), frame.overhead(), move |origin, out| {
        frame.fill(origin, out)?;
        pieces.iter().for_each(|piece| piece.clear(origin, out));
        Ok(())
    }))
}

/// The place in the ideal frame that the distortions take to `real`.
fn undistorted(real: [f64; 2], distortions: &[Distortion]) -> [f64; 2] {
    (0..INVERSION_ROUNDS).fold(real, |ideal, _| {
        let reached = distortions.iter().fold(ideal, |point, distortion| distortion.apply(point));
        [0, 1].map(|axis| ideal[axis] + real[axis] - reached[axis])
    })
}
