//! Aligns the stars of many frames: chooses a reference, and matches every frame to it.

use super::{FixedSpots, MIN_STARS, Match, Mismatch, Model, Reference, Transform, distance, local};
use crate::median_of;
use crate::spline::Lattice;
use crate::stars::{Discarded, Quality, StarField};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Result};
use starpipe_kernels::stars::Star;
use ts_rs::TS;

/// A frame whose weighted FWHM is within this factor of the best is as good a reference.
const NEARLY_BEST: f32 = 1.1;
/// A frame with less than this share of the usual number of stars is half lost in cloud, and a poor reference.
const CLOUDED_SHARE: f32 = 0.25;
/// References tried before the best of them is settled for.
const MAX_REFERENCES: usize = 4;
/// Fixed spots are looked for in about this many frames, spread over the sequence.
const PROBED_FRAMES: usize = 6;
/// A frame whose centre is this share of its shorter side from all that were matched against shows new sky.
const NEW_SKY: f32 = 0.25;
/// A model is too simple for a frame if it leaves the stars further off than this, in FWHMs across them,
const LARGEST_ERROR: f32 = 0.5;
/// and than this, in pixels.
const HARMLESS_ERROR: f32 = 1.0;

/// Which frame the others are aligned to.
#[derive(Clone, Copy, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum ReferenceChoice {
    Given {
        index: usize,
    },
    /// The first frame that most others match.
    First,
    /// Of the frames with the most and the sharpest stars, the one nearest the middle that most others match.
    Best,
}

/// What an alignment is asked to give.
#[derive(Clone, Copy)]
pub struct Options {
    /// How the reference frame is chosen.
    pub reference: ReferenceChoice,
    /// The kind of transform to fit.
    pub model: Model,
    /// A frame with fewer pairs of stars is left out.
    pub min_pairs: usize,
    /// Also fits a spline to what the matrix leaves.
    pub local: bool,
}

/// The outcome for a whole sequence.
#[derive(Serialize, TS)]
pub struct Registration {
    /// The reference's index; none if no frame that could be chosen has stars enough.
    pub reference: Option<usize>,
    /// The outcome for each frame, in the order given.
    pub frames: Vec<RegisteredFrame>,
}

/// The outcome for one frame. It has either a matrix or a failure.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct RegisteredFrame {
    /// Of its stars, without the fixed spots.
    pub quality: Quality,
    /// The same without knots of nebulosity, as a survey measures it.
    pub stellar_quality: Quality,
    /// The spots that were not taken for stars.
    pub discarded: Discarded,
    /// How many of its spots are fixed to the sensor, beside the discarded hot pixels.
    pub fixed_spots: usize,
    /// The number of its stars that were paired with the reference's.
    pub pairs: usize,
    /// From the frame to the reference, by rows.
    pub matrix: Option<[f64; 9]>,
    /// What the matrix leaves, if that was asked for and there were stars enough.
    pub lattice: Option<Lattice>,
    /// Why the frame could not be aligned, if it could not.
    pub failure: Option<Failure>,
}

/// Why a frame is left out.
#[derive(Clone, Copy, Debug, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Failure {
    Unmatched {
        mismatch: Mismatch,
    },
    /// It matches, with fewer pairs than were asked for.
    TooFewPairs,
    /// The model leaves its stars `error` pixels off. `matrix` would align it.
    ModelTooSimple {
        error: f32,
        matrix: [f64; 9],
    },
}

impl Registration {
    /// The number of frames that have a matrix, the reference among them.
    pub fn matched(&self) -> usize {
        self.frames.iter().filter(|frame| frame.matrix.is_some()).count()
    }
}

/// Aligns the frames that these stars came from.
pub fn align(fields: &[StarField], options: Options, context: &Context) -> Result<Registration> {
    let fixed = fixed_spots(fields);
    let skies: Vec<Sky> = fields.par_iter().map(|field| Sky::new(field, &fixed)).collect();
    let usable = skies.iter().filter(|sky| sky.is_usable()).count();

    let mut best = Registration { reference: None, frames: skies.iter().map(Sky::unmatched).collect() };
    for reference in reference_candidates(&skies, options.reference).into_iter().take(MAX_REFERENCES) {
        let attempt = match_all(&skies, reference, options, context)?;
        if attempt.matched() > best.matched() {
            best = attempt;
        }
        if 2 * best.matched() > usable {
            break;
        }
    }
    Ok(best)
}

/// Two clear frames between which the sky moved show what is fixed. Without those spots, a clouded frame cannot match
/// or become the reference, and frames that hardly moved are not held back.
pub(super) fn fixed_spots(fields: &[StarField]) -> FixedSpots {
    let mut fixed = FixedSpots::default();
    let Some(richest) = fields.iter().max_by_key(|field| field.stars.len()) else { return fixed };
    let reference = Reference::new(richest.stars.clone(), richest.size);
    let probes = fields.par_chunks(fields.len().div_ceil(PROBED_FRAMES)).filter_map(|part| {
        let probe = part.iter().filter(|&field| !std::ptr::eq(field, richest)).max_by_key(|field| field.stars.len())?;
        reference.fixed_spots(&probe.stars)
    });
    for spots in probes.collect::<Vec<_>>() {
        fixed.merge(&spots);
    }
    fixed
}

/// A frame's stars without the fixed spots.
struct Sky<'a> {
    field: &'a StarField,
    stars: Vec<Star>,
    quality: Quality,
}

impl<'a> Sky<'a> {
    fn new(field: &'a StarField, fixed: &FixedSpots) -> Self {
        let stars = fixed.removed_from(&field.stars);
        Self { field, quality: Quality::of(&stars), stars }
    }

    fn is_usable(&self) -> bool {
        self.stars.len() >= MIN_STARS
    }

    fn unmatched(&self) -> RegisteredFrame {
        let mismatch = if self.is_usable() { Mismatch::NoPattern } else { Mismatch::TooFewStars };
        RegisteredFrame {
            quality: self.quality,
            stellar_quality: Quality::without_knots(&self.stars),
            discarded: self.field.discarded,
            fixed_spots: self.field.stars.len() - self.stars.len(),
            pairs: 0,
            matrix: None,
            lattice: None,
            failure: Some(Failure::Unmatched { mismatch }),
        }
    }

    fn centre(&self, transform: &Transform) -> (f32, f32) {
        let (width, height) = self.field.size;
        transform.apply((width as f32 / 2.0, height as f32 / 2.0))
    }

    fn shows_new_sky(&self, transform: &Transform, known_centres: &[(f32, f32)]) -> bool {
        let (width, height) = self.field.size;
        let centre = self.centre(transform);
        known_centres.iter().all(|&known| distance(known, centre) > NEW_SKY * width.min(height) as f32)
    }

    /// The failure of a match whose model does not bring the stars together.
    fn misalignment(&self, found: &Match) -> Option<Failure> {
        let narrow_width = median_of(&mut self.stars.iter().map(|star| star.minor).collect::<Vec<_>>());
        let error = found.model_error();
        let limit = HARMLESS_ERROR.max(LARGEST_ERROR * narrow_width);
        (error > limit).then(|| Failure::ModelTooSimple { error, matrix: found.best_transform.by_rows() })
    }
}

/// The frames that could be the reference, the most wanted first.
fn reference_candidates(skies: &[Sky], choice: ReferenceChoice) -> Vec<usize> {
    let mut usable: Vec<usize> = (0..skies.len()).filter(|&index| skies[index].is_usable()).collect();
    let count = |index: usize| skies[index].stars.len() as f32;
    match choice {
        ReferenceChoice::Given { index } => usable.retain(|&other| other == index),
        ReferenceChoice::First => {
            let usual = median_of(&mut usable.iter().map(|&index| count(index)).collect::<Vec<_>>());
            usable.sort_by_key(|&index| count(index) < CLOUDED_SHARE * usual);
        }
        ReferenceChoice::Best => {
            let max_count = usable.iter().map(|&index| count(index)).fold(0.0, f32::max);
            let weighted_fwhm = |index: usize| skies[index].quality.fwhm * (3.0 - 2.0 * count(index) / max_count);
            usable.sort_by(|&a, &b| weighted_fwhm(a).total_cmp(&weighted_fwhm(b)));
            // As the field turns and drifts, the middle of the night shares most sky with the other frames.
            let good = usable.first().map_or(0.0, |&best| NEARLY_BEST * weighted_fwhm(best));
            let contenders = usable.partition_point(|&index| weighted_fwhm(index) <= good);
            usable[..contenders].sort_by_key(|&index| index.abs_diff(skies.len() / 2));
        }
    }
    usable
}

/// Frames that miss the reference, as a mosaic's outer panels do, are chained through those that show new sky.
fn match_all(skies: &[Sky], reference: usize, options: Options, context: &Context) -> Result<Registration> {
    let mut frames: Vec<RegisteredFrame> = skies.iter().map(Sky::unmatched).collect();
    frames[reference].matrix = Some(Transform::identity().by_rows());
    frames[reference].pairs = skies[reference].stars.len();
    frames[reference].failure = None;

    let mut anchor_centres = Vec::new();
    let mut next = Some((reference, Transform::identity()));
    while let Some((index, to_reference)) = next {
        let anchor = Anchor::new(&skies[index], frames[index].lattice.as_ref(), to_reference, options);
        let open = skies.par_iter().zip(&mut frames).filter(|(_, frame)| frame.may_yet_match());
        open.try_for_each(|(sky, frame)| {
            anchor.place(sky, frame);
            context.check()
        })?;
        anchor_centres.push(skies[index].centre(&to_reference));
        if !frames.iter().any(RegisteredFrame::may_yet_match) {
            break;
        }
        next = frames.iter().enumerate().find_map(|(index, frame)| {
            let transform = Transform::from_rows(&frame.matrix?);
            skies[index].shows_new_sky(&transform, &anchor_centres).then_some((index, transform))
        });
    }
    Ok(Registration { reference: Some(reference), frames })
}

impl RegisteredFrame {
    fn may_yet_match(&self) -> bool {
        matches!(self.failure, Some(Failure::TooFewPairs | Failure::Unmatched { mismatch: Mismatch::NoPattern }))
    }
}

/// A frame whose place is known, and which others are matched against.
struct Anchor {
    stars: Reference,
    to_reference: Transform,
    options: Options,
}

impl Anchor {
    fn new(sky: &Sky, lattice: Option<&Lattice>, to_reference: Transform, options: Options) -> Self {
        let stars = lattice.map_or_else(|| sky.stars.clone(), |lattice| local::straightened(&sky.stars, lattice));
        let stars = Reference::new(stars, sky.field.size);
        Self { stars: if options.local { stars.loosened() } else { stars }, to_reference, options }
    }

    /// Gives `frame` its matrix, or the reason why it has none.
    fn place(&self, sky: &Sky, frame: &mut RegisteredFrame) {
        let found = match self.stars.find(&sky.stars, self.options.model) {
            Ok(found) => found,
            // What an earlier anchor found says more.
            Err(Mismatch::NoPattern) => return,
            Err(mismatch) => {
                frame.failure = Some(Failure::Unmatched { mismatch });
                return;
            }
        };
        let distortion =
            self.options.local.then(|| self.stars.distortion(&sky.stars, sky.field.size, &found)).flatten();
        let pairs = distortion.as_ref().map_or(found.pairs.len(), |distortion| distortion.pairs);
        frame.pairs = frame.pairs.max(pairs);
        frame.failure =
            if pairs < self.options.min_pairs { Some(Failure::TooFewPairs) } else { sky.misalignment(&found) };
        if frame.failure.is_none() {
            frame.matrix = Some(found.transform.then(&self.to_reference).by_rows());
            frame.lattice = distortion.map(|distortion| distortion.lattice);
        }
    }
}
