//! Point-spread functions drawn from a formula or from fitted stars.

use crate::fourier::Kernel;
use serde::Deserialize;
use starpipe_measure::psf::Psf;
use std::f32::consts::PI;
use ts_rs::TS;

/// A disc's edge is smoothed by sampling each pixel this many times along each axis.
const DISC_SUBSAMPLES: i32 = 15;
/// Beyond this argument the Bessel integral oscillates too fast for its steps, and its asymptote is used.
const BESSEL_ASYMPTOTE: f32 = 80.0;

/// The shape of a PSF. Widths are FWHMs in pixels, and angles are in degrees from the x axis towards rising rows.
#[derive(Clone, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(rename = "PsfProfile")]
pub enum Profile {
    /// A Moffat function or, without a `beta`, a Gaussian.
    Bell {
        major: f32,
        minor: f32,
        angle: f32,
        #[ts(optional)]
        beta: Option<f32>,
    },
    /// An evenly lit disc, as of a defocused star.
    Disc { diameter: f32 },
    /// `scale` is the wavelength times the focal ratio, in pixels. `obstruction` is a share of the diameter.
    Airy { scale: f32, obstruction: f32 },
    /// The median of fitted stars at each pixel. If `round`, each has its mean width in all directions.
    Stars { stars: Vec<Psf>, round: bool },
}

impl Profile {
    /// At a column and a row from the centre.
    fn height(&self, x: f32, y: f32) -> f32 {
        match *self {
            Self::Bell { major, minor, angle, beta } => {
                let (sin, cos) = angle.to_radians().sin_cos();
                let squared = 4.0 * (((x * cos + y * sin) / major).powi(2) + ((y * cos - x * sin) / minor).powi(2));
                beta.map_or((-squared).exp2(), |beta| (1.0 + (beta.recip().exp2() - 1.0) * squared).powf(-beta))
            }
            Self::Disc { diameter } => {
                let parts =
                    || (0..DISC_SUBSAMPLES).map(|part| (part - DISC_SUBSAMPLES / 2) as f32 / DISC_SUBSAMPLES as f32);
                let points = parts().flat_map(|dy| parts().map(move |dx| (x + dx).powi(2) + (y + dy).powi(2)));
                points.filter(|&squared| 4.0 * squared <= diameter * diameter).count() as f32
            }
            Self::Airy { scale, obstruction } => {
                let phase = PI * x.hypot(y) / scale;
                (aperture_field(phase) - obstruction.powi(2) * aperture_field(obstruction * phase)).powi(2)
            }
            Self::Stars { ref stars, round } => {
                let height = |star: &Psf| {
                    let (major, minor) = if round { (star.fwhm(), star.fwhm()) } else { (star.major, star.minor) };
                    star.height(Psf { x: 0.0, y: 0.0, major, minor, ..*star }.distances()(x, y))
                };
                starpipe_measure::median_of(&mut stars.iter().map(height).collect::<Vec<_>>())
            }
        }
    }

    /// Samples the profile on a square of `side` pixels. The result is not normalised.
    pub fn draw(&self, side: usize) -> Kernel {
        Kernel::drawn(side, |x, y| self.height(x, y))
    }
}

/// `2 J₁(x) / x`, from Bessel's integral or, far out, its asymptote.
fn aperture_field(x: f32) -> f32 {
    const STEPS: usize = 64;
    if x > BESSEL_ASYMPTOTE {
        return 2.0 / x * (2.0 / (PI * x)).sqrt() * (x - 0.75 * PI).cos();
    }
    let angles = (0..STEPS).map(|step| PI * (step as f32 + 0.5) / STEPS as f32);
    angles.map(|angle| (x * angle.cos()).cos() * angle.sin().powi(2)).sum::<f32>() * 2.0 / STEPS as f32
}
