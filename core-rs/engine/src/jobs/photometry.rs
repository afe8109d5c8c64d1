//! Jobs that measure brightness.

use super::{Job, Table};
use crate::Opener;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Result, SharedFrame, require_channel};
use starpipe_kernels::stars::Star;
use starpipe_measure::photometry::track::{Field, Follower, GIVEN_REACH, PREDICTED_REACH, place};
use starpipe_measure::photometry::{self, ApertureFailure, ApertureReading, ApertureSetup, Place};
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<PickStars>("pickStars");
    table.add::<TrackStars>("trackStars");
    table.add::<MeasureApertures>("apertures");
}

/// One channel of a frame.
#[derive(Deserialize, TS)]
pub struct FrameChannel {
    recipe: Recipe,
    channel: usize,
}

/// A channel of an open frame.
struct OpenChannel(SharedFrame, usize);

impl FrameChannel {
    fn open(&self, opener: &mut Opener, context: &Context) -> Result<OpenChannel> {
        let frame = opener.open(&self.recipe, context)?;
        require_channel(&*frame, self.channel)?;
        Ok(OpenChannel(frame, self.channel))
    }
}

impl OpenChannel {
    fn field<'a>(&'a self, context: &'a Context) -> Field<'a> {
        Field { frame: &*self.0, channel: self.1, context }
    }
}

fn open_all<'a>(frames: impl Iterator<Item = &'a FrameChannel>, context: &Context) -> Result<Vec<OpenChannel>> {
    let mut opener = Opener::new(context);
    frames.map(|frame| frame.open(&mut opener, context)).collect()
}

/// A star's position and FWHM, in pixels.
#[derive(Serialize, TS)]
pub struct TrackedStar {
    place: Place,
    fwhm: f32,
}

impl From<Star> for TrackedStar {
    fn from(star: Star) -> Self {
        Self { place: place(&star), fwhm: star.fwhm() }
    }
}

/// Finds the star nearest to each position. Given `within`, a box's half width and half height, it finds the
/// brightest in that box.
#[derive(Deserialize, TS)]
pub struct PickStars {
    frame: FrameChannel,
    places: Vec<Place>,
    #[ts(optional)]
    within: Option<Place>,
}

impl Job for PickStars {
    type Output = Vec<Option<TrackedStar>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let plane = self.frame.open(&mut Opener::new(context), context)?;
        let field = plane.field(context);
        let pick = |&place: &Place| match self.within {
            Some(half) => field.brightest(place, half),
            None => field.star_at(place, GIVEN_REACH),
        };
        self.places.par_iter().map(|place| Ok(pick(place)?.map(TrackedStar::from))).collect()
    }
}

/// Finds the same stars in every frame. A star that is missing from a frame gives `null` there.
#[derive(Deserialize, TS)]
pub struct TrackStars {
    frames: Vec<FrameChannel>,
    tracking: StarTracking,
}

/// How the stars' positions in each frame are known.
#[derive(Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum StarTracking {
    /// For each frame, where each star should be.
    Predicted { places: Vec<Vec<Place>> },
    /// From frame to frame, both ways from the one where the stars have these places.
    Followed { start: usize, places: Vec<Place> },
}

impl Job for TrackStars {
    type Output = Vec<Vec<Option<TrackedStar>>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let planes = open_all(self.frames.iter(), context)?;
        context.expect(planes.len());
        let look_up = |plane: &OpenChannel, places: &[Place]| -> Result<Vec<Option<Star>>> {
            context.advance(1)?;
            places.iter().map(|&place| plane.field(context).star_at(place, PREDICTED_REACH)).collect()
        };
        let found = match &self.tracking {
            StarTracking::Predicted { places } => {
                planes.par_iter().zip(places).map(|(plane, places)| look_up(plane, places)).collect::<Result<_>>()?
            }
            StarTracking::Followed { start, places } => {
                let first = look_up(&planes[*start], places)?;
                let stars: Option<Vec<Star>> = first.iter().copied().collect();
                let stars = stars.ok_or_else(|| Error::Invalid("a star was lost in the reference frame".into()))?;
                let (earlier, later) = rayon::join(
                    || follow(&stars, planes[..*start].iter().rev(), context),
                    || follow(&stars, planes[start + 1..].iter(), context),
                );
                earlier?.into_iter().rev().chain([first]).chain(later?).collect::<Vec<_>>()
            }
        };
        Ok(found.into_iter().map(|stars| stars.into_iter().map(|star| star.map(Into::into)).collect()).collect())
    }
}

fn follow<'a>(
    stars: &[Star],
    planes: impl Iterator<Item = &'a OpenChannel>,
    context: &Context,
) -> Result<Vec<Vec<Option<Star>>>> {
    let mut follower = Follower::new(stars.to_vec());
    planes.map(|plane| context.advance(1).and_then(|()| follower.step(&plane.field(context)))).collect()
}

/// Measures each aperture of each frame.
#[derive(Deserialize, TS)]
pub struct MeasureApertures {
    frames: Vec<FrameApertures>,
}

/// The apertures of one frame.
#[derive(Deserialize, TS)]
pub struct FrameApertures {
    frame: FrameChannel,
    setup: ApertureSetup,
    /// A centre and a radius; none for a star that was not found.
    apertures: Vec<Option<(Place, f64)>>,
}

impl Job for MeasureApertures {
    type Output = Vec<Vec<ApertureReading>>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let planes = open_all(self.frames.iter().map(|each| &each.frame), context)?;
        context.expect(self.frames.iter().map(|each| each.apertures.len()).sum());
        let read = |OpenChannel(frame, channel): &OpenChannel, aperture: Option<(Place, f64)>, setup| {
            context.advance(1)?;
            let Some((place, radius)) = aperture else { return Ok(ApertureReading::Failed(ApertureFailure::NotFound)) };
            photometry::measure(&**frame, *channel, place, radius, setup)
        };
        let frames = planes.par_iter().zip(&self.frames);
        frames
            .map(|(plane, each)| {
                each.apertures.par_iter().map(|&aperture| read(plane, aperture, &each.setup)).collect()
            })
            .collect()
    }
}
