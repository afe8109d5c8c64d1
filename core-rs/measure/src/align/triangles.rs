//! Triangles of stars, described by side ratios that no rotation, scale or shift changes (Valdes et al. 1995).

use starpipe_kernels::stars::Star;

/// Every triangle among this many of the brightest stars is used: enough when two frames show the same field.
const BRIGHTEST: usize = 16;
/// So are the triangles that each of this many stars makes with its neighbours: those survive a small overlap.
const LOCAL: usize = 200;
/// How many of its nearest neighbours each of those stars uses.
const NEIGHBOURS: usize = 5;
/// In pixels. The ratios of a smaller triangle are mostly noise.
const SHORTEST_SIDE: f32 = 8.0;
/// Triangles are alike if both their ratios differ by no more than this.
const RATIO_TOLERANCE: f32 = 0.006;
/// The share of unrelated triangles that look alike: the tolerance's square over the quarter that ratios fill.
pub const CHANCE_OF_LIKENESS: f64 = (2.0 * RATIO_TOLERANCE as f64) * (2.0 * RATIO_TOLERANCE as f64) * 4.0 / 2.0;

/// Three stars, by their indices, and their shape.
#[derive(Clone, Copy)]
pub struct Triangle {
    /// The stars opposite the longest, the middle and the shortest side.
    pub corners: [u16; 3],
    /// The middle and the shortest side, over the longest.
    pub ratios: [f32; 2],
    clockwise: bool,
}

impl Triangle {
    fn new(stars: &[Star], [a, b, c]: [u16; 3]) -> Option<Self> {
        let star = |index: u16| &stars[usize::from(index)];
        let mut sides =
            [(distance(star(b), star(c)), a), (distance(star(a), star(c)), b), (distance(star(a), star(b)), c)];
        sides.sort_by(|x, y| y.0.total_cmp(&x.0));
        let corners = sides.map(|(_, opposite)| opposite);
        let [p, q, r] = corners.map(star);
        let clockwise = (q.x - p.x) * (r.y - p.y) > (q.y - p.y) * (r.x - p.x);
        let ratios = [sides[1].0 / sides[0].0, sides[2].0 / sides[0].0];
        (sides[2].0 >= SHORTEST_SIDE).then_some(Self { corners, ratios, clockwise })
    }

    /// Those of `sorted`, which is in the order of the first ratio, that have this one's shape.
    pub fn alike<'a>(&'a self, sorted: &'a [Self]) -> impl Iterator<Item = &'a Self> {
        let first = sorted.partition_point(|other| other.ratios[0] < self.ratios[0] - RATIO_TOLERANCE);
        (sorted[first..].iter()).take_while(|other| other.ratios[0] <= self.ratios[0] + RATIO_TOLERANCE).filter(
            |other| other.clockwise == self.clockwise && (other.ratios[1] - self.ratios[1]).abs() <= RATIO_TOLERANCE,
        )
    }
}

fn distance(a: &Star, b: &Star) -> f32 {
    super::distance((a.x, a.y), (b.x, b.y))
}

/// The triangles of `stars`, which come brightest first. Those of the brightest stars come first too.
pub fn of(stars: &[Star]) -> Vec<Triangle> {
    let mut corners = Vec::new();
    for c in 2..stars.len().min(BRIGHTEST) as u16 {
        corners.extend((1..c).flat_map(|b| (0..b).map(move |a| [c, b, a])));
    }
    let local = &stars[..stars.len().min(LOCAL)];
    for (index, star) in local.iter().enumerate().filter(|_| local.len() > BRIGHTEST) {
        let mut near: Vec<(f32, u16)> = (local.iter().enumerate())
            .filter(|&(other, _)| other != index)
            .map(|(other, neighbour)| (distance(star, neighbour), other as u16))
            .collect();
        near.select_nth_unstable_by(NEIGHBOURS, |a, b| a.0.total_cmp(&b.0));
        for (b, a) in (1..NEIGHBOURS).flat_map(|b| (0..b).map(move |a| (b, a))) {
            let mut triple = [index as u16, near[a].1, near[b].1];
            triple.sort_unstable_by(|a, b| b.cmp(a));
            corners.push(triple);
        }
    }
    corners.sort_unstable();
    corners.dedup();
    corners.into_iter().filter_map(|triple| Triangle::new(stars, triple)).collect()
}
