//! A grid for finding the points near a position, which star matching and plate solving share.

/// Gives the grid a size even if all points are at the origin.
const MIN_EXTENT: f64 = 1e-9;

/// A position on a plane. As a complex number, it is rotated and scaled by one multiplication.
pub type Point = nalgebra::Complex<f64>;

/// Points around the origin, sorted into square cells.
pub struct Nearby {
    points: Vec<Point>,
    half_extent: f64,
    cells_per_unit: f64,
    /// The number of cells along each axis.
    side: usize,
    /// The points' indices, cell after cell.
    order: Vec<usize>,
    /// Where each cell starts in `order`.
    starts: Vec<usize>,
}

impl Nearby {
    /// Sorts the points into about four cells for each point.
    pub fn new(points: Vec<Point>) -> Self {
        let half_extent = points.iter().map(|point| point.re.abs().max(point.im.abs())).fold(MIN_EXTENT, f64::max);
        let side = 2 * points.len().isqrt() + 1;
        let cells_per_unit = side as f64 / (2.0 * half_extent);
        let mut grid =
            Self { points, half_extent, cells_per_unit, side, order: Vec::new(), starts: vec![0; side * side + 1] };
        let cells: Vec<usize> =
            grid.points.iter().map(|point| grid.cell_along(point.im) * side + grid.cell_along(point.re)).collect();
        grid.order = (0..cells.len()).collect();
        grid.order.sort_by_key(|&index| cells[index]);
        cells.iter().for_each(|cell| grid.starts[cell + 1] += 1);
        (0..side * side).for_each(|cell| grid.starts[cell + 1] += grid.starts[cell]);
        grid
    }

    /// The points, in the order in which they were given.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    fn cell_along(&self, position: f64) -> usize {
        (((position + self.half_extent) * self.cells_per_unit) as usize).min(self.side - 1)
    }

    /// The index and the squared distance of each point within `radius` of `position`.
    pub fn within(&self, position: Point, radius: f64) -> impl Iterator<Item = (usize, f64)> {
        let left = self.cell_along(position.re - radius);
        let right = self.cell_along(position.re + radius);
        (self.cell_along(position.im - radius)..=self.cell_along(position.im + radius))
            .flat_map(move |row| {
                &self.order[self.starts[row * self.side + left]..self.starts[row * self.side + right + 1]]
            })
            .map(move |&index| (index, (self.points[index] - position).norm_sqr()))
            .filter(move |&(_, squared_distance)| squared_distance <= radius * radius)
    }

    /// The index of the nearest point within `radius`, if there is one.
    pub fn nearest(&self, position: Point, radius: f64) -> Option<usize> {
        self.within(position, radius).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
    }

    /// Pairs each of `positions` in turn with its nearest point, unless an earlier one took that point. Gives the
    /// indices of the position and of the point.
    pub fn pair_up(&self, positions: impl Iterator<Item = Point>, radius: f64) -> Vec<(usize, usize)> {
        let mut taken = vec![false; self.points.len()];
        let nearest = positions.enumerate().filter_map(|(own, position)| Some((own, self.nearest(position, radius)?)));
        nearest.filter(|&(_, other)| !std::mem::replace(&mut taken[other], true)).collect()
    }
}

/// The indices of the first `quota` points in each square of a grid. For stars sorted by flux, that is an even spread
/// of the brightest.
pub fn spread(points: &[Point], side: f64, quota: usize) -> Vec<usize> {
    let mut counts = std::collections::BTreeMap::new();
    let mut has_room = |point: Point| {
        let count = counts.entry(((point.re / side).round() as i32, (point.im / side).round() as i32)).or_insert(0);
        *count += 1;
        *count <= quota
    };
    (0..points.len()).filter(|&index| has_room(points[index])).collect()
}
