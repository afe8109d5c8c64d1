//! From a star's pixels to its fitted profile.

use super::patch::{Guess, Patch, Region};
use super::solve::{Model, Problem, Solution};
use super::{FitFailure, Fitted, Fitter, Profile, Psf};
use starpipe_frame::{Context, Error, Frame, Origin, Result, read, require_channel};
use starpipe_kernels::stars::profile::parameter::{
    AMPLITUDE, BACKGROUND, COUNT, SHAPE, SHARPNESS, SHEAR, STRETCH, X, Y,
};
use starpipe_kernels::stars::profile::{Family, Samples};
use starpipe_kernels::{Level, TileRef};

/// The range of a free β. At its upper end a Moffat profile is a Gaussian to within 1%.
const MOFFAT_BETAS: (f32, f32) = (0.5, 40.0);
const NARROWEST: f32 = 0.5;
/// A star's fit is meaningless unless its light stands this many sigmas above the residuals.
const LEAST_SIGNIFICANCE: f32 = 3.0;
/// Pixels further than this many FWHMs, or than the least radius, add only other stars to a fit.
const REACH: f32 = 8.0;
const LEAST_RADIUS: f32 = 24.0;
/// A fit cannot be cancelled, so it must stay short.
const LARGEST_RADIUS: f32 = 256.0;

/// Fits the brightest star of a region.
pub fn fit_in(frame: &dyn Frame, channel: usize, region: Region, fitter: &Fitter, context: &Context) -> Result<Fitted> {
    with_pixels(frame, channel, region, |pixels| {
        let guess = Guess::brightest(pixels).ok_or(FitFailure::NoSolution)?;
        let near = Region::around(
            (guess.x, guess.y),
            (REACH * guess.fwhm).clamp(LEAST_RADIUS, LARGEST_RADIUS),
            pixels.shape(),
        );
        let guess = Guess { x: guess.x - near.x as f32, y: guess.y - near.y as f32, ..guess };
        let star = fit(&pixels.crop(near.x, near.y, 0, near.shape()), guess, |_, _| true, fitter, context.level)?;
        Ok(moved(star, near))
    })
}

fn with_pixels(frame: &dyn Frame, channel: usize, region: Region, fit: impl Fn(&TileRef) -> Fitted) -> Result<Fitted> {
    let shape = frame.shape();
    require_channel(frame, channel)?;
    if region.x + region.width > shape.width || region.y + region.height > shape.height {
        return Err(Error::Invalid("the region is not inside the image".into()));
    }
    if region.width.min(region.height) < 3 {
        return Ok(Err(FitFailure::BadParameters));
    }
    let pixels = read(frame, Origin { x: region.x, y: region.y, channel }, region.shape())?;
    Ok(fit(&pixels.view()).map(|star| moved(star, region)))
}

pub(super) fn moved(star: Psf, region: Region) -> Psf {
    Psf { x: star.x + region.x as f32, y: star.y + region.y as f32, ..star }
}

pub(super) fn fit(
    pixels: &TileRef,
    guess: Guess,
    wanted: impl Fn(f32, f32) -> bool,
    fitter: &Fitter,
    level: Level,
) -> Fitted {
    let patch = Patch::new(pixels, guess, wanted)?;
    let radius = pixels.shape().width.min(pixels.shape().height) as f32 / 2.0;
    let attempt = Attempt { patch: &patch, guess, radius, fitter, level };
    let (profile, solution) = match fitter.profile {
        Some(profile) => (profile, attempt.solve(profile, &patch.samples, None)?),
        None => attempt.best(&patch.samples)?,
    };
    let (profile, solution) = match (fitter.full_well.map(|full| attempt.weighted(&solution, full)), fitter.profile) {
        (None, _) => (profile, solution),
        (Some(samples), Some(_)) => (profile, attempt.solve(profile, &samples, Some(solution.model))?),
        (Some(samples), None) => attempt.best(&samples)?,
    };
    let star = attempt.describe(profile, solution);
    let shape = pixels.shape();
    let inside = |position: f32, side: usize| (-0.5..side as f32 - 0.5).contains(&position);
    if !(star.amplitude > 0.0 && inside(star.x, shape.width) && inside(star.y, shape.height)) {
        return Err(FitFailure::NoSolution);
    }
    // A Gaussian's squares add up to half its amplitude times its flux.
    let significant = (star.amplitude * star.flux / 2.0).sqrt() > LEAST_SIGNIFICANCE * star.mad;
    if !(significant && star.minor > NARROWEST && star.major < 2.0 * shape.width.max(shape.height) as f32) {
        return Err(FitFailure::Inaccurate);
    }
    Ok(Psf { signal: signal(pixels, &star, fitter.growth), ..star })
}

impl Fitter {
    /// Half the side of a square that holds a star and some sky.
    pub(super) fn radius_for(&self, fwhm: f32) -> f32 {
        (fwhm * if self.profile == Some(Profile::Gaussian) { 1.75 } else { 3.0 }).ceil().min(LARGEST_RADIUS)
    }

    /// The family of a profile, and the start and the bounds of its shape.
    fn shape_of(&self, profile: Profile) -> (Family, f32, (f32, f32)) {
        match (profile, self.beta) {
            (Profile::Gaussian, _) => (Family::Gaussian, 2.0, (2.0, 2.0)),
            (Profile::Lorentzian, _) => (Family::Moffat, 1.0, (1.0, 1.0)),
            (Profile::Moffat, Some(beta)) => (Family::Moffat, 1.0 / beta, (1.0 / beta, 1.0 / beta)),
            (Profile::Moffat, None) => (Family::Moffat, 0.3, (1.0 / MOFFAT_BETAS.1, 1.0 / MOFFAT_BETAS.0)),
            (Profile::Variable, _) => (Family::Variable, 2.0, (self.shapes.0, self.shapes.1.max(self.shapes.0))),
        }
    }
}

struct Attempt<'a> {
    patch: &'a Patch,
    guess: Guess,
    radius: f32,
    fitter: &'a Fitter,
    level: Level,
}

impl Attempt<'_> {
    fn solve(&self, profile: Profile, samples: &Samples, start: Option<Model>) -> Fitted<Solution> {
        let Self { patch, fitter, level, .. } = *self;
        let (family, shape, shapes) = fitter.shape_of(profile);
        let sharpness = (2.0 / self.guess.fwhm).powi(2);
        let leeway = (fitter.background_leeway * patch.sky.abs() + patch.noise) / patch.height;
        // The star's own wings, at most a Lorentzian's, lift the rim that the sky was taken from.
        let wings = 2.0 / (1.0 + sharpness * self.radius.powi(2));
        let mut bounds = [(f32::MIN, f32::MAX); COUNT];
        (bounds[BACKGROUND], bounds[SHAPE]) = ((-leeway - wings, leeway), shapes);
        if fitter.circular {
            (bounds[STRETCH], bounds[SHEAR]) = ((0.0, 0.0), (0.0, 0.0));
        }
        let mut first = [0.0; COUNT];
        (first[AMPLITUDE], first[SHARPNESS], first[SHAPE]) =
            (if patch.saturated { 1.5 } else { 0.9 }, sharpness, shape);
        Problem { level, family, samples, bounds, tolerance: fitter.tolerance, most_rounds: fitter.most_rounds }
            .solve(start.unwrap_or(first))
    }

    /// By the Bayesian information criterion (Schwarz 1978): a free shape must earn its place.
    fn best(&self, samples: &Samples) -> Fitted<(Profile, Solution)> {
        let count = self.patch.count as f32;
        let cost = |(profile, solution): &(Profile, Solution)| {
            let (low, high) = self.fitter.shape_of(*profile).2;
            count * solution.squares.ln() + if low < high { count.ln() } else { 0.0 }
        };
        let attempts = [Profile::Gaussian, Profile::Lorentzian, Profile::Moffat, Profile::Variable]
            .map(|profile| self.solve(profile, samples, None).map(|solution| (profile, solution)));
        let failure = attempts[0].as_ref().err().copied().unwrap_or(FitFailure::NoSolution);
        attempts.into_iter().flatten().min_by(|a, b| cost(a).total_cmp(&cost(b))).ok_or(failure)
    }

    /// The photon noise is that of a first fit's light: the pixels' own would favour those that came out low.
    fn weighted(&self, first: &Solution, full_well: f32) -> Samples {
        let (patch, mut samples) = (self.patch, self.patch.samples.clone());
        let sky_variance = patch.noise.powi(2).max(full_well.powi(-2));
        for index in 0..patch.count {
            let light = (samples.values[index] - first.residuals[index] - first.model[BACKGROUND]) * patch.height;
            samples.weights[index] = (1.0 + light.max(0.0) / full_well / sky_variance).sqrt().recip();
        }
        samples
    }

    fn describe(&self, profile: Profile, Solution { model, mut residuals, .. }: Solution) -> Psf {
        let patch = self.patch;
        let elongation = model[STRETCH].hypot(model[SHEAR]);
        let errors = &mut residuals[..patch.count];
        errors.iter_mut().for_each(|error| *error = error.abs());
        // Positive floats sort as their bits do.
        let worst = *bytemuck::cast_slice_mut::<f32, u32>(errors).select_nth_unstable(patch.count * 9 / 10).1;
        let (squares, sum) = errors.iter().fold((0.0, 0.0), |(squares, sum), error| {
            (squares + error * error, sum + error.min(f32::from_bits(worst)))
        });
        let star = Psf {
            profile,
            x: self.guess.x + model[X],
            y: self.guess.y + model[Y],
            background: patch.sky + model[BACKGROUND] * patch.height,
            amplitude: model[AMPLITUDE] * patch.height,
            major: 2.0 / (model[SHARPNESS] - elongation).sqrt(),
            minor: 2.0 / (model[SHARPNESS] + elongation).sqrt(),
            angle: if elongation > 0.0 { (-model[SHEAR]).atan2(-model[STRETCH]).to_degrees() / 2.0 } else { 0.0 },
            beta: if profile == Profile::Moffat { 1.0 / model[SHAPE] } else { model[SHAPE] },
            flux: 0.0,
            signal: 0.0,
            rmse: (squares / patch.count as f32).sqrt() * patch.height,
            mad: sum / patch.count as f32 * patch.height,
            saturated: patch.saturated,
        };
        Psf { flux: star.volume(), ..star }
    }
}

fn signal(pixels: &TileRef, star: &Psf, growth: f32) -> f32 {
    let (distance, edge) = (star.distances(), star.distance_at(0.1) * growth * growth);
    let near = Region::around((star.x, star.y), edge.sqrt() * star.major / 2.0, pixels.shape());
    let places = (near.y..near.y + near.height).flat_map(|y| (near.x..near.x + near.width).map(move |x| (x, y)));
    places
        .filter(|&(x, y)| distance(x as f32, y as f32) <= edge && pixels.row(0, y)[x] != 0.0)
        .map(|(x, y)| pixels.row(0, y)[x] - star.background)
        .sum()
}
