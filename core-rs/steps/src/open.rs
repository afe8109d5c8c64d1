use crate::Recipe;
use starpipe_frame::{Context, Result, SharedFrame};

/// Opens the other images that a step takes. The engine's opener implements it.
pub trait Open {
    /// Builds the frame that a recipe describes.
    fn open(&mut self, recipe: &Recipe, context: &Context) -> Result<SharedFrame>;

    /// `frame`, followed by the frames of `others`.
    fn with_others(&mut self, frame: SharedFrame, others: &[Recipe], context: &Context) -> Result<Vec<SharedFrame>> {
        std::iter::once(Ok(frame)).chain(others.iter().map(|recipe| self.open(recipe, context))).collect()
    }
}
