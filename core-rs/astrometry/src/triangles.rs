//! Triangles of stars, found again by their shape and rough size in either parity.

use crate::Point;
use std::ops::Range;

/// Two triangles are similar if the ratios of their sides differ by no more than this.
const RATIO_TOLERANCE: f64 = 0.005;
/// Bins along each ratio, with a spare one for looking at a neighbour.
const BINS: usize = (1.0 / RATIO_TOLERANCE) as usize + 2;

/// Three stars, with a shape that does not depend on rotation or scale.
#[derive(Clone, Copy)]
pub struct Triangle {
    /// The corners opposite the longest, the middle and the shortest side.
    pub corners: [Point; 3],
    longest: f64,
    /// The middle and the shortest side, over the longest.
    ratios: [f64; 2],
}

impl Triangle {
    /// Gives `None` if the length of a side is outside `lengths`.
    pub fn new([a, b, c]: [Point; 3], lengths: &Range<f64>) -> Option<Self> {
        let mut sides = [(b - c, a), (a - c, b), (a - b, c)].map(|(side, opposite)| (side.norm_sqr().sqrt(), opposite));
        if !sides.iter().all(|(length, _)| lengths.contains(length)) {
            return None;
        }
        sides.sort_by(|x, y| y.0.total_cmp(&x.0));
        let longest = sides[0].0;
        Some(Self { corners: sides.map(|side| side.1), longest, ratios: [sides[1].0 / longest, sides[2].0 / longest] })
    }

    /// The parity of the corners. It differs between a triangle and its mirror image.
    pub fn is_clockwise(&self) -> bool {
        let [a, b, c] = self.corners;
        ((b - a).conj() * (c - a)).im < 0.0
    }

    fn bin(&self) -> usize {
        let [middle, shortest] = self.ratios.map(|ratio| (ratio / RATIO_TOLERANCE) as usize);
        middle * BINS + shortest
    }
}

/// All triangles of some points, sorted into bins by their shape.
pub struct TriangleIndex {
    triangles: Vec<Triangle>,
    /// Where each bin starts.
    starts: Vec<usize>,
}

impl TriangleIndex {
    /// Indexes the triangles whose sides are all within `lengths`.
    pub fn of(points: &[Point], lengths: &Range<f64>) -> Self {
        let triples = (0..points.len()).flat_map(|c| (0..c).flat_map(move |b| (0..b).map(move |a| [a, b, c])));
        let mut triangles: Vec<Triangle> =
            triples.filter_map(|triple| Triangle::new(triple.map(|index| points[index]), lengths)).collect();
        triangles.sort_by_cached_key(Triangle::bin);
        let mut starts = vec![0; BINS * BINS + 2];
        triangles.iter().for_each(|triangle| starts[triangle.bin() + 1] += 1);
        (1..starts.len()).for_each(|bin| starts[bin] += starts[bin - 1]);
        Self { triangles, starts }
    }

    /// The triangles that have the shape of `other`, and that a factor in `scales` brings to its size.
    pub fn similar_to<'a>(&'a self, other: &'a Triangle, scales: &'a Range<f64>) -> impl Iterator<Item = &'a Triangle> {
        let bins = [other.bin() - BINS, other.bin(), other.bin() + BINS];
        bins.into_iter().flat_map(|bin| &self.triangles[self.starts[bin - 1]..self.starts[bin + 2]]).filter(|own| {
            scales.contains(&(other.longest / own.longest))
                && (0..2).all(|index| (own.ratios[index] - other.ratios[index]).abs() <= RATIO_TOLERANCE)
        })
    }
}

/// A rotation, a scale and a shift, optionally after a mirror.
#[derive(Clone, Copy)]
pub struct Similarity {
    /// Whether y is negated first.
    pub mirrored: bool,
    factor: Point,
    shift: Point,
}

impl Similarity {
    /// The least-squares transform from the first point of each pair to the second.
    pub fn fit(pairs: impl ExactSizeIterator<Item = (Point, Point)> + Clone, mirrored: bool) -> Self {
        let count = pairs.len() as f64;
        let pairs = pairs.map(|(from, to)| (if mirrored { from.conj() } else { from }, to));
        let from_mean = pairs.clone().map(|pair| pair.0).sum::<Point>() / count;
        let to_mean = pairs.clone().map(|pair| pair.1).sum::<Point>() / count;
        let extent: f64 = pairs.clone().map(|(from, _)| (from - from_mean).norm_sqr()).sum();
        let factor = pairs.map(|(from, to)| (from - from_mean).conj() * (to - to_mean)).sum::<Point>() / extent;
        Self { mirrored, factor, shift: to_mean - factor * from_mean }
    }

    /// Transforms a point.
    pub fn apply(&self, point: Point) -> Point {
        self.factor * if self.mirrored { point.conj() } else { point } + self.shift
    }

    /// Transforms a point back.
    pub fn undo(&self, point: Point) -> Point {
        let unrotated = (point - self.shift) / self.factor;
        if self.mirrored { unrotated.conj() } else { unrotated }
    }
}
