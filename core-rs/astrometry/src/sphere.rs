//! Directions on the sky, and the planes that touch it. Angles are in degrees.

use crate::Point;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// A unit vector: x points to right ascension 0 on the equator, and z to the north pole.
pub type Direction = Vector3<f64>;

/// Equatorial coordinates.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct SkyPlace {
    /// The right ascension, in degrees.
    pub ra: f64,
    /// The declination, in degrees.
    pub dec: f64,
}

impl SkyPlace {
    /// The coordinates of a direction.
    pub fn of(direction: &Direction) -> Self {
        let ra = direction.y.atan2(direction.x).to_degrees().rem_euclid(360.0);
        Self { ra, dec: direction.z.atan2(direction.xy().norm()).to_degrees() }
    }

    /// The direction of these coordinates.
    pub fn direction(self) -> Direction {
        let (sin_ra, cos_ra) = self.ra.to_radians().sin_cos();
        let (sin_dec, cos_dec) = self.dec.to_radians().sin_cos();
        Direction::new(cos_dec * cos_ra, cos_dec * sin_ra, sin_dec)
    }
}

/// A circle on the sky.
#[derive(Clone, Copy, Debug)]
pub struct Cone {
    /// The direction of its centre.
    pub centre: Direction,
    /// Its angular radius, in degrees.
    pub radius: f64,
    /// How far its rim is from its centre, in a straight line.
    pub chord: f64,
}

impl Cone {
    /// The circle of `radius` degrees around `centre`.
    pub fn new(centre: Direction, radius: f64) -> Self {
        Self { centre, radius, chord: 2.0 * (radius.min(180.0).to_radians() / 2.0).sin() }
    }

    /// Whether a direction lies inside.
    pub fn holds(&self, direction: &Direction) -> bool {
        self.meets(direction, 0.0)
    }

    /// Whether any part of the cone lies within a straight-line `distance` of a direction.
    pub fn meets(&self, direction: &Direction, distance: f64) -> bool {
        (direction - self.centre).norm_squared() <= (self.chord + distance).powi(2)
    }
}

/// The gnomonic (TAN) projection. Its points are in degrees east and north.
#[derive(Clone, Copy)]
pub struct Tangent {
    /// Where the plane touches the sky.
    pub centre: Direction,
    east: Direction,
    north: Direction,
}

impl Tangent {
    /// The projection that touches the sky at `centre`.
    pub fn at(centre: Direction) -> Self {
        let (sin, cos) = centre.y.atan2(centre.x).sin_cos();
        let east = Direction::new(-sin, cos, 0.0);
        Self { centre, east, north: centre.cross(&east) }
    }

    /// Where a direction lies on the plane. It must be in the near half of the sky.
    pub fn project(&self, direction: &Direction) -> Point {
        Point::new(direction.dot(&self.east), direction.dot(&self.north)) / direction.dot(&self.centre).to_radians()
    }

    /// The direction of a point on the plane.
    pub fn deproject(&self, point: Point) -> Direction {
        (self.centre + self.east * point.re.to_radians() + self.north * point.im.to_radians()).normalize()
    }

    /// The cone that holds the points up to `reach` from the origin.
    pub fn cone(&self, reach: f64) -> Cone {
        Cone::new(self.centre, reach.to_radians().atan().to_degrees())
    }
}
