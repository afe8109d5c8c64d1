//! Registration as jobs. The work is in [`starpipe_measure::align`].

use super::{Job, Table};
use crate::{Opener, survey_file};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Mosaic, Result};
use starpipe_measure::align::joint::{self, Adjustment, RoughPlace};
use starpipe_measure::align::sequence::{Options, ReferenceChoice, Registration};
use starpipe_measure::align::{self, MIN_STARS, Model};
use starpipe_measure::sip::Sip;
use starpipe_measure::stars::{FieldSearch, StarField};
use starpipe_measure::survey::{Survey, star_plane};
use starpipe_steps::Recipe;
use std::path::{Path, PathBuf};
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<Register>("register");
    table.add::<MatchSurveys>("matchSurveys");
    table.add::<AdjustSurveys>("adjustSurveys");
}

/// Finds the transform from each frame to a reference frame.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Register {
    frames: Vec<Recipe>,
    reference: ReferenceChoice,
    search: FieldSearch,
    model: Model,
    /// A frame with fewer pairs of stars is left out.
    #[serde(rename = "leastPairs")]
    min_pairs: usize,
    /// Whether to also fit a spline to the residuals that the matrix leaves.
    #[serde(default)]
    local: bool,
    /// The distortion to take out of each frame's star positions, or empty for none.
    #[serde(default)]
    distortions: Vec<Sip>,
    /// The number of each frame's instrument, if their distortion is to be fitted to the stars.
    #[ts(optional)]
    instruments: Option<Vec<usize>>,
}

/// A registration, and what the fit of the distortion makes of it.
#[derive(Serialize, TS)]
pub struct Registered {
    #[serde(flatten)]
    registration: Registration,
    /// Of the frames that have a matrix, in their order.
    adjustment: Option<Adjustment>,
}

impl Job for Register {
    type Output = Registered;

    fn run(self, context: &Context) -> Result<Registered> {
        let Self { frames, reference, mut search, model, min_pairs, local, distortions, instruments } = self;
        let frames = Opener::open_all(&frames, context)?;
        search.stars.max_stars = search.stars.max_stars.min(align::stars_kept(frames.len()));
        let mut fields = align::find_fields(&frames, search, context)?;
        let options = Options { reference, model, min_pairs, local };
        let search_again =
            |index: usize, field: &mut StarField| field.search_thoroughly(&*frames[index], search, context);
        let registration = align::align_thoroughly(&mut fields, &distortions, options, search_again, context)?;
        let adjustment = match (instruments, registration.reference) {
            (Some(instruments), Some(reference)) => {
                let matched = registration.frames.iter().zip(instruments).zip(fields);
                let (places, fields): (Vec<_>, Vec<_>) = matched
                    .filter_map(|((frame, instrument), field)| {
                        Some((RoughPlace { matrix: frame.matrix?, instrument }, field))
                    })
                    .unzip();
                let reference = registration.frames[..reference].iter().filter(|frame| frame.matrix.is_some()).count();
                Some(joint::adjust(&fields, &places, reference, true, context)?)
            }
            _ => None,
        };
        Ok(Registered { registration, adjustment })
    }
}

/// Finds the homography from each surveyed frame to a reference frame. It reads only the frames that are in doubt.
#[derive(Deserialize, TS)]
pub struct MatchSurveys {
    frames: Vec<SurveyedFrame>,
    reference: ReferenceChoice,
    /// The search that the surveys were taken with.
    search: FieldSearch,
}

/// A frame and its survey.
#[derive(Deserialize, TS)]
pub struct SurveyedFrame {
    recipe: Recipe,
    /// The Bayer pattern of a raw colour frame.
    #[ts(optional)]
    mosaic: Option<Mosaic>,
    survey: PathBuf,
    /// The file to create for a new survey, if the frame gets the thorough search.
    revised: PathBuf,
}

/// The outcome of [`MatchSurveys`].
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct MatchedSurveys {
    registration: Registration,
    /// For each frame, whether it has a revised survey.
    is_revised: Vec<bool>,
}

impl Job for MatchSurveys {
    type Output = MatchedSurveys;

    fn new_files(&self) -> Vec<PathBuf> {
        self.frames.iter().map(|frame| frame.revised.clone()).collect()
    }

    fn run(self, context: &Context) -> Result<MatchedSurveys> {
        let Self { frames, reference, search } = self;
        let mut fields = read_fields(&frames.iter().map(|frame| &frame.survey).collect::<Vec<_>>(), context)?;
        let options = Options { reference, model: Model::Homography, min_pairs: MIN_STARS, local: false };
        let search_again = |index: usize, field: &mut StarField| match frames[index].revise(field, search, context) {
            // The stack finds out that a file has gone bad since its survey, and leaves it out.
            Err(Error::Io { .. } | Error::File { .. }) => Ok(false),
            outcome => outcome,
        };
        let registration = align::align_thoroughly(&mut fields, &[], options, search_again, context)?;
        Ok(MatchedSurveys { registration, is_revised: frames.iter().map(|frame| frame.revised.exists()).collect() })
    }
}

impl SurveyedFrame {
    /// Makes the thorough search, unless that has been done, and says whether it found stars.
    fn revise(&self, field: &mut StarField, search: FieldSearch, context: &Context) -> Result<bool> {
        if field.is_thorough {
            return Ok(false);
        }
        let frame = Opener::new(context).open(&self.recipe, context)?;
        let plane = star_plane(frame, self.mosaic.as_ref(), context.level)?;
        let has_gained = field.search_thoroughly(&*plane, search, context)?;
        if has_gained {
            survey_file::write(&Survey { field: field.clone(), ..survey_file::read(&self.survey)? }, &self.revised)?;
        }
        Ok(has_gained)
    }
}

/// Adjusts the transforms of matched frames together, and fits the distortion of their optics.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct AdjustSurveys {
    surveys: Vec<PathBuf>,
    /// One for each survey.
    places: Vec<RoughPlace>,
    /// The index of the frame that the matrices lead to.
    reference: usize,
    fits_distortion: bool,
}

impl Job for AdjustSurveys {
    type Output = Adjustment;

    fn run(self, context: &Context) -> Result<Adjustment> {
        if self.places.len() != self.surveys.len() || self.reference >= self.places.len() {
            return Err(Error::Invalid("each survey needs a place, and the reference must be among them".into()));
        }
        let fields = read_fields(&self.surveys, context)?;
        joint::adjust(&fields, &self.places, self.reference, self.fits_distortion, context)
    }
}

/// The stars of the surveys, as many as fit in memory together.
fn read_fields(surveys: &[impl AsRef<Path> + Sync], context: &Context) -> Result<Vec<StarField>> {
    let kept = align::stars_kept(surveys.len());
    let read = |path: &Path| {
        context.check()?;
        let mut field = survey_file::read(path)?.field;
        field.stars.truncate(kept);
        field.stars.shrink_to_fit();
        Ok(field)
    };
    surveys.par_iter().map(|path| read(path.as_ref())).collect()
}
