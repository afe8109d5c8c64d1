//! Filters over a pixel's neighbourhood that are not convolutions: medians, and the weighted sums of resizing.

pub mod median;
mod small_median;
pub mod weighted;
