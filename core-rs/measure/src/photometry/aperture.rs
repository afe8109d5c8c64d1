//! Aperture photometry: the light in a circle, minus the sky of an annulus around it. Levels and fluxes have 1 as
//! full scale.

use super::Place;
use super::circle::overlap;
use super::sky::Sky;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Frame, Origin, Result, read};
use starpipe_kernels::Shape;
use ts_rs::TS;

/// What all apertures of a frame share.
#[derive(Clone, Copy, Debug, Deserialize, TS)]
pub struct ApertureSetup {
    /// The inner radius of the sky annulus, in pixels.
    pub inner: f64,
    /// Its outer radius, in pixels.
    pub outer: f64,
    /// The electrons that a full pixel stands for.
    pub electrons: f64,
    /// Pixels must lie between these levels.
    pub valid: (f32, f32),
}

/// The outcome for one aperture.
#[derive(Clone, Copy, Debug, Serialize, TS)]
#[serde(untagged)]
pub enum ApertureReading {
    Measured(ApertureFlux),
    Failed(ApertureFailure),
}

/// A star's measured light.
#[derive(Clone, Copy, Debug, Serialize, TS)]
pub struct ApertureFlux {
    /// The sum within the aperture, minus the sky.
    pub flux: f64,
    /// The flux's standard deviation.
    pub error: f64,
    /// The level of the sky in one pixel.
    pub sky: f64,
    /// The brightest pixel, above the sky.
    pub peak: f64,
}

/// Why an aperture gives no flux.
#[derive(Clone, Copy, Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum ApertureFailure {
    /// The star was not found in this frame.
    NotFound,
    /// The aperture reaches beyond the frame, or beyond its data.
    AtEdge,
    /// The aperture is wider than the inner radius of the annulus.
    ReachesRing,
    /// Too few pixels of the annulus are usable.
    TooLittleSky,
    /// A pixel in the aperture is outside the valid levels, as when it is saturated.
    OutOfRange,
    /// The aperture holds no more light than the sky.
    NoLight,
}

/// Measures the circle of `radius` pixels around a position.
pub fn measure(
    frame: &dyn Frame,
    channel: usize,
    (x, y): Place,
    radius: f64,
    setup: &ApertureSetup,
) -> Result<ApertureReading> {
    let Shape { width, height, .. } = frame.shape();
    let fits = |centre: f64, side: usize| centre - radius >= -0.5 && centre + radius <= side as f64 - 0.5;
    if !(fits(x, width) && fits(y, height)) {
        return Ok(ApertureReading::Failed(ApertureFailure::AtEdge));
    }
    if radius > setup.inner {
        return Ok(ApertureReading::Failed(ApertureFailure::ReachesRing));
    }
    let reach = setup.outer.max(radius) + 1.0;
    let span = |centre: f64, side: usize| (centre - reach) as usize..((centre + reach) as usize + 1).min(side);
    let columns = span(x, width);
    let rows = span(y, height);
    let shape = Shape { width: columns.len(), height: rows.len(), channels: 1 };
    let pixels = read(frame, Origin { x: columns.start, y: rows.start, channel }, shape)?;

    let mut inside = Vec::new();
    let mut ring = Vec::new();
    for (line, row) in rows.enumerate() {
        for (column, &value) in columns.clone().zip(pixels.view().row(0, line)) {
            let dx = column as f64 - x;
            let dy = row as f64 - y;
            let share = overlap(dx, dy, radius);
            if share > 0.0 {
                inside.push((value, share));
            } else if (setup.inner.powi(2)..setup.outer.powi(2)).contains(&(dx * dx + dy * dy)) && setup.is_valid(value)
            {
                ring.push(value);
            }
        }
    }
    Ok(setup.sum_flux(&inside, &ring).map_or_else(ApertureReading::Failed, ApertureReading::Measured))
}

impl ApertureSetup {
    fn is_valid(&self, value: f32) -> bool {
        value > self.valid.0 && value < self.valid.1
    }

    /// `inside` has each pixel with its share in the aperture.
    fn sum_flux(&self, inside: &[(f32, f64)], ring: &[f32]) -> std::result::Result<ApertureFlux, ApertureFailure> {
        if !inside.iter().all(|&(value, _)| self.is_valid(value)) {
            return Err(ApertureFailure::OutOfRange);
        }
        let sky = Sky::of(ring).ok_or(ApertureFailure::TooLittleSky)?;
        if !sky.reaches_zero() && inside.iter().any(|&(value, _)| value == 0.0) {
            return Err(ApertureFailure::AtEdge);
        }
        let mut flux = 0.0;
        let mut area = 0.0;
        let mut squared_shares = 0.0;
        let mut peak = 0.0_f64;
        for &(value, share) in inside {
            let light = f64::from(value) - sky.level;
            flux += share * light;
            area += share;
            squared_shares += share * share;
            peak = peak.max(light);
        }
        if flux <= 0.0 {
            return Err(ApertureFailure::NoLight);
        }
        // The star's own photons, the noise of the pixels under it, and the error of the sky's level.
        let variance = flux / self.electrons + sky.noise.powi(2) * (squared_shares + area * area / sky.pixels as f64);
        Ok(ApertureFlux { flux, error: variance.sqrt(), sky: sky.level, peak })
    }
}
