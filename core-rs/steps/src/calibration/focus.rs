//! The phase-detection pixels of X-Trans sensors. Cameras amplify them, which shows in darks and biases as a
//! rectangle with a regular pattern. Both are measured, so no table of cameras is needed.

use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut};
use starpipe_measure::{MAD_TO_SIGMA, median_and_mad, scan_rows};
use std::ops::Range;
use ts_rs::TS;

/// The pattern repeats over this many pixels, across and down.
const PERIOD: usize = 12;
/// A site this many sigmas from the others holds focus pixels, and a pixel this many MADs from its site's median is
/// hot.
const OUTLIER_SIGMAS: f32 = 6.0;
/// The smallest frame to search. Its central quarter then holds 16 pixels of each site.
const MIN_SIDE_PIXELS: usize = 16 * PERIOD;
/// A smaller excess, as a fraction of full scale, is rounding error.
const MIN_EXCESS: f32 = 1e-7;
/// One step of 16-bit data. Integer data can have a MAD of 0, so at least this much spread is assumed.
const ONE_ADU: f32 = 1.0 / 65535.0;

/// Where a sensor's focus pixels are, and how much brighter they read.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
pub struct FocusPixels {
    /// The columns of the rectangle that has focus pixels.
    columns: Range<usize>,
    /// The rows of that rectangle.
    rows: Range<usize>,
    /// Their positions within the pattern, each as `row * PERIOD + column`.
    sites: Vec<usize>,
    /// How much they exceed the other pixels, as a fraction of full scale.
    excess: f32,
}

impl FocusPixels {
    /// Compares each site of the pattern in the middle of a dark or bias with the same site in a corner, which has no
    /// focus pixels. Gives `None` if no site stands out.
    pub fn find(frame: &dyn Frame, context: &Context) -> Result<Option<Self>> {
        let Shape { width, height, .. } = frame.shape();
        if width.min(height) < MIN_SIDE_PIXELS {
            return Err(Error::Invalid("the image is too small to find focus pixels in".into()));
        }
        let middle = |side: usize| side * 3 / 8..side * 5 / 8;
        let corner = Origin { x: middle(width).start, y: middle(height).start, channel: 0 };
        let shape = Shape { width: middle(width).len(), height: middle(height).len(), channels: 1 };
        let (mut excesses, (level, range)) = site_means(frame, corner, shape)?;
        let (outside, _) = site_means(frame, Origin::default(), Shape { height: height / 8, ..shape })?;
        excesses.iter_mut().zip(outside).for_each(|(mean, outside)| *mean -= outside);
        let (median_excess, mad) = median_and_mad(&mut excesses.clone());
        let limit = (OUTLIER_SIGMAS * MAD_TO_SIGMA * mad).max(MIN_EXCESS);
        let sites: Vec<usize> =
            (0..excesses.len()).filter(|&site| (excesses[site] - median_excess).abs() > limit).collect();
        if sites.is_empty() {
            return Ok(None);
        }
        let excess = sites.iter().map(|&site| excesses[site] - median_excess).sum::<f32>() / sites.len() as f32;

        // To find the rectangle, each pixel at such a site votes for its row and its column. The vote is positive if
        // it exceeds an ordinary neighbour by more than half the excess.
        let is_site: Vec<bool> = (0..PERIOD * PERIOD).map(|site| sites.contains(&site)).collect();
        let start = || [vec![0.0; width], vec![0.0; height]];
        let parts = scan_rows(frame, context, start, |[columns, rows], _, y, row| {
            let is_site = &is_site[y % PERIOD * PERIOD..][..PERIOD];
            for x in (0..width).filter(|x| is_site[x % PERIOD]) {
                let Some(ordinary) = (1..PERIOD).map(|step| (x + step) % width).find(|x| !is_site[x % PERIOD]) else {
                    continue;
                };
                let [own, ordinary] =
                    [row[x], row[ordinary]].map(|value| value.clamp(level - range, level + range + excess.abs()));
                let vote = f64::from((own - ordinary) / excess - 0.5);
                columns[x] += if middle(height).contains(&y) { vote } else { 0.0 };
                rows[y] += if middle(width).contains(&x) { vote } else { 0.0 };
            }
        })?;
        let [columns, rows] = [0, 1].map(|axis| {
            let votes: Vec<f64> =
                (0..parts[0][axis].len()).map(|at| parts.iter().map(|part| part[axis][at]).sum()).collect();
            let half = votes.len() / 2;
            half - best_prefix_length(votes[..half].iter().rev())..half + best_prefix_length(votes[half..].iter())
        });
        Ok(Some(Self { columns, rows, sites, excess }))
    }
}

/// The mean of each site of the pattern, with hot pixels clipped. Also gives the median of all pixels, and how far
/// from it a pixel may lie before it counts as hot.
fn site_means(frame: &dyn Frame, origin: Origin, shape: Shape) -> Result<(Vec<f32>, (f32, f32))> {
    let pixels = read(frame, origin, shape)?;
    let mut by_site = vec![Vec::new(); PERIOD * PERIOD];
    for y in 0..shape.height {
        for (x, &value) in pixels.view().row(0, y).iter().enumerate() {
            by_site[(origin.y + y) % PERIOD * PERIOD + (origin.x + x) % PERIOD].push(value);
        }
    }

    let bounds = |values: &mut [f32]| {
        let (median, mad) = median_and_mad(values);
        (median, OUTLIER_SIGMAS * mad.max(ONE_ADU))
    };
    let overall = bounds(&mut by_site.concat());
    let mean = |values: &Vec<f32>| {
        let (level, range) = bounds(&mut values.clone());
        (values.iter().map(|value| f64::from(value.clamp(level - range, level + range))).sum::<f64>()
            / values.len() as f64) as f32
    };
    Ok((by_site.iter().map(mean).collect(), overall))
}

/// The number of leading votes that has the largest sum.
fn best_prefix_length<'a>(votes: impl Iterator<Item = &'a f64>) -> usize {
    let mut sum = 0.0;
    let mut best_sum = 0.0;
    let mut best_length = 0;
    for (index, vote) in votes.enumerate() {
        sum += vote;
        if sum > best_sum {
            best_sum = sum;
            best_length = index + 1;
        }
    }
    best_length
}

/// A frame from which the excess of its focus pixels is subtracted.
pub struct WithoutFocusPixels(pub SharedFrame, pub FocusPixels);

impl Frame for WithoutFocusPixels {
    fn shape(&self) -> Shape {
        self.0.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.0.fill(origin, out)?;
        let FocusPixels { columns, rows, sites, excess } = &self.1;
        for y in (0..out.shape().height).filter(|y| rows.contains(&(origin.y + y))) {
            let row = out.row_mut(0, y);
            for site in sites.iter().filter(|&site| site / PERIOD == (origin.y + y) % PERIOD) {
                let first = (site + PERIOD - origin.x % PERIOD) % PERIOD;
                (first..row.len())
                    .step_by(PERIOD)
                    .filter(|x| columns.contains(&(origin.x + x)))
                    .for_each(|x| row[x] -= excess);
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.0.overhead()
    }
}
