//! Fitting a point-spread function (PSF) to a star. Positions are columns and stored rows, with pixel centres at
//! whole numbers.
//!
//! A [`Fitter`] says how to fit, and a [`Psf`] is the result. [`fit_in`] fits one star, and [`catalogue()`] all stars
//! of a frame.

mod candidates;
mod catalogue;
mod fit;
mod patch;
mod solve;

pub use catalogue::{Finder, catalogue};
pub use fit::fit_in;
pub use patch::{PLATEAU_DEPTH, Region};
use serde::{Deserialize, Serialize};
use std::f32::consts::{LN_2, PI};
use ts_rs::TS;

/// A flux is counted out to this many FWHMs, as a Lorentzian's has no limit.
const FLUX_RADIUS_FWHMS: f32 = 10.0;

/// How a star's light falls off with the distance `r` from its centre.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "StarProfile")]
pub enum Profile {
    /// `exp(−r² / 2σ²)`
    Gaussian,
    /// `(1 + r²/α²)^−β`
    Moffat,
    /// A Moffat profile with β = 1.
    Lorentzian,
    /// `exp(−r^β / (β σ^β))`: a Gaussian at β = 2, more pointed below and flatter above.
    Variable,
}

/// How stars are fitted.
#[derive(Clone, Copy, Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "StarFitter")]
pub struct Fitter {
    /// The profile to fit. Without one, each is tried and the best is taken.
    #[ts(optional)]
    pub profile: Option<Profile>,
    /// The β of a Moffat profile. It is fitted unless given.
    #[ts(optional)]
    pub beta: Option<f32>,
    /// The lowest and highest β of a variable profile. If the highest is not above the lowest, β is fixed at the
    /// lowest.
    pub shapes: (f32, f32),
    /// Whether the star is forced to be round.
    pub circular: bool,
    /// The fit ends when a step lowers the squared residuals by less than this share.
    pub tolerance: f32,
    /// The most iterations before a fit is given up.
    #[serde(rename = "mostRounds")]
    pub max_iterations: usize,
    /// The share by which the fitted background may differ from that around the star.
    pub background_leeway: f32,
    /// The size of the ellipse that [`Psf::signal`] is summed in, in full widths at a tenth of the maximum.
    pub growth: f32,
    /// Electrons at full scale. If known, pixels are weighted by their photon noise.
    #[ts(optional)]
    pub full_well: Option<f32>,
}

/// Why a star could not be fitted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum FitFailure {
    /// Too few pixels hold data.
    BadParameters,
    /// Nothing stands above the background, or the fit left the region.
    NoSolution,
    /// The iterations ran out.
    NoConvergence,
    /// The fit ended, but the pixels do not determine it.
    Inaccurate,
}

/// The outcome of a fit. A failure is an ordinary result, not an error of the job.
pub type Fitted<T = Psf> = Result<T, FitFailure>;

/// A fitted star. Levels have 1 as full scale.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[ts(rename = "FittedStar")]
pub struct Psf {
    /// The profile that was fitted.
    pub profile: Profile,
    /// The column of the centre.
    pub x: f32,
    /// The row of the centre.
    pub y: f32,
    /// The level of the sky under the star.
    pub background: f32,
    /// The height of the peak above the background.
    pub amplitude: f32,
    /// The FWHM along the long axis, in pixels.
    pub major: f32,
    /// The FWHM along the short axis, in pixels.
    pub minor: f32,
    /// The direction of the long axis, in degrees from the x axis towards rising rows: −90 to 90.
    pub angle: f32,
    /// The profile's β, which is 2 for a Gaussian.
    pub beta: f32,
    /// The profile's volume.
    pub flux: f32,
    /// The pixels' own sum above the background: see [`Fitter::growth`].
    pub signal: f32,
    /// The root mean square of the residuals.
    pub rmse: f32,
    /// The mean absolute residual, winsorized at the worst tenth so that a stray pixel does not count.
    pub mad: f32,
    /// Whether the star has clipped pixels. They take no part in the fit, which therefore restores the peak.
    pub saturated: bool,
}

impl Psf {
    /// The mean of the two FWHMs.
    pub fn fwhm(&self) -> f32 {
        (self.major + self.minor) / 2.0
    }

    /// Gives a pixel's squared distance from the centre, in units of the half width at half maximum.
    pub fn distances(&self) -> impl Fn(f32, f32) -> f32 + use<> {
        let (sin, cos) = self.angle.to_radians().sin_cos();
        let star = *self;
        let inverse_major = 2.0 / star.major;
        let inverse_minor = 2.0 / star.minor;
        move |x, y| {
            let dx = x - star.x;
            let dy = y - star.y;
            ((dx * cos + dy * sin) * inverse_major).powi(2) + ((dy * cos - dx * sin) * inverse_minor).powi(2)
        }
    }

    /// The profile's share of its peak at such a squared distance.
    pub fn height(&self, distance: f32) -> f32 {
        match self.profile {
            Profile::Gaussian => (-distance).exp2(),
            Profile::Moffat | Profile::Lorentzian => (1.0 + self.steepness() * distance).powf(-self.beta),
            Profile::Variable => (-distance.powf(self.beta / 2.0)).exp2(),
        }
    }

    /// The inverse of [`Self::height`].
    pub fn distance_at(&self, height: f32) -> f32 {
        match self.profile {
            Profile::Gaussian | Profile::Variable => (-height.log2()).powf(2.0 / self.beta),
            Profile::Moffat | Profile::Lorentzian => (height.powf(-1.0 / self.beta) - 1.0) / self.steepness(),
        }
    }

    fn steepness(&self) -> f32 {
        (LN_2 / self.beta).exp_m1()
    }

    /// The integral of the profile above the background.
    pub fn volume(&self) -> f32 {
        let integral = match self.profile {
            Profile::Gaussian => 1.0 / LN_2,
            Profile::Variable => factorial(2.0 / self.beta) / LN_2.powf(2.0 / self.beta),
            Profile::Moffat | Profile::Lorentzian => {
                let end = (self.steepness() * (2.0 * FLUX_RADIUS_FWHMS).powi(2)).ln_1p();
                let power = 1.0 - self.beta;
                (if power == 0.0 { end } else { (power * end).exp_m1() / power }) / self.steepness()
            }
        };
        self.amplitude * PI / 4.0 * self.major * self.minor * integral
    }
}

/// Γ(x + 1), by Stirling's series four steps further up.
fn factorial(x: f32) -> f32 {
    let n = x + 4.0;
    let stirling = (2.0 * PI * n).sqrt() * (n * n.ln() - n + 1.0 / (12.0 * n) - 1.0 / (360.0 * n.powi(3))).exp();
    stirling / (n * (n - 1.0) * (n - 2.0) * (n - 3.0))
}
