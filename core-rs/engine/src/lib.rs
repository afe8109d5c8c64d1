//! The jobs of the core, and the work that takes many frames: stacking, live stacks, previews and correlation.
//!
//! - A [`jobs::Job`] takes and gives plain data. It pulls on frames to write files, measure, register or stack.
//! - An [`Opener`] turns the job's recipes into those frames.
//! - A [`registry::Handle`] stands for an image or a live stack that stays in memory between jobs.
//! - The [`scheduler`] gives each job its threads, and lets short jobs go ahead of long ones.

mod correlation;
pub mod jobs;
mod live;
mod lucky;
mod opener;
pub mod preview;
pub mod registry;
pub mod scheduler;
mod stack;
mod survey_file;

pub use opener::{Opener, open};
