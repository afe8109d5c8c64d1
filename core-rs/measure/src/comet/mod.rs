//! Comets and asteroids: objects that move in a straight line against the stars.
//!
//! - [`search`] finds such an object in frames that are aligned on the stars.
//! - [`model`] gives a smooth picture of it alone, which can be taken out of each frame.

mod denoise;
mod link;
pub mod model;
pub mod search;

use crate::trails::Point;
use serde::Serialize;
use ts_rs::TS;

/// The way of an object across aligned frames.
#[derive(Clone, Copy, Debug, Serialize, TS)]
pub struct Motion {
    /// Its column and row at the time 0.
    pub place: Point,
    /// The columns and rows that it moves in an hour.
    pub rate: Point,
    /// The number of frames in which it was seen.
    pub sightings: usize,
}

impl Motion {
    fn at(&self, hours: f32) -> Point {
        [0, 1].map(|axis| self.place[axis] + self.rate[axis] * hours)
    }
}

fn distance(a: Point, b: Point) -> f32 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}
