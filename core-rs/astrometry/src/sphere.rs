//! Directions on the sky, and the planes that touch it. Angles are in degrees.

use crate::Point;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// Of length 1.
pub type Direction = Vector3<f64>;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct SkyPlace {
    pub ra: f64,
    pub dec: f64,
}

impl SkyPlace {
    pub fn of(direction: &Direction) -> Self {
        let ra = direction.y.atan2(direction.x).to_degrees().rem_euclid(360.0);
        Self { ra, dec: direction.z.atan2(direction.xy().norm()).to_degrees() }
    }

    pub fn direction(self) -> Direction {
        let ((sin_ra, cos_ra), (sin_dec, cos_dec)) = (self.ra.to_radians().sin_cos(), self.dec.to_radians().sin_cos());
        Direction::new(cos_dec * cos_ra, cos_dec * sin_ra, sin_dec)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Cone {
    pub centre: Direction,
    pub radius: f64,
    /// How far its rim is from its centre, in a straight line.
    pub chord: f64,
}

impl Cone {
    pub fn new(centre: Direction, radius: f64) -> Self {
        Self { centre, radius, chord: 2.0 * (radius.min(180.0).to_radians() / 2.0).sin() }
    }

    pub fn holds(&self, direction: &Direction) -> bool {
        self.meets(direction, 0.0)
    }

    /// Whether it has anything within a straight-line distance of a direction.
    pub fn meets(&self, direction: &Direction, distance: f64) -> bool {
        (direction - self.centre).norm_squared() <= (self.chord + distance).powi(2)
    }
}

/// The gnomonic projection. Its points are degrees east and north.
#[derive(Clone, Copy)]
pub struct Tangent {
    pub centre: Direction,
    east: Direction,
    north: Direction,
}

impl Tangent {
    pub fn at(centre: Direction) -> Self {
        let (sin, cos) = centre.y.atan2(centre.x).sin_cos();
        let east = Direction::new(-sin, cos, 0.0);
        Self { centre, east, north: centre.cross(&east) }
    }

    /// For directions in the near half of the sky.
    pub fn project(&self, direction: &Direction) -> Point {
        Point::new(direction.dot(&self.east), direction.dot(&self.north)) / direction.dot(&self.centre).to_radians()
    }

    pub fn deproject(&self, point: Point) -> Direction {
        (self.centre + self.east * point.re.to_radians() + self.north * point.im.to_radians()).normalize()
    }

    /// The cone that holds the points up to `reach` from the origin.
    pub fn cone(&self, reach: f64) -> Cone {
        Cone::new(self.centre, reach.to_radians().atan().to_degrees())
    }
}
