//! Steps that repair the defects of a sensor. Bias, dark and flat correction are in [`crate::pointwise`].

pub mod despike;
pub mod focus;
pub mod outliers;
pub mod pattern;
pub mod repair;
