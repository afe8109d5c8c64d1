//! From a star's pixels to its fitted profile.

use super::patch::{Guess, Patch, Region};
use super::solve::{Model, Problem, Solution};
use super::{FitFailure, Fitted, Fitter, Profile, Psf};
use starpipe_frame::{Context, Error, Frame, Origin, Result, ledger, read, require_channel};
use starpipe_kernels::stars::profile::parameter::{
    AMPLITUDE, BACKGROUND, COUNT, SHAPE, SHARPNESS, SHEAR, STRETCH, X, Y,
};
use starpipe_kernels::stars::profile::{Family, Samples};
use starpipe_kernels::{Level, TileRef};

/// The lowest β that a Moffat fit may reach.
const MIN_MOFFAT_BETA: f32 = 0.5;
/// The highest β. There a Moffat profile is a Gaussian to within 1%.
const MAX_MOFFAT_BETA: f32 = 40.0;
/// A Moffat fit varies 1/β, and starts from that of typical seeing.
const INITIAL_INVERSE_BETA: f32 = 0.3;
/// The pixels cannot determine a profile that is narrower than this many pixels.
const MIN_FWHM: f32 = 0.5;
/// A star's fit is meaningless unless its light stands this many sigmas above the residuals.
const MIN_SIGNIFICANCE: f32 = 3.0;
/// Pixels further out than this add only other stars to a fit.
const FIT_RADIUS_FWHMS: f32 = 8.0;
/// However narrow the first guess, the fit sees this many pixels around it.
const MIN_FIT_RADIUS: f32 = 24.0;
/// The largest radius in pixels. A fit cannot be cancelled, so it must stay short.
const MAX_FIT_RADIUS: f32 = 256.0;
/// A narrower region, in pixels, has no pixel inside its rim.
const MIN_REGION_SIDE: usize = 3;
/// A box of this half side holds a Gaussian star and some sky.
const GAUSSIAN_BOX_FWHMS: f32 = 1.75;
/// The same for the profiles that have wings.
const WINGED_BOX_FWHMS: f32 = 3.0;
/// The first guess of the amplitude, as a fraction of the brightest pixel, which noise has probably raised.
const INITIAL_AMPLITUDE: f32 = 0.9;
/// The same for a clipped star, whose true peak is higher.
const INITIAL_SATURATED_AMPLITUDE: f32 = 1.5;
/// The ellipse that a star's signal is summed in is scaled from the contour at this fraction of its peak.
const SIGNAL_HEIGHT: f32 = 0.1;

/// Fits the brightest star of a region.
pub fn fit_in(frame: &dyn Frame, channel: usize, region: Region, fitter: &Fitter, context: &Context) -> Result<Fitted> {
    // The search smooths a copy of the region. One that is not inside the frame is refused below.
    let _smoothed =
        ledger::reserve(region.width.saturating_mul(region.height).min(frame.shape().samples()) * size_of::<f32>())?;
    with_pixels(frame, channel, region, |pixels| {
        let guess = Guess::brightest(pixels).ok_or(FitFailure::NoSolution)?;
        let near = Region::around(
            (guess.x, guess.y),
            (FIT_RADIUS_FWHMS * guess.fwhm).clamp(MIN_FIT_RADIUS, MAX_FIT_RADIUS),
            pixels.shape(),
        );
        let guess = Guess { x: guess.x - near.x as f32, y: guess.y - near.y as f32, ..guess };
        let star = fit(&pixels.crop(near.x, near.y, 0, near.shape()), guess, |_, _| true, fitter, context.level)?;
        Ok(in_frame_coordinates(star, near))
    })
}

fn with_pixels(frame: &dyn Frame, channel: usize, region: Region, fit: impl Fn(&TileRef) -> Fitted) -> Result<Fitted> {
    let shape = frame.shape();
    require_channel(frame, channel)?;
    if region.x + region.width > shape.width || region.y + region.height > shape.height {
        return Err(Error::Invalid("the region is not inside the image".into()));
    }
    if region.width.min(region.height) < MIN_REGION_SIDE {
        return Ok(Err(FitFailure::BadParameters));
    }
    let pixels = read(frame, Origin { x: region.x, y: region.y, channel }, region.shape())?;
    Ok(fit(&pixels.view()).map(|star| in_frame_coordinates(star, region)))
}

/// Moves a star that was fitted within `region` to its position in the frame.
pub(super) fn in_frame_coordinates(star: Psf, region: Region) -> Psf {
    Psf { x: star.x + region.x as f32, y: star.y + region.y as f32, ..star }
}

/// Fits one star to the pixels that `wanted` accepts, and checks that the result is a star.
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
    let significant = (star.amplitude * star.flux / 2.0).sqrt() > MIN_SIGNIFICANCE * star.mad;
    if !(significant && star.minor > MIN_FWHM && star.major < 2.0 * shape.width.max(shape.height) as f32) {
        return Err(FitFailure::Inaccurate);
    }
    Ok(Psf { signal: signal(pixels, &star, fitter.growth), ..star })
}

impl Fitter {
    /// Half the side of a square that holds a star and some sky.
    pub(super) fn radius_for(&self, fwhm: f32) -> f32 {
        let radius_fwhms = if self.profile == Some(Profile::Gaussian) { GAUSSIAN_BOX_FWHMS } else { WINGED_BOX_FWHMS };
        (fwhm * radius_fwhms).ceil().min(MAX_FIT_RADIUS)
    }

    /// The family of a profile, and the start and the bounds of its shape.
    fn shape_of(&self, profile: Profile) -> (Family, f32, (f32, f32)) {
        match (profile, self.beta) {
            (Profile::Gaussian, _) => (Family::Gaussian, 2.0, (2.0, 2.0)),
            (Profile::Lorentzian, _) => (Family::Moffat, 1.0, (1.0, 1.0)),
            (Profile::Moffat, Some(beta)) => (Family::Moffat, 1.0 / beta, (1.0 / beta, 1.0 / beta)),
            (Profile::Moffat, None) => {
                (Family::Moffat, INITIAL_INVERSE_BETA, (1.0 / MAX_MOFFAT_BETA, 1.0 / MIN_MOFFAT_BETA))
            }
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
        bounds[BACKGROUND] = (-leeway - wings, leeway);
        bounds[SHAPE] = shapes;
        if fitter.circular {
            bounds[STRETCH] = (0.0, 0.0);
            bounds[SHEAR] = (0.0, 0.0);
        }
        let mut first = [0.0; COUNT];
        first[AMPLITUDE] = if patch.saturated { INITIAL_SATURATED_AMPLITUDE } else { INITIAL_AMPLITUDE };
        first[SHARPNESS] = sharpness;
        first[SHAPE] = shape;
        Problem { level, family, samples, bounds, tolerance: fitter.tolerance, max_iterations: fitter.max_iterations }
            .solve(start.unwrap_or(first))
    }

    /// Fits every profile and picks one by the Bayesian information criterion (Schwarz 1978), which penalises a free
    /// β.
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

    /// Weights the samples by their photon noise. That comes from a first fit's light, as the pixels' own values
    /// would favour those that came out low.
    fn weighted(&self, first: &Solution, full_well: f32) -> Samples {
        let patch = self.patch;
        let mut samples = self.patch.samples.clone();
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
        let winsor_limit = *bytemuck::cast_slice_mut::<f32, u32>(errors).select_nth_unstable(patch.count * 9 / 10).1;
        let (squares, sum) = errors.iter().fold((0.0, 0.0), |(squares, sum), error| {
            (squares + error * error, sum + error.min(f32::from_bits(winsor_limit)))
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

/// The sum of the pixels above the background, within the star's ellipse grown by `growth`.
fn signal(pixels: &TileRef, star: &Psf, growth: f32) -> f32 {
    let distance = star.distances();
    let edge = star.distance_at(SIGNAL_HEIGHT) * growth * growth;
    let near = Region::around((star.x, star.y), edge.sqrt() * star.major / 2.0, pixels.shape());
    let positions = (near.y..near.y + near.height).flat_map(|y| (near.x..near.x + near.width).map(move |x| (x, y)));
    positions
        .filter(|&(x, y)| distance(x as f32, y as f32) <= edge && pixels.row(0, y)[x] != 0.0)
        .map(|(x, y)| pixels.row(0, y)[x] - star.background)
        .sum()
}
