//! Decides which samples show only sky. They are judged against the surface so far, not against the frame's median, so
//! that the bright side of a gradient is fitted too.

use super::samples::Sample;
use super::{SkyModel, SkySurface};
use rayon::prelude::*;
use starpipe_frame::{Context, Error, Mosaic, Result};
use starpipe_measure::median_and_mad;
use std::collections::BTreeMap;

/// The cost of a spline grows with the cube of its nodes, so more samples than this are pooled.
const MAX_NODES: usize = 700;
/// How often each surface is refitted, if its samples keep changing.
const MAX_REJECTION_ROUNDS: usize = 5;
/// At a tolerance of 1, a sample that is this many of the samples' MADs above the surface is an object, however noisy
/// its pixels are.
const OBJECT_MADS: f64 = 4.0;
/// A sample that is this many of the pixels' MADs below the surface is a shadow, or the rim of a stack.
const SHADOW_MADS: f64 = 6.0;
/// The cells that pool samples grow by this factor until there are few enough.
const CELL_GROWTH: f64 = 1.25;

/// Fits a surface to the samples that show only sky, and gives the number of those. A higher `tolerance` accepts
/// brighter samples.
pub fn fit(
    samples: &[Sample],
    surface: SkySurface,
    tolerance: f64,
    pattern: Option<Mosaic>,
    context: &Context,
) -> Result<(SkyModel, usize)> {
    let rejection =
        Rejection { samples, tolerance, noise: median_and_mad_of(samples.iter().map(|sample| sample.noise)).0 };
    let (median, mad) = median_and_mad_of(samples.iter().map(Sample::brightness));
    let ceiling = median + tolerance * rejection.noise.hypot(mad);
    let darker: Vec<&Sample> = samples.iter().filter(|sample| sample.brightness() as f32 <= ceiling as f32).collect();

    // A spline would follow an object that it has once been given, so stiffer surfaces come first.
    let mut sky = darker.clone();
    for surface in [SkySurface::Polynomial { degree: 1 }, SkySurface::Polynomial { degree: 2 }, surface] {
        for _ in 0..MAX_REJECTION_ROUNDS {
            context.check()?;
            let Some(better) = rejection.accepted_by(&sky, surface) else { break };
            sky = better;
        }
    }

    let mut model = SkyModel { pattern, ..pooled_model(&sky, surface) };
    // The mean level stays in the image. It is made grey, except in a raw mosaic.
    let mean = |plane: usize| darker.iter().map(|sample| sample.levels[plane]).sum::<f64>() / darker.len() as f64;
    let means: Vec<f64> = (0..model.excess.len()).map(mean).collect();
    let grey = means.iter().sum::<f64>() / means.len() as f64;
    for (excess, &own) in model.excess.iter_mut().zip(&means) {
        let level = if model.pattern.is_some() { own } else { grey };
        excess.iter_mut().for_each(|value| *value -= level);
    }
    model.spline().map_err(|error| Error::Invalid(format!("too few background samples: {error}")))?;
    Ok((model, sky.len()))
}

/// All the samples, and what is needed to tell sky from objects among them.
struct Rejection<'a> {
    samples: &'a [Sample],
    tolerance: f64,
    /// The median of the samples' noise.
    noise: f64,
}

impl<'a> Rejection<'a> {
    /// The samples that agree with a surface fitted to `sky`. Gives `None` if the fit fails or they are `sky` again.
    fn accepted_by(&self, sky: &[&Sample], surface: SkySurface) -> Option<Vec<&'a Sample>> {
        let spline = pooled_model(sky, surface).spline().ok()?;
        let residual_of = |sample: &Sample| {
            sample.brightness() - spline.at(sample.place).iter().sum::<f64>() / sample.levels.len() as f64
        };
        let residuals: Vec<f64> = self.samples.par_iter().map(residual_of).collect();
        let (median, mad) = median_and_mad_of(residuals.iter().copied());
        let pixel_mad = self.noise.hypot(mad);
        // Without noise, rounding alone must not decide.
        let slack = f64::from(f32::EPSILON);
        let allowed = -SHADOW_MADS * pixel_mad - slack..=self.tolerance * pixel_mad.min(OBJECT_MADS * mad) + slack;
        let agreeing =
            self.samples.iter().zip(residuals).filter(|(_, residual)| allowed.contains(&(residual - median)));
        let agreeing: Vec<&Sample> = agreeing.map(|(sample, _)| sample).collect();
        (!agreeing.iter().map(|sample| sample.place).eq(sky.iter().map(|sample| sample.place))).then_some(agreeing)
    }
}

fn median_and_mad_of(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (median, mad) = median_and_mad(&mut values.map(|value| value as f32).collect::<Vec<_>>());
    (median.into(), mad.into())
}

/// A node for each sample or, where they are too many, for those in each cell of a coarser grid.
fn pooled_model(samples: &[&Sample], surface: SkySurface) -> SkyModel {
    let in_cells = |side: f64| {
        let mut cells = BTreeMap::<_, Vec<&Sample>>::new();
        for sample in samples {
            cells.entry(sample.place.map(|place| (place / side) as usize)).or_default().push(sample);
        }
        cells
    };
    let sides = std::iter::successors(Some(1.0), |side| Some(side * CELL_GROWTH));
    let cells = sides.map(in_cells).find(|cells| cells.len() <= MAX_NODES).unwrap_or_default();
    let means = |of: &dyn Fn(&Sample) -> f64| -> Vec<f64> {
        cells.values().map(|cell| cell.iter().map(|sample| of(sample)).sum::<f64>() / cell.len() as f64).collect()
    };
    let xs = means(&|sample| sample.place[0]);
    let ys = means(&|sample| sample.place[1]);
    let planes = samples.first().map_or(0, |sample| sample.levels.len());
    SkyModel {
        surface,
        nodes: xs.into_iter().zip(ys).map(Into::into).collect(),
        weights: cells.values().map(|cell| cell.len() as f64).collect(),
        excess: (0..planes).map(|plane| means(&|sample| sample.levels[plane])).collect(),
        pattern: None,
    }
}
