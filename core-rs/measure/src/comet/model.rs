//! A picture of a comet alone, without noise and 0 away from the comet.
//!
//! It is made from a *residual*: the stack, aligned on the comet, of the frames less a stack on the stars. That star
//! stack holds whatever the previous model missed, smeared along the comet's way, and aligning on the comet smears it
//! again. So with `K` for both smearings, `residual = comet - K (comet - previous)`. The wide coma overlaps itself from
//! frame to frame, and nearly vanishes from the residual. Iterating this equation on a binned plane brings it back,
//! with the knowledge that a comet is nowhere darker than the sky, and no brighter than it need be.

use super::denoise::{denoised, enlarged_at};
use crate::median_of;
use crate::stars::plane::Plane;
use crate::trails::Point;
use rayon::prelude::*;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Channel, Context, Error, Result, SharedFrame, ledger};
use std::collections::BTreeMap;

/// The comet's way spans up to this many cells of the binned plane. Finer detail does not overlap itself much.
const CELLS_ALONG_WAY: f32 = 24.0;
/// The binned plane's longer side has at most this many cells, and its shorter side at least this many.
const MAX_CELLS: usize = 600;
const MIN_CELLS: usize = 4;
/// Each iteration brings back a wider part of the coma. This many reach about five times the comet's way.
const FIRST_ITERATIONS: usize = 40;
/// A model is only corrected, as the residual that it leads to already has the coma.
const LATER_ITERATIONS: usize = 6;
/// The comet is what hangs together with its head, above this many sigmas of the smooth residual.
const OUTLINE_SIGMAS: f32 = 1.0;
/// The model fades out around that outline, by a Gaussian of this many cells.
const FADE_CELLS: f32 = 2.0;
/// About this many pixels give the sky's level.
const SKY_SAMPLES: usize = 100_000;
/// The planes of the frame's size that are held at once, beside the result.
const WORKING_PLANES: usize = 7;

/// What a model is made from. The frames have one shape.
pub struct Evidence<'a> {
    pub residual: SharedFrame,
    /// The model that was taken out of the frames for the star stack, if any.
    pub previous: Option<SharedFrame>,
    /// Where the comet is in each frame, from its place in the residual.
    pub shifts: &'a [Point],
    /// The comet's place in the residual. Without it, the comet is the brightest thing there.
    pub head: Option<Point>,
}

/// The model, and the place of its head.
pub fn build(evidence: &Evidence, context: &Context) -> Result<(Image, Point)> {
    let shape = evidence.residual.shape();
    if shape.width.min(shape.height) < MIN_CELLS {
        return Err(Error::Invalid(format!("an image of {shape} is too small to show a comet")));
    }
    let _planes = ledger::reserve(WORKING_PLANES * shape.width * shape.height * size_of::<f32>())?;
    let mut model = image::uninitialised(shape)?;
    let mut head = evidence.head;
    // Green comes first, as it shows a comet best.
    for channel in (0..shape.channels).map(|index| (index + 1) % shape.channels) {
        let load = |frame: &SharedFrame| -> Result<Plane> {
            Ok(Plane::of(&image::collect(&Channel::new(frame.clone(), channel)?, context)?))
        };
        let previous = evidence.previous.as_ref().map(load).transpose()?;
        let plane = model_channel(load(&evidence.residual)?, previous, evidence.shifts, &mut head, context)?;
        for (y, row) in plane.pixels.chunks_exact(shape.width).enumerate() {
            model.view_mut().row_mut(channel, y).copy_from_slice(row);
        }
    }
    Ok((model, head.unwrap_or_default()))
}

/// The median of the pixels that have data.
pub(super) fn sky_level(plane: &Plane) -> f32 {
    let samples = plane.pixels.iter().step_by((plane.pixels.len() / SKY_SAMPLES) | 1);
    median_of(&mut samples.copied().filter(|&value| value != 0.0).collect::<Vec<_>>())
}

fn sky_beside(residual: &Plane, comet: &Plane) -> f32 {
    sky_level(&residual.like(|x, y| if residual.at(x, y) == 0.0 { 0.0 } else { residual.at(x, y) - comet.at(x, y) }))
}

fn model_channel(
    mut residual: Plane,
    previous: Option<Plane>,
    shifts: &[Point],
    head: &mut Option<Point>,
    context: &Context,
) -> Result<Plane> {
    let bin = choose_bin(&residual, shifts);
    let iterations = if previous.is_some() { LATER_ITERATIONS } else { FIRST_ITERATIONS };
    // The iterations multiply any error in the sky, so the comet's faint outskirts must not raise it.
    let sky = previous.as_ref().map_or_else(|| sky_level(&residual), |previous| sky_beside(&residual, previous));
    let previous = previous.map(|plane| binned(&plane, bin));
    residual.pixels.iter_mut().filter(|value| **value != 0.0).for_each(|value| *value -= sky);
    let smooth = denoised(&residual);
    let coarse = binned(&smooth, bin);
    let noise = coarse.noise(&binned(&residual, bin));
    let previous = previous.unwrap_or_else(|| coarse.like(|_, _| 0.0));

    let way = Smear::along(shifts, bin);
    let mut lost = coarse.like(|_, _| 0.0);
    let mut comet = coarse.like(|_, _| 0.0);
    for _ in 0..iterations {
        comet = coarse.like(|x, y| (coarse.at(x, y) + lost.at(x, y) - noise).max(0.0));
        lost = way.apply(&way.apply(&comet.minus(&previous), 1), -1);
        context.check()?;
    }
    let head = *head.get_or_insert_with(|| brightest(&comet).map(|cell| (cell as f32 + 0.5) * bin as f32 - 0.5));
    let inside = connected(&comet, head.map(|pixel| (pixel / bin as f32) as usize), OUTLINE_SIGMAS * noise);
    let fade = inside.blurred(FADE_CELLS);
    Ok(smooth.like(|x, y| {
        let light = smooth.at(x, y) + enlarged_at(&lost, bin, x, y) - noise;
        light.max(0.0) * (2.0 * enlarged_at(&fade, bin, x, y)).min(1.0)
    }))
}

fn choose_bin(plane: &Plane, shifts: &[Point]) -> usize {
    let way = 2.0 * shifts.iter().map(|shift| shift[0].hypot(shift[1])).fold(0.0, f32::max);
    let wanted = ((way / CELLS_ALONG_WAY) as usize).max(plane.width.max(plane.height).div_ceil(MAX_CELLS));
    wanted.min(plane.width.min(plane.height) / MIN_CELLS)
}

fn binned(plane: &Plane, bin: usize) -> Plane {
    Plane::from_fn(plane.width / bin, plane.height / bin, |x, y| {
        let row_sum = |row: usize| plane.pixels[row * plane.width + x * bin..][..bin].iter().sum::<f32>();
        (y * bin..(y + 1) * bin).map(row_sum).sum::<f32>() / (bin * bin) as f32
    })
}

/// The mean of a plane over the comet's places: a weight for each shift by whole cells.
struct Smear(BTreeMap<[isize; 2], f32>);

impl Smear {
    fn along(shifts: &[Point], bin: usize) -> Self {
        let mut weights = BTreeMap::new();
        for shift in shifts {
            let cells = shift.map(|pixels| pixels / bin as f32);
            for corner in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
                let whole = [0, 1].map(|axis| cells[axis].floor() + corner[axis]);
                let share = (1.0 - (whole[0] - cells[0]).abs()) * (1.0 - (whole[1] - cells[1]).abs());
                *weights.entry(whole.map(|cells| cells as isize)).or_default() += share / shifts.len() as f32;
            }
        }
        Self(weights)
    }

    /// `direction` is 1 for the way as the stars see it, and -1 for the reverse.
    fn apply(&self, plane: &Plane, direction: isize) -> Plane {
        let mut pixels = vec![0.0; plane.pixels.len()];
        pixels.par_chunks_mut(plane.width).enumerate().for_each(|(y, out)| {
            for (shift, weight) in &self.0 {
                let [right, down] = shift.map(|cells| cells.saturating_mul(direction));
                let Some(row) = y.checked_add_signed(-down).filter(|&row| row < plane.height) else { continue };
                let from = &plane.pixels[row * plane.width..][..plane.width];
                let columns = |cells: isize| (cells.max(0) as usize).min(plane.width);
                let pairs = out[columns(right)..].iter_mut().zip(&from[columns(-right)..]);
                pairs.for_each(|(sum, value)| *sum += weight * value);
            }
        });
        Plane { pixels, ..*plane }
    }
}

fn brightest(plane: &Plane) -> [usize; 2] {
    let smooth = plane.blurred(FADE_CELLS).pixels;
    let index = (0..smooth.len()).max_by(|&a, &b| smooth[a].total_cmp(&smooth[b])).unwrap_or(0);
    [index % plane.width, index / plane.width]
}

/// 1 in and beside the cells above `level` that can be reached from around `start`, and 0 elsewhere.
fn connected(plane: &Plane, start: [usize; 2], level: f32) -> Plane {
    let mut inside = plane.like(|_, _| 0.0);
    let mut pending = vec![start];
    while let Some([x, y]) = pending.pop() {
        for row in y.saturating_sub(1)..y.saturating_add(2).min(plane.height) {
            for column in x.saturating_sub(1)..x.saturating_add(2).min(plane.width) {
                let is_new = std::mem::replace(&mut inside.pixels[row * plane.width + column], 1.0) == 0.0;
                pending.extend((is_new && plane.at(column, row) > level).then_some([column, row]));
            }
        }
    }
    inside
}
