//! Steps that mend the defects of a sensor.

pub mod despike;
pub mod focus;
pub mod outliers;
pub mod repair;
