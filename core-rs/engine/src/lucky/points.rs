//! Measures a frame's shift and sharpness at each alignment point of a square grid.

use super::Shift;
use super::locate::brightness;
use super::moments::{self, Moments};
use super::pyramid::{BINOMIAL, Pyramid, WIDE_BINOMIAL, filtered, zeros};
use super::resample::{Cells, Overlap, ShiftField, at_level, resampled};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Frame, Result};
use starpipe_kernels::Shape;

/// The distance between alignment points, in pixels of the level with the finest detail.
const SPACING: usize = 8;
/// Each round of alignment: how many levels above the finest detail it works, and the window around each point, in
/// points. The first reaches shifts of about six times the finest detail.
const ROUNDS: [(usize, &[f32]); 3] = [(2, &WIDE_BINOMIAL), (1, &WIDE_BINOMIAL), (0, &BINOMIAL)];
/// Sharpness is averaged over this window of points.
const SHARPNESS_WINDOW: &[f32] = &WIDE_BINOMIAL;
/// A place with less than this share of the mean detail's power follows its surroundings, even without noise.
const FAINT_DETAIL: f32 = 0.02;

/// The image that frames are aligned to.
pub struct Reference {
    pub image: Image,
    pyramid: Pyramid,
    /// The finest level in which single frames have detail.
    detail: usize,
}

/// What was measured of a frame. Each image has a pixel for each alignment point.
pub struct Points {
    /// Columns and rows, in two channels.
    pub shifts: Image,
    /// The contrast of the finest detail against the reference's, or NaN where the frame does not reach.
    pub sharpness: Image,
    /// The whole frame's, against the reference's.
    pub brightness: f32,
}

impl Reference {
    pub fn new(image: Image, detail: usize, context: &Context) -> Result<Self> {
        Ok(Self { pyramid: Pyramid::of(&image, context)?, image, detail })
    }

    /// The distance between alignment points, in pixels.
    pub fn spacing(&self) -> usize {
        SPACING << self.detail
    }

    /// The columns and rows of alignment points.
    pub fn grid(&self) -> Shape {
        let Shape { width, height, .. } = self.image.shape();
        Shape { width: width.div_ceil(self.spacing()), height: height.div_ceil(self.spacing()), channels: 1 }
    }

    /// Points that all have the shift of the whole frame, and no measured sharpness.
    pub fn measure_rigid(&self, frame: &Pyramid, shift: Shift, context: &Context) -> Result<Points> {
        let brightness = brightness(frame, &self.pyramid, shift, self.detail, context)?;
        let mut shifts = zeros(Shape { channels: 2, ..self.grid() })?;
        for row in 0..self.grid().height {
            (0..2).for_each(|axis| shifts.row_mut(axis, row).fill(shift[axis]));
        }
        Ok(Points { shifts, sharpness: zeros(self.grid())?, brightness })
    }

    /// Aligns each point of a frame, starting from the shift of the whole.
    pub fn measure(&self, frame: &dyn Frame, shift: Shift, context: &Context) -> Result<Points> {
        let frame = Pyramid::of(frame, context)?;
        let mut points = self.measure_rigid(&frame, shift, context)?;
        for (levels_up, window) in ROUNDS {
            let level = (self.detail + levels_up).min(frame.top());
            let cells = self.compare(&frame, &points, shift, level, context)?;
            let floor = self.floor(&frame, &points, level, &cells);
            step(&mut points, &filtered(&cells, window, context)?, level, floor);
        }
        let cells = self.compare(&frame, &points, shift, self.detail, context)?;
        let floor = self.floor(&frame, &points, self.detail, &cells);
        set_sharpness(&mut points, &cells, &filtered(&cells, SHARPNESS_WINDOW, context)?, floor);
        Ok(points)
    }

    /// The moments in the cell of each point, with the frame moved by the shifts so far.
    fn compare(
        &self,
        frame: &Pyramid,
        points: &Points,
        whole: Shift,
        level: usize,
        context: &Context,
    ) -> Result<Image> {
        let side = self.spacing() >> level;
        let field = ShiftField { shifts: Cells { values: &points.shifts, side }, level };
        let moved = resampled(&frame.level(level).band, &field, context)?;
        let overlap = Overlap::of(&moved, at_level(whole, level));
        moments::by_cell(&moved, &self.pyramid.level(level).band, &overlap, side)
    }

    /// The power a pixel below which the reference's detail is too faint to measure this frame by.
    fn floor(&self, frame: &Pyramid, points: &Points, level: usize, cells: &Image) -> f32 {
        let mean_power = total(cells, |cell| cell.reference_reference) / total(cells, |cell| cell.pixels).max(1.0);
        frame.noise.lit_in(level) / points.brightness.powi(2) + FAINT_DETAIL * mean_power + f32::MIN_POSITIVE
    }
}

/// The column and row of each point.
fn places(grid: Shape) -> impl Iterator<Item = (usize, usize)> {
    (0..grid.height).flat_map(move |row| (0..grid.width).map(move |column| (column, row)))
}

fn total(cells: &Image, term: impl Fn(Moments) -> f32) -> f32 {
    places(cells.shape()).map(|(column, row)| term(Moments::at(cells, column, row))).sum()
}

fn step(points: &mut Points, windows: &Image, level: usize, floor: f32) {
    for (column, row) in places(windows.shape()) {
        let step = Moments::at(windows, column, row).step(points.brightness, floor);
        for (axis, step) in step.into_iter().enumerate() {
            points.shifts.row_mut(axis, row)[column] += step * (1 << level) as f32;
        }
    }
}

/// Sharpness is the share of the reference's finest detail that the frame has, so noise cannot pass for it. Where
/// there is no detail, it tends to that of the whole frame.
fn set_sharpness(points: &mut Points, cells: &Image, windows: &Image, floor: f32) {
    let all_detail = total(cells, |cell| cell.reference_reference).max(f32::MIN_POSITIVE);
    let overall = total(cells, |cell| cell.frame_reference) / all_detail;
    for (column, row) in places(cells.shape()) {
        let window = Moments::at(windows, column, row);
        let prior = floor * window.pixels;
        let gain = (window.frame_reference + prior * overall) / (window.reference_reference + prior);
        let is_covered = Moments::at(cells, column, row).pixels > 0.0;
        points.sharpness.row_mut(0, row)[column] = if is_covered { gain / points.brightness } else { f32::NAN };
    }
}
