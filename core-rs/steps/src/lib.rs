//! Frames that wrap frames: calibration, demosaicing, geometry, tones and filters.
//!
//! - A [`Recipe`] is a frame as plain data: a [`Source`] and a list of [`Step`]s. Users store recipes.
//! - Each module has the frames that carry out some of those steps. The engine's opener picks among them.
//! - A step that takes further images gets them through [`Open`].
//!
//! Pixel values are fractions of full scale, and exactly 0 means that a pixel has no data. Every frame here gives the
//! same pixels whichever tiles it is asked for.

pub mod calibration;
pub mod compose;
pub mod demosaic;
pub mod finishing;
pub mod formula;
pub mod fourier;
pub mod geometry;
mod open;
pub mod pointwise;
mod recipe;
pub mod resample;
pub mod sites;
pub mod spatial;
mod stars;
pub mod tones;

pub use open::Open;
pub use recipe::{Curve, Interpolation, Recipe, Source, Step};
pub use stars::StarStep;
pub use tones::ToneStep;
