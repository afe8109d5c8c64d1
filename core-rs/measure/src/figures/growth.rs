//! A star's curve of growth: how much of its light lies within each radius.
//!
//! An aperture that holds the wings also holds much noise. So each star is summed over a small one, and the light
//! beyond that is taken from all stars together, as in Stetson (1990).

use super::patch::Light;
use super::weighted_median;
use std::f32::consts::PI;

/// The curve's steps in one pixel.
const STEPS: usize = 8;
/// Radii in units of the core radius, which holds half of the light within `APERTURE` times itself.
const INNER: f32 = 1.6;
pub const APERTURE: f32 = 2.5;
const OUTER: f32 = 4.0;
/// The sky is checked between these radii.
const SKY_RING: (f32, f32) = (2.5, 4.5);
/// The inner shell's share of a Gaussian's light.
const GAUSSIAN_SHELL: f32 = 0.16;
/// The outer shell has at most this share of the inner one's light. A Moffat profile with a beta of 2 has 0.6.
const SLOWEST_FALL: f32 = 0.7;
/// The outer shell's share for a beta of 1.9. The wings of a flatter profile cannot be told from the sky.
const BRIGHTEST_SHELL: f32 = 0.13;
/// Beyond the outer shell lies this times the cube of the shell's share: a fit to Moffat profiles with betas from 2 up.
const BEYOND_SHELL: f32 = 53.0;

pub struct Growth {
    /// The light within each step's radius.
    enclosed: Vec<f32>,
    /// In pixels.
    pub core_radius: f32,
    /// The light within the aperture.
    pub flux: f32,
}

impl Growth {
    /// `lights` fill a circle of `radius`, and the star's outline is `reach` from its centre. None if the light does
    /// not level off within the circle.
    pub fn of(lights: &[Light], radius: f32, reach: f32, noise: f32) -> Option<Self> {
        let mut rings = vec![0.0; (radius as usize + 3) * STEPS];
        for light in lights {
            rings[(light.radius * STEPS as f32 + 0.5) as usize] += light.value;
        }
        // A pixel's light is spread over one pixel of radius.
        let mut enclosed = vec![0.0; rings.len() - STEPS];
        let mut whole = 0.0;
        for (step, sum) in enclosed.iter_mut().enumerate().skip(1) {
            whole += step.checked_sub(STEPS / 2 + 1).map_or(0.0, |ring| rings[ring]);
            let share = |ring: usize| (step + STEPS / 2 - ring) as f32 / STEPS as f32;
            let crossed = step.saturating_sub(STEPS / 2)..step + STEPS / 2;
            *sum = whole + crossed.map(|ring| share(ring) * rings[ring]).sum::<f32>();
        }

        let mut growth = Self { enclosed, core_radius: 0.0, flux: 0.0 };
        growth.find_core(reach + 1.0)?;
        growth.lower_sky(radius, noise);
        growth.find_core(APERTURE * growth.core_radius)?;
        (APERTURE * growth.core_radius < radius).then_some(growth)
    }

    fn find_core(&mut self, mut aperture: f32) -> Option<()> {
        for _ in 0..5 {
            self.flux = self.within(aperture);
            self.core_radius = self.radius_holding(self.flux / 2.0)?;
            aperture = APERTURE * self.core_radius;
        }
        Some(())
    }

    /// A ring around a star is never darker than the sky. Where it seems so, neighbours or a curved gradient have
    /// raised the sky that was found further out.
    fn lower_sky(&mut self, radius: f32, noise: f32) {
        let inner = SKY_RING.0 * self.core_radius;
        let outer = (SKY_RING.1 * self.core_radius).min(radius - 0.5);
        if outer > inner + 1.0 {
            let area = PI * (outer * outer - inner * inner);
            let level = (self.within(outer) - self.within(inner)) / area;
            let excess = (-level - noise / area.sqrt()).max(0.0);
            for (step, sum) in self.enclosed.iter_mut().enumerate() {
                *sum += excess * PI * (step as f32 / STEPS as f32).min(radius).powi(2);
            }
        }
    }

    fn within(&self, radius: f32) -> f32 {
        let position = (radius * STEPS as f32).min((self.enclosed.len() - 2) as f32);
        let step = position as usize;
        self.enclosed[step] + position.fract() * (self.enclosed[step + 1] - self.enclosed[step])
    }

    fn radius_holding(&self, flux: f32) -> Option<f32> {
        let step = self.enclosed.iter().position(|&sum| sum >= flux).filter(|&step| step > 0)?;
        let before = self.enclosed[step - 1];
        Some(((step - 1) as f32 + (flux - before) / (self.enclosed[step] - before)) / STEPS as f32)
    }

    /// The light between two radii, as a share of the aperture's.
    fn shell(&self, inner: f32, outer: f32) -> f32 {
        (self.within(outer * self.core_radius) - self.within(inner * self.core_radius)) / self.flux
    }

    /// From 0 for a doughnut or a trail, whose light ends sharply, to 1 for a star in focus.
    pub fn softness(&self) -> f32 {
        (self.shell(INNER, APERTURE) / GAUSSIAN_SHELL).clamp(0.0, 1.0)
    }

    /// `wings` is the light beyond the aperture, as a share of that within.
    pub fn half_flux_radius(&self, wings: f32) -> f32 {
        self.radius_holding(self.flux * (1.0 + wings) / 2.0).unwrap_or(self.core_radius)
    }
}

/// The light that these stars have beyond their apertures, as a share of that within. Each comes with its weight.
pub fn wings(stars: &[(&Growth, f32)]) -> f32 {
    let typical =
        |inner, outer| weighted_median(stars.iter().map(|&(star, weight)| (star.shell(inner, outer), weight)));
    let shell = typical(APERTURE, OUTER).min(SLOWEST_FALL * typical(INNER, APERTURE)).clamp(0.0, BRIGHTEST_SHELL);
    shell + BEYOND_SHELL * shell.powi(3)
}
