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
const SIGMAS: f32 = 6.0;

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
pub struct FocusPixels {
    columns: Range<usize>,
    rows: Range<usize>,
    /// Each is a row of the period times its length, plus a column.
    sites: Vec<usize>,
    excess: f32,
}

impl FocusPixels {
    pub fn find(frame: &dyn Frame, context: &Context) -> Result<Option<Self>> {
        let Shape { width, height, .. } = frame.shape();
        if width.min(height) < 16 * PERIOD {
            return Err(Error::Invalid("the image is too small to find focus pixels in".into()));
        }
        let middle = |side: usize| side * 3 / 8..side * 5 / 8;
        let corner = Origin { x: middle(width).start, y: middle(height).start, channel: 0 };
        let shape = Shape { width: middle(width).len(), height: middle(height).len(), channels: 1 };
        let (centre, (level, range)) = site_means(frame, corner, shape)?;
        let (mut excesses, (outside, _)) =
            (centre, site_means(frame, Origin::default(), Shape { height: height / 8, ..shape })?);
        excesses.iter_mut().zip(outside).for_each(|(mean, outside)| *mean -= outside);
        let (usual, mad) = median_and_mad(&mut excesses.clone());
        let limit = (SIGMAS * MAD_TO_SIGMA * mad).max(1e-7);
        let sites: Vec<usize> = (0..excesses.len()).filter(|&site| (excesses[site] - usual).abs() > limit).collect();
        if sites.is_empty() {
            return Ok(None);
        }
        let excess = sites.iter().map(|&site| excesses[site] - usual).sum::<f32>() / sites.len() as f32;

        // Each site votes for its row and column: by how much nearer it is to the excess than to its neighbour.
        let is_site: Vec<bool> = (0..PERIOD * PERIOD).map(|site| sites.contains(&site)).collect();
        let start = || [vec![0.0; width], vec![0.0; height]];
        let parts = scan_rows(frame, context, start, |[columns, rows], _, y, row| {
            let is_site = &is_site[y % PERIOD * PERIOD..][..PERIOD];
            for x in (0..width).filter(|x| is_site[x % PERIOD]) {
                let Some(plain) = (1..PERIOD).map(|step| (x + step) % width).find(|x| !is_site[x % PERIOD]) else {
                    continue;
                };
                let [own, plain] =
                    [row[x], row[plain]].map(|value| value.clamp(level - range, level + range + excess.abs()));
                let vote = f64::from((own - plain) / excess - 0.5);
                columns[x] += if middle(height).contains(&y) { vote } else { 0.0 };
                rows[y] += if middle(width).contains(&x) { vote } else { 0.0 };
            }
        })?;
        let [columns, rows] = [0, 1].map(|axis| {
            let votes: Vec<f64> =
                (0..parts[0][axis].len()).map(|at| parts.iter().map(|part| part[axis][at]).sum()).collect();
            let half = votes.len() / 2;
            half - best_length(votes[..half].iter().rev())..half + best_length(votes[half..].iter())
        });
        Ok(Some(Self { columns, rows, sites, excess }))
    }
}

/// The mean at each site of the period, with hot pixels held to the level and range that it also gives.
fn site_means(frame: &dyn Frame, origin: Origin, shape: Shape) -> Result<(Vec<f32>, (f32, f32))> {
    let pixels = read(frame, origin, shape)?;
    let mut by_site = vec![Vec::new(); PERIOD * PERIOD];
    for y in 0..shape.height {
        for (x, &value) in pixels.view().row(0, y).iter().enumerate() {
            by_site[(origin.y + y) % PERIOD * PERIOD + (origin.x + x) % PERIOD].push(value);
        }
    }
    // A 16-bit step is allowed for, as integer data may have no deviation from its median at all.
    let bounds = |values: &mut [f32]| {
        let (median, mad) = median_and_mad(values);
        (median, SIGMAS * mad.max(1.0 / 65535.0))
    };
    let overall = bounds(&mut by_site.concat());
    let mean = |values: &Vec<f32>| {
        let (level, range) = bounds(&mut values.clone());
        (values.iter().map(|value| f64::from(value.clamp(level - range, level + range))).sum::<f64>()
            / values.len() as f64) as f32
    };
    Ok((by_site.iter().map(mean).collect(), overall))
}

/// How many of the first votes have the largest sum.
fn best_length<'a>(votes: impl Iterator<Item = &'a f64>) -> usize {
    let (mut sum, mut best) = (0.0, (0.0, 0));
    for (index, vote) in votes.enumerate() {
        sum += vote;
        best = if sum > best.0 { (sum, index + 1) } else { best };
    }
    best.1
}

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
