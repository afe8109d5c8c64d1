use crate::fourier::Kernel;
use serde::Deserialize;
use starpipe_measure::psf::Psf;
use std::f32::consts::PI;
use ts_rs::TS;

/// Widths are full ones at half maximum, in pixels. Angles are in degrees from the x axis towards rising rows.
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
    Disc {
        diameter: f32,
    },
    /// `scale` is the wavelength times the focal ratio, in pixels. `obstruction` is a share of the diameter.
    Airy {
        scale: f32,
        obstruction: f32,
    },
    /// The median of fitted stars at each pixel. If `round`, each has its mean width in all directions.
    Stars {
        stars: Vec<Psf>,
        round: bool,
    },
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
                let parts = || (0..15).map(|part| (part - 7) as f32 / 15.0);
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

    pub fn draw(&self, side: usize) -> Kernel {
        Kernel::drawn(side, |x, y| self.height(x, y))
    }
}

/// `2 J₁(x) / x`, from Bessel's integral or, far out, its asymptote.
fn aperture_field(x: f32) -> f32 {
    const STEPS: usize = 64;
    if x > 80.0 {
        return 2.0 / x * (2.0 / (PI * x)).sqrt() * (x - 0.75 * PI).cos();
    }
    let angles = (0..STEPS).map(|step| PI * (step as f32 + 0.5) / STEPS as f32);
    angles.map(|angle| (x * angle.cos()).cos() * angle.sin().powi(2)).sum::<f32>() * 2.0 / STEPS as f32
}
