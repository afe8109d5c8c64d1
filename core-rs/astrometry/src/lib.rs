//! Finds where on the sky an image lies.
//!
//! - A [`catalogue::Catalogue`] gives the stars of a cone, from files or from a list.
//! - [`search`] proposes places by similar triangles, and [`verify`] accepts one only if chance cannot explain it.
//! - [`refine`] pairs all stars from there, and [`plate`] fits the TAN projection and its distortion to them.

pub mod catalogue;

pub mod plate;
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
    pub x: f64,
    pub y: f64,
    pub flux: f32,
    /// The expected error of its place.
    pub sigma: f64,
}

impl FieldStar {
    fn place(&self) -> Point {
        Point::new(self.x, self.y)
    }
}

/// The stars of an image, brightest first.
#[derive(Deserialize, TS)]
#[ts(rename = "UnsolvedField")]
pub struct Field {
    pub stars: Vec<FieldStar>,
    pub width: f64,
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

/// A star of the image, and the direction of the catalogue's star that it is.
#[derive(Clone, Copy)]
pub struct Identified {
    star: FieldStar,
    direction: sphere::Direction,
}
