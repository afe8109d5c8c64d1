//! What the drop of a source pixel gives to an output pixel (Fruchter and Hook 2002).

use serde::{Deserialize, Serialize};
use std::f64::consts::PI;
use ts_rs::TS;

/// Positions are rounded to this many steps a pixel.
const STEPS: usize = 32;
/// Two more phases lie just after and just before a pixel's centre: a sliver of a drop must not round to none.
pub const PHASES: usize = STEPS + 2;
const NEGLIGIBLE: f32 = 1e-5;
/// Times a pixel's value, a share this small is still a normal `f32`.
const FAINTEST_TAIL: f32 = 1e-25;
/// A Gaussian drop ends this many sigmas from its centre, or with its tails one output pixel further.
const SIGMAS: f64 = 2.5;
/// But it reaches at least this many output pixels before its tails begin.
const LEAST_GAUSSIAN_REACH: f64 = 1.2;
const FWHM_IN_SIGMAS: f64 = 2.354_82;

type Point = [f64; 2];

#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum DropShape {
    /// All of a pixel goes where its centre lands.
    Point,
    /// A square that does not turn with the frame.
    Turbo,
    Square,
    Gaussian,
    Lanczos2,
    Lanczos3,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
pub struct Drops {
    pub shape: DropShape,
    /// A drop's width, in source pixels.
    pub fraction: f64,
    /// Whether a Gaussian or Lanczos drop keeps its faint tails, as in Siril. They fill the gaps between small drops.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub tails: Option<bool>,
}

/// A source pixel, by its column and row from the one before the position, with its share.
#[derive(Clone, Copy)]
pub struct Tap {
    pub column: i16,
    pub row: i16,
    pub share: f32,
}

/// The taps for each phase of an output pixel's centre in the source.
pub struct Taps {
    pub all: Vec<Tap>,
    /// Where each phase's taps begin, by rows of phases, and where the last end.
    pub starts: Vec<u32>,
    pub reach: usize,
    /// The largest sum of one phase's shares.
    pub most: f32,
    /// A pixel of less weight has no data. Shares of both signs can cancel, and leave only noise.
    pub least: f32,
    /// Whether a pixel of less weight has data all the same, if its shares do not cancel.
    pub signed_tails: bool,
}

/// The pixel at or before a position above -1, and the phase after it.
pub fn locate(position: f32) -> (i32, usize) {
    let pixel = (position + 1.0) as i32 - 1;
    let offset = position - pixel as f32;
    (pixel, ((offset * STEPS as f32 + 0.5) as i32 + i32::from(offset > 0.0)) as usize)
}

fn offset_of(phase: usize) -> f64 {
    let sliver = 0.25 / STEPS as f64;
    if phase == 0 { 0.0 } else { ((phase - 1) as f64 / STEPS as f64).clamp(sliver, 1.0 - sliver) }
}

impl Drops {
    /// `steps` are the sides of an output pixel, in the source.
    pub fn taps(self, steps: [Point; 2]) -> Taps {
        let radius = self.radius(steps);
        let reach = radius.ceil() as i16;
        let signed_tails = self.has_tails() && !matches!(self.shape, DropShape::Gaussian);
        let mut taps =
            Taps { all: Vec::new(), starts: vec![0], reach: reach as usize + 1, most: 0.0, least: 0.0, signed_tails };
        let peak = self.share([0.0, 0.0], steps);
        let negligible = if self.has_tails() { FAINTEST_TAIL } else { NEGLIGIBLE };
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
            taps.most = taps.most.max(total);
        }
        if taps.all.iter().any(|tap| tap.share < 0.0) {
            taps.least = taps.most / 100.0;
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
        let turned = half_pixel / across[0].hypot(across[1]);
        match self.shape {
            DropShape::Point => half_pixel,
            DropShape::Square => half_pixel + self.fraction / 2.0,
            DropShape::Turbo => half_pixel + self.fraction * turned,
            DropShape::Gaussian if self.has_tails() => {
                let output_pixel = across[0].hypot(across[1]);
                let core = (SIGMAS * self.fraction / FWHM_IN_SIGMAS).max(LEAST_GAUSSIAN_REACH * output_pixel);
                (core + output_pixel) * 2.0 * turned
            }
            DropShape::Gaussian => (SIGMAS * self.fraction / FWHM_IN_SIGMAS).max(1.2 * half_pixel) * 2.0 * turned,
            DropShape::Lanczos2 => 4.0 * self.fraction * turned,
            DropShape::Lanczos3 => 6.0 * self.fraction * turned,
        }
    }

    /// `offset` leads from the drop's centre to the output pixel's, in the source.
    fn share(self, offset: Point, [across, down]: [Point; 2]) -> f64 {
        let area = across[0] * down[1] - across[1] * down[0];
        let in_output = [offset[0] * down[1] - offset[1] * down[0], across[0] * offset[1] - across[1] * offset[0]];
        let (in_output, width) = (in_output.map(|part| part / area), self.fraction / area.abs().sqrt());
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

/// The area of a quadrilateral inside the square that reaches `half` from the origin: the sum of what lies under each side.
fn area_within(corners: [Point; 4], half: f64) -> f64 {
    let under = |index: usize| {
        let ([x, y], [next_x, next_y]) = (corners[index], corners[(index + 1) % 4]);
        let (from, to) = (x.clamp(-half, half), next_x.clamp(-half, half));
        if (to - from).abs() < 1e-9 {
            return 0.0;
        }
        let [start, end] = [from, to].map(|at| y + (next_y - y) * (at - x) / (next_x - x));
        // The integral of a height that is clamped to the square.
        let integral = |height: f64| height.clamp(-half, half) * (height - height.clamp(-half, half) / 2.0);
        let level = (end - start).abs() < 1e-6;
        (to - from) * if level { start.clamp(-half, half) } else { (integral(end) - integral(start)) / (end - start) }
    };
    (0..4).map(under).sum::<f64>().abs()
}
