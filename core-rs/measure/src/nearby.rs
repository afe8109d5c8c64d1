/// A place on a plane. As a complex number, one product turns and scales it.
pub type Point = nalgebra::Complex<f64>;

/// Points around the origin, in square cells, to find those near a place.
pub struct Nearby {
    points: Vec<Point>,
    reach: f64,
    cells_per_unit: f64,
    side: usize,
    /// The points' indices, cell after cell.
    order: Vec<usize>,
    /// Where each cell starts in `order`.
    starts: Vec<usize>,
}

impl Nearby {
    pub fn new(points: Vec<Point>) -> Self {
        let reach = points.iter().map(|point| point.re.abs().max(point.im.abs())).fold(1e-9, f64::max);
        let side = 2 * points.len().isqrt() + 1;
        let cells_per_unit = side as f64 / (2.0 * reach);
        let mut grid =
            Self { points, reach, cells_per_unit, side, order: Vec::new(), starts: vec![0; side * side + 1] };
        let cells: Vec<usize> =
            grid.points.iter().map(|point| grid.line(point.im) * side + grid.line(point.re)).collect();
        grid.order = (0..cells.len()).collect();
        grid.order.sort_by_key(|&index| cells[index]);
        cells.iter().for_each(|cell| grid.starts[cell + 1] += 1);
        (0..side * side).for_each(|cell| grid.starts[cell + 1] += grid.starts[cell]);
        grid
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    fn line(&self, position: f64) -> usize {
        (((position + self.reach) * self.cells_per_unit) as usize).min(self.side - 1)
    }

    /// Indices, each with its squared distance.
    pub fn within(&self, place: Point, radius: f64) -> impl Iterator<Item = (usize, f64)> {
        let (left, right) = (self.line(place.re - radius), self.line(place.re + radius));
        (self.line(place.im - radius)..=self.line(place.im + radius))
            .flat_map(move |row| {
                &self.order[self.starts[row * self.side + left]..self.starts[row * self.side + right + 1]]
            })
            .map(move |&index| (index, (self.points[index] - place).norm_sqr()))
            .filter(move |&(_, squared)| squared <= radius * radius)
    }

    pub fn nearest(&self, place: Point, radius: f64) -> Option<usize> {
        self.within(place, radius).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
    }

    /// Gives each of `places` in turn its nearest point, unless an earlier one has that: indices into both.
    pub fn pair_up(&self, places: impl Iterator<Item = Point>, radius: f64) -> Vec<(usize, usize)> {
        let mut taken = vec![false; self.points.len()];
        let nearest = places.enumerate().filter_map(|(own, place)| Some((own, self.nearest(place, radius)?)));
        nearest.filter(|&(_, other)| !std::mem::replace(&mut taken[other], true)).collect()
    }
}

/// The indices of the first `quota` points of each square of a grid: an even spread of the brightest.
pub fn spread(points: &[Point], side: f64, quota: usize) -> Vec<usize> {
    let mut counts = std::collections::BTreeMap::new();
    let mut has_room = |point: Point| {
        let count = counts.entry(((point.re / side).round() as i32, (point.im / side).round() as i32)).or_insert(0);
        *count += 1;
        *count <= quota
    };
    (0..points.len()).filter(|&index| has_room(points[index])).collect()
}
