//! Aperture photometry, and following stars through a sequence. Places are a column and a stored row.

mod aperture;
mod circle;
mod sky;
pub mod track;

pub use aperture::{ApertureFailure, ApertureFlux, ApertureReading, ApertureSetup, measure};

/// A column and a stored row, in pixels.
pub type Place = (f64, f64);
