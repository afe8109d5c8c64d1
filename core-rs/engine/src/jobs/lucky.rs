//! Lucky imaging as jobs. The work is in [`crate::lucky`].

use super::{Job, Table};
use crate::Opener;
use crate::lucky::inspect::{self, SurfaceFigures};
use crate::lucky::rank::{self, Ranking};
use crate::lucky::{FilmFrame, Shift, colours, stack};
use crate::registry::Handle;
use serde::{Deserialize, Serialize};
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Mosaic, Result, SharedFrame};
use starpipe_steps::Recipe;
use ts_rs::TS;

/// Frames narrower than this many pixels have too few scales of detail to be aligned by.
const SMALLEST_SIDE: usize = 32;
/// The darkest value in a stack. A black sky must not be 0, which stands for missing data.
const BLACK: f32 = 1e-6;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<InspectSurface>("inspectSurface");
    table.add::<RankSurface>("rankSurface");
    table.add::<StackSurface>("stackSurface");
}

/// Opens frames that must all have one size.
fn open_film<'a>(recipes: impl IntoIterator<Item = &'a Recipe>, context: &Context) -> Result<Vec<SharedFrame>> {
    let frames = Opener::open_all(recipes, context)?;
    let shape = frames.first().ok_or_else(|| Error::Invalid("there are no frames".into()))?.shape();
    if shape.width.min(shape.height) < SMALLEST_SIDE {
        return Err(Error::Invalid(format!("frames of {shape} are too small to be aligned by their surface")));
    }
    match frames.iter().map(|frame| frame.shape()).find(|&other| other != shape) {
        Some(other) => Err(Error::Invalid(format!("frames of {shape} and of {other} cannot be aligned"))),
        None => Ok(frames),
    }
}

/// Measures whether frames show a surface.
#[derive(Deserialize, TS)]
pub struct InspectSurface {
    frames: Vec<Recipe>,
}

impl Job for InspectSurface {
    type Output = SurfaceFigures;

    fn run(self, context: &Context) -> Result<SurfaceFigures> {
        inspect::inspect(&open_film(&self.frames, context)?, context)
    }
}

/// Finds each frame's shift and sharpness. Bayer frames may be raw.
#[derive(Deserialize, TS)]
pub struct RankSurface {
    frames: Vec<Recipe>,
}

impl Job for RankSurface {
    type Output = Ranking;

    fn run(self, context: &Context) -> Result<Ranking> {
        rank::rank(&open_film(&self.frames, context)?, context)
    }
}

/// A frame with what [`RankSurface`] found of it.
#[derive(Deserialize, TS)]
pub struct SurfaceFrame {
    recipe: Recipe,
    /// The pattern of two by two, if the frame is raw.
    #[ts(optional)]
    bayer: Option<Mosaic>,
    shift: Shift,
    sharpness: f32,
}

/// Stacks the sharpest frames of each place.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct StackSurface {
    frames: Vec<SurfaceFrame>,
    /// The index of the frame that gives the stack its grid and level.
    anchor: usize,
    /// The share of the frames that is kept at each place, up to 1.
    share: f32,
    align_colours: bool,
}

#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct StackedSurface {
    pixels: Handle<Image>,
    /// Each frame's weight from 0 to 1, averaged over the alignment points.
    weights: Vec<f32>,
    points: usize,
    /// The distance between alignment points, in pixels.
    spacing: usize,
    /// Where red and blue lay from green, if they were to be aligned. Null for one that does not match green.
    colour_shifts: Option<[Option<Shift>; 2]>,
}

impl Job for StackSurface {
    type Output = StackedSurface;

    fn run(self, context: &Context) -> Result<StackedSurface> {
        let frames = self.open(context)?;
        let stack::SurfaceStack { mut image, weights, points, spacing } =
            stack::stack(&frames, self.anchor, self.share, context)?;
        let aligns_colours = self.align_colours && image.shape().channels == 3;
        let colour_shifts = aligns_colours.then(|| colours::align(&mut image, context)).transpose()?;
        image.data_mut().iter_mut().for_each(|value| *value = value.max(BLACK));
        Ok(StackedSurface { pixels: Handle::new(image), weights, points, spacing, colour_shifts })
    }
}

impl StackSurface {
    fn open(&self, context: &Context) -> Result<Vec<FilmFrame>> {
        let anchor = self.frames.get(self.anchor).ok_or_else(|| Error::Invalid("there is nothing to stack".into()))?;
        let pixels = open_film(self.frames.iter().map(|frame| &frame.recipe), context)?;
        if self.frames.iter().any(|frame| frame.bayer.is_some() != anchor.bayer.is_some()) {
            return Err(Error::Invalid("raw colour frames and mono ones cannot be stacked together".into()));
        }
        let frames = self.frames.iter().zip(pixels).map(|(frame, pixels)| FilmFrame {
            pixels,
            bayer: frame.bayer.clone(),
            shift: [0, 1].map(|axis| frame.shift[axis] - anchor.shift[axis]),
            sharpness: frame.sharpness,
        });
        Ok(frames.collect())
    }
}
