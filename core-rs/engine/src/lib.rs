//! The jobs of the core, and the work that takes many frames: stacking, live stacks, previews and correlation.
//!
//! - A [`jobs::Job`] takes and gives plain data. It pulls on frames to write files, measure, register or stack.
//! - An [`Opener`] turns the job's recipes into those frames.

pub mod correlation;
pub mod jobs;
pub mod live;
mod opener;
pub mod preview;
mod registry;
pub mod stack;

pub use opener::{Opener, open};
