//! Follows a seed to the ends of its trail. The curve is fitted to the known part, that part grows along the curve, and
//! so on until it grows no more.

use super::radon::Seed;
use super::ridges::Ridges;
use std::ops::Range;

/// Rounds of fitting and growing. The known part about doubles in each.
const MAX_ROUNDS: usize = 10;
/// The steps by which the fit moves the curve, in cells.
const FIT_STEPS: [f32; 4] = [1.0, 0.5, 0.25, 0.125];
/// A track of fewer rows is straight.
const MIN_ROWS_TO_BEND: usize = 48;
/// A bend must add this many sigmas to a track's significance.
const MIN_BEND_GAIN: f32 = 0.5;
/// A trail goes on where its cells average this many sigmas, or half of what a faint one has so far. So low a level
/// bridges the gaps of a dashed trail, and follows the faint ends of a flare.
const CONTINUATION_SIGMAS: f32 = 0.3;
/// An end is uncertain by about this many rows, divided by the square of the sigmas that a row adds.
const END_UNCERTAINTY_ROWS: f32 = 12.0;
/// A trail cannot be seen in the outermost cells, so each end is lengthened by at least this many rows.
const MIN_END_MARGIN_ROWS: f32 = 3.0;

/// A piece of a parabola that runs down a plane.
#[derive(Clone, Copy)]
pub struct Track {
    first_row: usize,
    last_row: usize,
    /// Its columns in those rows.
    ends: [f32; 2],
    /// How many columns its middle lies to the right of the straight line between its ends.
    bend: f32,
}

impl Track {
    pub fn of(seed: &Seed) -> Self {
        let ends = [seed.first_x as f32, seed.last_x as f32];
        Self { first_row: seed.top, last_row: seed.top + seed.length - 1, ends, bend: 0.0 }
    }

    /// The whole line that the seed is part of.
    pub fn follow(seed: &Seed, ridges: &Ridges) -> Self {
        let mut track = Self::of(seed).fitted(ridges);
        for _ in 0..MAX_ROUNDS {
            let grown = track.grown(ridges);
            if grown.rows() == track.rows() {
                break;
            }
            track = grown.fitted(ridges);
        }
        track
    }

    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.last_row + 1
    }

    /// The curve's column in any row, also beyond its ends.
    #[inline]
    pub fn x_at(&self, y: f32) -> f32 {
        let share = (y - self.first_row as f32) / (self.last_row - self.first_row) as f32;
        self.ends[0] + share * (self.ends[1] - self.ends[0] + 4.0 * self.bend * (1.0 - share))
    }

    /// The distance across the track that one column stands for, in cells.
    pub fn cosine(&self) -> f32 {
        let rows = (self.last_row - self.first_row) as f32;
        rows / rows.hypot(self.ends[1] - self.ends[0])
    }

    pub fn is_straight(&self) -> bool {
        self.bend == 0.0
    }

    pub fn sum(&self, ridges: &Ridges) -> f32 {
        self.rows().map(|y| ridges.at(self.x_at(y as f32), y)).sum()
    }

    /// How many rows the trail may go on beyond either end.
    pub fn end_margin(&self, ridges: &Ridges) -> f32 {
        let mean = (self.sum(ridges) / self.rows().len() as f32).max(CONTINUATION_SIGMAS);
        MIN_END_MARGIN_ROWS + END_UNCERTAINTY_ROWS / (mean * mean)
    }

    /// The track in a plane that has `scale` cells for each of this one's, on either axis.
    pub fn enlarged(&self, scale: f32) -> Self {
        let first_row = self.first_row * scale as usize;
        let last_row = (self.last_row + 1) * scale as usize - 1;
        let x_at = |y: usize| (self.x_at((y as f32 + 0.5) / scale - 0.5) + 0.5) * scale - 0.5;
        Self { first_row, last_row, ends: [x_at(first_row), x_at(last_row)], bend: self.bend * scale }
    }

    /// The track moved across itself by `distance` cells.
    pub fn shifted(&self, distance: f32) -> Self {
        Self { ends: self.ends.map(|x| x + distance / self.cosine()), ..*self }
    }

    /// The same curve between other rows.
    fn between(&self, first_row: usize, last_row: usize) -> Self {
        let ends = [self.x_at(first_row as f32), self.x_at(last_row as f32)];
        let stretch = (last_row - first_row) as f32 / (self.last_row - self.first_row) as f32;
        Self { first_row, last_row, ends, bend: self.bend * stretch * stretch }
    }

    /// The piece of the curve that has the largest sum above the level at which a trail goes on.
    fn grown(&self, ridges: &Ridges) -> Self {
        let level = CONTINUATION_SIGMAS.min(self.sum(ridges) / self.rows().len() as f32 / 2.0);
        let mut best = (0.0, self.first_row, self.last_row);
        let mut start = 0;
        let mut sum = 0.0;
        for y in 0..ridges.plane.height {
            sum += ridges.at(self.x_at(y as f32), y) - level;
            if sum <= 0.0 {
                sum = 0.0;
                start = y + 1;
            } else if sum > best.0 && start < y && start < self.last_row && y > self.first_row {
                best = (sum, start, y);
            }
        }
        self.between(best.1, best.2)
    }

    /// The best straight line through these rows, or the best parabola if that is clearly better.
    fn fitted(&self, ridges: &Ridges) -> Self {
        // The line that is nearest to a parabola lies two thirds of its bend from its ends.
        let chord = Self { ends: self.ends.map(|x| x + self.bend * 2.0 / 3.0), bend: 0.0, ..*self };
        let straight = chord.climbed(ridges, false);
        if self.rows().len() < MIN_ROWS_TO_BEND {
            return straight;
        }
        let bent = self.climbed(ridges, true);
        let gain = (bent.sum(ridges) - straight.sum(ridges)) / (self.rows().len() as f32).sqrt();
        if gain > MIN_BEND_GAIN { bent } else { straight }
    }

    /// Moves the curve by ever smaller steps, for as long as that raises its sum.
    fn climbed(&self, ridges: &Ridges, may_bend: bool) -> Self {
        // What each move adds to the first end, the last end and the bend. The last three hold two of the ends and the
        // middle in place.
        const MOVES: [[f32; 3]; 6] =
            [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, -0.75], [0.0, 1.0, -0.75]];
        let moves = MOVES.iter().filter(|[_, _, bend]| may_bend || *bend == 0.0);
        let mut best = *self;
        let mut best_sum = best.sum(ridges);
        for step in FIT_STEPS {
            let mut has_moved = true;
            while std::mem::take(&mut has_moved) {
                for signed in moves.clone().flat_map(|each| [step, -step].map(|step| each.map(|part| part * step))) {
                    let ends = [best.ends[0] + signed[0], best.ends[1] + signed[1]];
                    let moved = Self { ends, bend: best.bend + signed[2], ..best };
                    let sum = moved.sum(ridges);
                    if sum > best_sum {
                        best = moved;
                        best_sum = sum;
                        has_moved = true;
                    }
                }
            }
        }
        best
    }
}
