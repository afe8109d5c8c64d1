//! Plate solving: finds where on the sky an image lies.
//!
//! - A [`Field`] holds the stars of the image, and a [`catalogue::Catalogue`] gives those of a cone of sky.
//! - [`search::find`] proposes matches by similar triangles, and accepts one only if chance cannot explain it.
//! - [`refine::solution`] pairs all stars from there, and fits the TAN projection and its distortion to them.

pub mod catalogue;

mod plate;
pub mod refine;
pub mod search;
pub mod sphere;
mod triangles;
mod verify;

use serde::{Deserialize, Serialize};
use starpipe_measure::nearby::Point;
use ts_rs::TS;

/// A star of the image, at a column and a stored row.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct FieldStar {
    /// The column.
    pub x: f64,
    /// The stored row.
    pub y: f64,
    /// The brightness, which only orders the stars.
    pub flux: f32,
    /// The expected error of the position, in pixels.
    pub sigma: f64,
}

impl FieldStar {
    fn place(&self) -> Point {
        Point::new(self.x, self.y)
    }
}

/// An image to be solved.
#[derive(Deserialize, TS)]
#[ts(rename = "UnsolvedField")]
pub struct Field {
    /// Its stars, brightest first.
    pub stars: Vec<FieldStar>,
    /// Its width, in pixels.
    pub width: f64,
    /// Its height, in pixels.
    pub height: f64,
}

impl Field {
    fn centre(&self) -> Point {
        Point::new(self.width - 1.0, self.height - 1.0) / 2.0
    }

    fn half_diagonal(&self) -> f64 {
        self.width.hypot(self.height) / 2.0
    }
}

/// A star of the image, with the direction of the catalogue star that it was matched to.
#[derive(Clone, Copy)]
pub struct Identified {
    star: FieldStar,
    direction: sphere::Direction,
}
