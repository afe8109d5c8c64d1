//! A survey, moved onto the grid of the stack.

use super::at_rank;
use super::grid::{Grid, Window};
use super::placement::Placement;
use crate::Between;
use crate::stars::Quality;
use crate::stars::plane::MIN_NOISE;
use crate::survey::{Cell, Cells, Survey};
use crate::trails::{Trail, squared_distance};
use starpipe_kernels::stars::Star;

/// A frame's outline is traced at this many points of each side.
const OUTLINE_POINTS: usize = 8;
/// A frame's say in the picture fades over this share of its shorter side, so that its edge leaves no step there.
const FEATHER_SHARE: f32 = 0.2;
/// Its say at the very edge. It is above 0 for the sky that no other frame shows.
const MIN_FEATHER: f32 = 1e-3;
/// The share of a frame's cells that are darker than its empty sky.
const FLOOR_RANK: f32 = 0.25;
/// The variance of a clipped mean, over that of a plain one.
const CLIPPING_LOSS: f32 = 1.2;
/// The error that the wings of stars give a level, as a share of their light.
const WING_SHARE: f32 = 0.15;
/// A trail touches a cell if it comes within this many sides of its centre.
const CELL_REACH: f32 = 0.7;
/// A cell of equal pixels, as in a burnt-out core, counts as having this share of the frame's usual noise.
const MIN_NOISE_SHARE: f32 = 0.25;

/// What one frame shows at the nodes of the stack's grid. Levels and noise are in the frame's own units.
pub struct Observation {
    pub(super) window: Window,
    /// For each channel and node, the sky's level above the channel's floor.
    pub(super) levels: Vec<Vec<f32>>,
    /// For each channel, the level of empty sky.
    pub(super) floors: Vec<f32>,
    /// At each node, the noise of a sample of the stars' channel, or 0 where the frame has no data.
    pub(super) noise: Vec<f32>,
    /// For each channel and node, the variance of the level.
    pub(super) variances: Vec<Vec<f32>>,
    /// For each channel, the noise of a sample as a multiple of `noise`.
    pub(super) sample_noise: Vec<f32>,
    /// At each node, a weight that rises from the frame's edge to 1.
    pub(super) feather: Vec<f32>,
    /// With their places on the stack, and their widths in the frame's pixels.
    pub(super) stars: Vec<Star>,
    pub(super) quality: Quality,
    /// How many pixels of the stack one of the frame's covers.
    pub(super) pixel_area: f32,
}

impl Observation {
    /// Interpolates a survey's cells at the nodes of `grid`.
    pub fn new(survey: &Survey, placement: &Placement, grid: Grid) -> Self {
        let Survey { field, cells, .. } = survey;
        let window = grid.around(&outline(field.size).map(|place| placement.onto_stack(place)).collect::<Vec<_>>());
        let places: Vec<_> =
            (0..window.nodes()).map(|node| placement.within_frame(window.place(node), field.size)).collect();
        let is_usable = usable_cells(survey);
        let blends: Vec<Option<Blend>> = places.iter().map(|&place| Blend::at(place?, cells, &is_usable)).collect();
        let sample =
            |value: &dyn Fn(&Blend) -> f32| blends.iter().map(|blend| blend.as_ref().map_or(0.0, value)).collect();

        let channels = 0..cells.channels.len();
        let floors: Vec<f32> = cells.channels.iter().map(|channel| floor_of(channel)).collect();
        let levels = |channel: usize| sample(&|blend| blend.level(&cells.channels[channel]) - floors[channel]);
        let typical_noise: Vec<f32> =
            channels.clone().map(|channel| cells.typical(channel, |cell| cell.noise).max(MIN_NOISE)).collect();
        let noise = |blend: &Blend, channel: usize| {
            blend.mean(&cells.channels[channel], |cell| cell.noise).max(MIN_NOISE_SHARE * typical_noise[channel])
        };
        let cell_pixels = (field.size.0 * field.size.1) as f32 / (cells.columns * cells.rows) as f32;
        let variance = |blend: &Blend, channel: usize| {
            let of_noise = CLIPPING_LOSS * noise(blend, channel).powi(2) / (cell_pixels * cells.sample_share(channel));
            of_noise + blend.mean(&cells.channels[channel], |cell| (WING_SHARE * cell.starlight).powi(2))
        };
        let on_stack = |star: &Star| {
            let (x, y) = placement.onto_stack((star.x, star.y));
            Star { x, y, ..*star }
        };
        Self {
            window,
            levels: channels.clone().map(levels).collect(),
            variances: channels.map(|channel| sample(&|blend| variance(blend, channel))).collect(),
            noise: sample(&|blend| noise(blend, cells.star_channel())),
            sample_noise: typical_noise.iter().map(|noise| noise / typical_noise[cells.star_channel()]).collect(),
            floors,
            feather: places.iter().map(|place| place.map_or(0.0, |place| feather_at(place, field.size))).collect(),
            stars: field.stars.iter().map(on_stack).collect(),
            quality: field.quality(),
            pixel_area: placement.pixel_area(field.size),
        }
    }

    /// At each node, 1 if the frame has data there, and otherwise 0.
    pub(super) fn presence(&self) -> Vec<f32> {
        self.noise.iter().map(|&noise| f32::from(noise > 0.0)).collect()
    }

    /// [`Self::presence`], but 0 where `clear` is.
    pub(super) fn presence_within(&self, clear: &[f32]) -> Vec<f32> {
        self.presence().iter().zip(clear).map(|(present, clear)| present * clear).collect()
    }

    /// The area of a typical star, in proportion, on the stack. It is 0 for a frame without stars.
    pub(super) fn star_area(&self) -> f32 {
        let Quality { fwhm, roundness, .. } = self.quality;
        self.pixel_area * fwhm * fwhm * 4.0 * roundness / (1.0 + roundness).powi(2)
    }
}

fn outline((width, height): (usize, usize)) -> impl Iterator<Item = (f32, f32)> {
    let shares = (0..=OUTLINE_POINTS).map(|step| step as f32 / OUTLINE_POINTS as f32);
    let points = shares.flat_map(|share| [(share, 0.0), (share, 1.0), (0.0, share), (1.0, share)]);
    points.map(move |(x, y)| (x * width as f32 - 0.5, y * height as f32 - 0.5))
}

/// For each cell, whether it has data in every channel and no trail crosses it.
fn usable_cells(Survey { field, cells, lines }: &Survey) -> Vec<bool> {
    // A frame that is burnt out or blank shows no sky, and its lack of noise would give it all the weight.
    if field.stars.is_empty() && cells.typical(cells.star_channel(), |cell| cell.noise) <= MIN_NOISE {
        return vec![false; cells.columns * cells.rows];
    }
    let width = field.size.0 as f32 / cells.columns as f32;
    let height = field.size.1 as f32 / cells.rows as f32;
    let is_usable = |cell: usize| {
        let centre = [((cell % cells.columns) as f32 + 0.5) * width, ((cell / cells.columns) as f32 + 0.5) * height];
        let crosses = |trail: &Trail| {
            let reach = trail.half_width + CELL_REACH * width;
            trail.points.windows(2).any(|piece| squared_distance(centre, piece[0], piece[1]) < reach * reach)
        };
        cells.channels.iter().all(|channel| channel[cell].level != 0.0)
            && !lines.iter().any(|line| crosses(&line.trail))
    };
    (0..cells.columns * cells.rows).map(is_usable).collect()
}

fn floor_of(cells: &[Cell]) -> f32 {
    at_rank(cells.iter().map(|cell| cell.level).filter(|&level| level != 0.0).collect(), FLOOR_RANK)
}

fn feather_at((x, y): (f32, f32), (width, height): (usize, usize)) -> f32 {
    let rise = |share: f32, side: usize| {
        let rise = (share.min(1.0 - share) * side as f32 / (FEATHER_SHARE * width.min(height) as f32)).min(1.0);
        rise * rise * (3.0 - 2.0 * rise)
    };
    (rise(x, width) * rise(y, height)).max(MIN_FEATHER)
}

/// The four cells around a place, with their bilinear weights. In a frame's outer half cell, those extrapolate.
struct Blend([(usize, f32); 4]);

impl Blend {
    /// The place is given as shares of the frame's sides. Gives nothing if one of the cells is not usable.
    fn at((x, y): (f32, f32), cells: &Cells, is_usable: &[bool]) -> Option<Self> {
        let neighbours = |share: f32, count: usize| Between::at(share * count as f32 - 0.5, count).weights();
        let across = neighbours(x, cells.columns);
        let down = neighbours(y, cells.rows);
        let corners: [(usize, f32); 4] = std::array::from_fn(|corner| {
            let (column, column_weight) = across[corner % 2];
            let (row, row_weight) = down[corner / 2];
            (row * cells.columns + column, column_weight * row_weight)
        });
        corners.iter().all(|&(cell, _)| is_usable[cell]).then_some(Self(corners))
    }

    fn level(&self, cells: &[Cell]) -> f32 {
        self.0.iter().map(|&(cell, weight)| weight * cells[cell].level).sum()
    }

    /// The plain mean of a figure over the four cells.
    fn mean(&self, cells: &[Cell], figure: impl Fn(&Cell) -> f32) -> f32 {
        self.0.iter().map(|&(cell, _)| figure(&cells[cell])).sum::<f32>() / 4.0
    }
}
