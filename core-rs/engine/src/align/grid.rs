use starpipe_kernels::stars::Star;

/// Stars in square cells, to find the one nearest to a point.
pub struct Grid {
    cell: f32,
    columns: usize,
    rows: usize,
    cells: Vec<Vec<(f32, f32, usize)>>,
}

impl Grid {
    pub fn new(stars: &[Star], (width, height): (usize, usize)) -> Self {
        let cell = ((width * height) as f32 / stars.len().max(1) as f32).sqrt().max(16.0);
        let (columns, rows) = ((width as f32 / cell) as usize + 1, (height as f32 / cell) as usize + 1);
        let mut grid = Self { cell, columns, rows, cells: vec![Vec::new(); columns * rows] };
        for (index, star) in stars.iter().enumerate() {
            let (column, row) = grid.place(star.x, star.y);
            grid.cells[row * columns + column].push((star.x, star.y, index));
        }
        grid
    }

    fn place(&self, x: f32, y: f32) -> (usize, usize) {
        (((x / self.cell) as usize).min(self.columns - 1), ((y / self.cell) as usize).min(self.rows - 1))
    }

    /// The index of the nearest star within `radius`.
    pub fn nearest(&self, (x, y): (f32, f32), radius: f32) -> Option<usize> {
        let ((left, top), (right, bottom)) = (self.place(x - radius, y - radius), self.place(x + radius, y + radius));
        let (mut best, mut least) = (None, radius * radius);
        for row in top..=bottom {
            for &(star_x, star_y, index) in
                self.cells[row * self.columns + left..=row * self.columns + right].iter().flatten()
            {
                let distance = (star_x - x).powi(2) + (star_y - y).powi(2);
                if distance < least {
                    (best, least) = (Some(index), distance);
                }
            }
        }
        best
    }
}
