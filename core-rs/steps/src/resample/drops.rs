//! What the drop of a source pixel gives to an output pixel (Fruchter and Hook 2002).

use serde::{Deserialize, Serialize};
use std::f64::consts::PI;
use ts_rs::TS;

/// Positions are rounded to this many steps a pixel.
const STEPS_PER_PIXEL: usize = 32;
/// Two more phases lie just after and just before a pixel's centre: a sliver of a drop must not round to none.
pub const PHASES: usize = STEPS_PER_PIXEL + 2;
/// Shares below this fraction of the peak are left out, unless the drop has tails.
const NEGLIGIBLE_SHARE: f32 = 1e-5;
/// The faintest share of a tail. Multiplied by a pixel's value, it is still a normal `f32`.
const MIN_TAIL_SHARE: f32 = 1e-25;
/// A Gaussian drop ends this many sigmas from its centre, or with its tails one output pixel further.
const GAUSSIAN_RADIUS_SIGMAS: f64 = 2.5;
/// However narrow a Gaussian drop is, it reaches this many output pixels before its tails begin.
const MIN_GAUSSIAN_RADIUS: f64 = 1.2;
const FWHM_IN_SIGMAS: f64 = 2.354_82;
/// With negative lobes, a pixel has data only if its weight exceeds the largest weight divided by this.
const MIN_SIGNED_WEIGHT_DIVISOR: f32 = 100.0;
/// A side of a polygon that spans fewer pixels than this along x has no area under it.
const MIN_SIDE_WIDTH: f64 = 1e-9;
/// A side that rises by fewer pixels than this is taken as horizontal, to avoid dividing by its rise.
const MIN_SIDE_RISE: f64 = 1e-6;

type Point = [f64; 2];

/// The drizzle kernel: how a source pixel is spread over the output.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum DropShape {
    /// All of a pixel goes where its centre lands.
    Point,
    /// A square that does not turn with the frame.
    Turbo,
    /// A square that turns with the frame, shared by exact area.
    Square,
    /// A Gaussian whose FWHM is the drop's width.
    Gaussian,
    /// A windowed sinc of two lobes.
    Lanczos2,
    /// A windowed sinc of three lobes.
    Lanczos3,
}

/// The shape and size of the drops.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct Drops {
    /// The kernel.
    pub shape: DropShape,
    /// A drop's width, in source pixels.
    pub fraction: f64,
    /// Whether a Gaussian or Lanczos drop keeps its faint tails, as in Siril. They fill the gaps between small drops.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub tails: Option<bool>,
}

/// A source pixel that contributes to an output pixel.
#[derive(Clone, Copy)]
pub struct Tap {
    /// The column, counted from the pixel at or before the output pixel's centre.
    pub column: i16,
    /// The row, counted in the same way.
    pub row: i16,
    /// The weight, as a fraction of the kernel's peak.
    pub share: f32,
}

/// The taps for each phase, which is the position of an output pixel's centre within a source pixel.
pub struct Taps {
    /// The taps of every phase, one phase after another.
    pub all: Vec<Tap>,
    /// The index at which each phase's taps begin, row of phases by row, and then the total.
    pub starts: Vec<u32>,
    /// No tap is further away than this many source pixels.
    pub reach: usize,
    /// The largest sum of one phase's shares.
    pub max_weight: f32,
    /// A pixel of less weight has no data. Shares of both signs can cancel, and leave only noise.
    pub min_weight: f32,
    /// Whether a pixel of less weight has data all the same, if its shares do not cancel.
    pub signed_tails: bool,
}

/// Splits a position above -1 into the pixel at or before it, and the phase within that pixel.
pub fn locate(position: f32) -> (i32, usize) {
    let pixel = (position + 1.0) as i32 - 1;
    let offset = position - pixel as f32;
    (pixel, ((offset * STEPS_PER_PIXEL as f32 + 0.5) as i32 + i32::from(offset > 0.0)) as usize)
}

/// The distance, in pixels, that a phase stands for.
fn offset_of(phase: usize) -> f64 {
    let sliver = 0.25 / STEPS_PER_PIXEL as f64;
    if phase == 0 { 0.0 } else { ((phase - 1) as f64 / STEPS_PER_PIXEL as f64).clamp(sliver, 1.0 - sliver) }
}

impl Drops {
    /// Tabulates the kernel. `steps` are the sides of an output pixel, in source pixels.
    pub fn taps(self, steps: [Point; 2]) -> Taps {
        let radius = self.radius(steps);
        let reach = radius.ceil() as i16;
        let signed_tails = self.has_tails() && !matches!(self.shape, DropShape::Gaussian);
        let mut taps = Taps {
            all: Vec::new(),
            starts: vec![0],
            reach: reach as usize + 1,
            max_weight: 0.0,
            min_weight: 0.0,
            signed_tails,
        };
        let peak = self.share([0.0, 0.0], steps);
        let negligible = if self.has_tails() { MIN_TAIL_SHARE } else { NEGLIGIBLE_SHARE };
        for phase in 0..PHASES * PHASES {
            let [x, y] = [phase % PHASES, phase / PHASES].map(offset_of);
            let mut total = 0.0;
            for (row, column) in (-reach..=reach).flat_map(|row| (-reach..=reach).map(move |column| (row, column))) {
                let offset = [x - f64::from(column), y - f64::from(row)];
                let near = offset[0].abs().max(offset[1].abs()) <= radius;
                let share = if near { (self.share(offset, steps) / peak) as f32 } else { 0.0 };
                if share.abs() > negligible {
                    taps.all.push(Tap { column, row, share });
                    total += share;
                }
            }
            taps.starts.push(taps.all.len() as u32);
            taps.max_weight = taps.max_weight.max(total);
        }
        if taps.all.iter().any(|tap| tap.share < 0.0) {
            taps.min_weight = taps.max_weight / MIN_SIGNED_WEIGHT_DIVISOR;
        }
        taps
    }

    fn has_tails(self) -> bool {
        matches!(self.shape, DropShape::Gaussian | DropShape::Lanczos2 | DropShape::Lanczos3)
            && self.tails == Some(true)
    }

    /// How far from an output pixel's centre a drop's can lie, along either axis of the source.
    fn radius(self, [across, down]: [Point; 2]) -> f64 {
        let half_pixel = (across[0].abs() + down[0].abs()).max(across[1].abs() + down[1].abs()) / 2.0;
        let rotated_half_width = half_pixel / across[0].hypot(across[1]);
        match self.shape {
            DropShape::Point => half_pixel,
            DropShape::Square => half_pixel + self.fraction / 2.0,
            DropShape::Turbo => half_pixel + self.fraction * rotated_half_width,
            DropShape::Gaussian if self.has_tails() => {
                let output_pixel = across[0].hypot(across[1]);
                let core =
                    (GAUSSIAN_RADIUS_SIGMAS * self.fraction / FWHM_IN_SIGMAS).max(MIN_GAUSSIAN_RADIUS * output_pixel);
                (core + output_pixel) * 2.0 * rotated_half_width
            }
            DropShape::Gaussian => {
                (GAUSSIAN_RADIUS_SIGMAS * self.fraction / FWHM_IN_SIGMAS).max(MIN_GAUSSIAN_RADIUS * half_pixel)
                    * 2.0
                    * rotated_half_width
            }
            DropShape::Lanczos2 => 4.0 * self.fraction * rotated_half_width,
            DropShape::Lanczos3 => 6.0 * self.fraction * rotated_half_width,
        }
    }

    /// The unnormalised weight of a drop in an output pixel. `offset` leads from the drop's centre to the pixel's,
    /// and `across` and `down` are the pixel's sides, all in source pixels.
    fn share(self, offset: Point, [across, down]: [Point; 2]) -> f64 {
        let area = across[0] * down[1] - across[1] * down[0];
        let in_output = [offset[0] * down[1] - offset[1] * down[0], across[0] * offset[1] - across[1] * offset[0]];
        let in_output = in_output.map(|part| part / area);
        let width = self.fraction / area.abs().sqrt();
        let separably = |profile: &dyn Fn(f64) -> f64| profile(in_output[0]) * profile(in_output[1]);
        match self.shape {
            DropShape::Point => separably(&|at| f64::from(at > -0.5 && at <= 0.5)),
            DropShape::Turbo => separably(&|at| ((at + 0.5).min(width / 2.0) - (at - 0.5).max(-width / 2.0)).max(0.0)),
            DropShape::Gaussian => separably(&|at| (-0.5 * (at * FWHM_IN_SIGMAS / width).powi(2)).exp()),
            DropShape::Lanczos2 => separably(&|at| lanczos(at / width, 2.0)),
            DropShape::Lanczos3 => separably(&|at| lanczos(at / width, 3.0)),
            DropShape::Square => {
                let corner = |[x, y]: Point| [0, 1].map(|axis| offset[axis] + x * across[axis] + y * down[axis]);
                area_within([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]].map(corner), self.fraction / 2.0)
            }
        }
    }
}

fn lanczos(x: f64, lobes: f64) -> f64 {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    if x.abs() < lobes { sinc(x) * sinc(x / lobes) } else { 0.0 }
}

/// The area of a quadrilateral inside the square that reaches `half` from the origin. It is the signed sum of the
/// areas under its sides.
fn area_within(corners: [Point; 4], half: f64) -> f64 {
    let area_under_side = |index: usize| {
        let [x, y] = corners[index];
        let [next_x, next_y] = corners[(index + 1) % 4];
        let from = x.clamp(-half, half);
        let to = next_x.clamp(-half, half);
        if (to - from).abs() < MIN_SIDE_WIDTH {
            return 0.0;
        }
        let [start, end] = [from, to].map(|at| y + (next_y - y) * (at - x) / (next_x - x));
        // The integral of a height that is clamped to the square.
        let integral = |height: f64| height.clamp(-half, half) * (height - height.clamp(-half, half) / 2.0);
        let is_horizontal = (end - start).abs() < MIN_SIDE_RISE;
        (to - from)
            * if is_horizontal { start.clamp(-half, half) } else { (integral(end) - integral(start)) / (end - start) }
    };
    (0..4).map(area_under_side).sum::<f64>().abs()
}
