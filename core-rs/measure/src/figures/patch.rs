//! One star's pixels, less the sky and the light of its neighbours.

use super::blobs::Blob;
use super::plane::{Plane, quantile};
use nalgebra::{Matrix3, Vector3};
use starpipe_frame::Mosaic;

/// The patch reaches this many times the blob's size from its centre, which puts its rim beyond the star's wings.
const SIZES: f32 = 9.0;
/// The rows and columns along the rim that give the sky.
const RIM: isize = 3;
const FEWEST_SKY_PIXELS: usize = 12;
/// Sky pixels further than this many sigmas from the fit are stars.
const SKY_SIGMAS: f32 = 2.5;
/// A pixel has a neighbour's light if it is above twice the one opposite it by this many sigmas.
const NEIGHBOUR_SIGMAS: f32 = 3.0;
/// A filter that passes next to nothing is not amplified by more than this.
const HIGHEST_GAIN: f32 = 4.0;

/// Lengths are in the pixels of the plane that it was cut from.
pub struct Patch {
    side: usize,
    /// By rows. NaN beyond the frame.
    pixels: Vec<f32>,
    /// The plane's column and row of its first pixel.
    left: isize,
    top: isize,
    /// The star's centre within the patch.
    x: f32,
    y: f32,
    /// How far the star's outline is from there.
    pub reach: f32,
    /// The sky's standard deviation, and the part of it that is structure and not noise.
    pub noise: f32,
    pub unevenness: f32,
}

/// A pixel, by its offset from the star's centre.
#[derive(Clone, Copy)]
pub struct Light {
    pub dx: f32,
    pub dy: f32,
    pub radius: f32,
    pub value: f32,
}

impl Patch {
    /// None for a star that the frame's edge cuts, or that has no sky around it.
    pub fn cut(plane: &Plane, blob: &Blob, mosaic: Option<&Mosaic>) -> Option<Self> {
        let bin = plane.bin as f32;
        let x = plane.to_binned(blob.x);
        let y = plane.to_binned(blob.y);
        let to_edge = x.min(y).min(plane.width as f32 - 1.0 - x).min(plane.height as f32 - 1.0 - y) + 0.5;
        if to_edge < (1.25 * blob.size / bin).max(2.5) {
            return None;
        }
        let half = (SIZES * blob.size / bin) as isize + 2 * RIM;
        let left = x.round() as isize - half;
        let top = y.round() as isize - half;
        let side = 2 * half as usize + 1;
        let mut patch = Self {
            side,
            pixels: vec![f32::NAN; side * side],
            left,
            top,
            x: x - left as f32,
            y: y - top as f32,
            reach: blob.reach / bin,
            noise: plane.noise,
            unevenness: 0.0,
        };
        let columns = left.max(0) as usize..(left + side as isize).min(plane.width as isize) as usize;
        let rows = top.max(0) as usize..(top + side as isize).min(plane.height as isize) as usize;
        let mut rim = Vec::new();
        for row in rows.clone() {
            let first = (row as isize - top) as usize * side + (columns.start as isize - left) as usize;
            let indices = first..first + columns.len();
            patch.pixels[indices.clone()].copy_from_slice(&plane.row(row)[columns.clone()]);
            let is_rim = (row - rows.start).min(rows.end - 1 - row) < RIM as usize || columns.len() <= 2 * RIM as usize;
            if is_rim {
                rim.extend(indices);
            } else {
                rim.extend(indices.clone().take(RIM as usize).chain(indices.rev().take(RIM as usize)));
            }
        }
        rim.retain(|&index| patch.light_at(index % side, index / side).radius > patch.reach);
        if rim.len() < FEWEST_SKY_PIXELS {
            return None;
        }

        if let Some(mosaic) = mosaic.filter(|_| plane.bin == 1) {
            let colours = patch.colours(mosaic);
            for colour in 0..3 {
                patch.subtract_sky(&rim, |index| colours[index] == colour)?;
            }
            patch.balance_colours(&colours);
        } else {
            patch.subtract_sky(&rim, |_| true)?;
        }
        patch.centre()?;
        Some(patch)
    }

    /// The star's centre in the plane.
    pub fn place(&self) -> (f32, f32) {
        (self.x + self.left as f32, self.y + self.top as f32)
    }

    /// The radius of the widest circle that stays clear of the rim.
    pub fn radius(&self) -> f32 {
        (self.side / 2) as f32 - RIM as f32
    }

    #[inline]
    fn light_at(&self, column: usize, row: usize) -> Light {
        let dx = column as f32 - self.x;
        let dy = row as f32 - self.y;
        Light { dx, dy, radius: (dx * dx + dy * dy).sqrt(), value: self.pixels[row * self.side + column] }
    }

    /// The column and row of each pixel of the square around a circle.
    fn square(&self, radius: f32) -> impl Iterator<Item = (usize, usize)> + use<> {
        let span = |centre: f32| (centre - radius) as usize..((centre + radius) as usize + 2).min(self.side);
        let columns = span(self.x);
        span(self.y).flat_map(move |row| columns.clone().map(move |column| (column, row)))
    }

    fn colours(&self, mosaic: &Mosaic) -> Vec<u8> {
        let phase = |start: isize, period: usize| start.rem_euclid(period as isize) as usize;
        let rows = (0..self.side).map(|row| mosaic.row(phase(self.top, mosaic.0.len()) + row));
        rows.flat_map(|row| row.skip(phase(self.left, mosaic.period())).take(self.side))
            .map(|colour| colour as u8)
            .collect()
    }

    /// Makes the star white, so that the pattern does not break up its profile.
    fn balance_colours(&mut self, colours: &[u8]) {
        let mut sums = [0.0; 3];
        let mut weights = [f32::MIN_POSITIVE; 3];
        // A soft edge gives every colour the same share of the star, wherever its pixels fall.
        let radius = 2.0 * self.reach + 3.0;
        for (column, row) in self.square(radius) {
            let light = self.light_at(column, row);
            if light.radius < radius && !light.value.is_nan() {
                let colour = usize::from(colours[row * self.side + column]);
                let weight = (1.0 - (light.radius / radius).powi(2)).powi(2);
                sums[colour] += weight * light.value;
                weights[colour] += weight;
            }
        }
        let white = sums.iter().sum::<f32>() / weights.iter().sum::<f32>();
        if white > 0.0 {
            let gains = [0, 1, 2].map(|colour| white / (sums[colour] / weights[colour]).max(white / HIGHEST_GAIN));
            self.pixels.iter_mut().zip(colours).for_each(|(value, &colour)| *value *= gains[usize::from(colour)]);
            self.noise *= (gains.iter().map(|gain| gain * gain).sum::<f32>() / 3.0).sqrt();
        }
    }

    /// Fits a sloping plane to the rim, and takes it from the pixels whose index `is_own` accepts. The fit starts from
    /// the rim's darker part, as neighbours may cover the rest.
    fn subtract_sky(&mut self, rim: &[usize], is_own: impl Fn(usize) -> bool) -> Option<()> {
        let terms =
            |index: usize| Vector3::new(1.0, (index % self.side) as f32 - self.x, (index / self.side) as f32 - self.y);
        let samples: Vec<(Vector3<f32>, f32)> =
            rim.iter().filter(|&&index| is_own(index)).map(|&index| (terms(index), self.pixels[index])).collect();
        let mut sky = Vector3::zeros();
        let mut scatter = 0.0;
        for _ in 0..3 {
            let mut residuals: Vec<f32> = samples.iter().map(|(terms, value)| value - sky.dot(terms)).collect();
            // In normal noise these quantiles are one sigma apart, and the higher is a quarter below the mean.
            let level = quantile(&mut residuals, 0.4);
            scatter = level - quantile(&mut residuals, 0.105);
            sky[0] += level + 0.25 * scatter;
            let limit = SKY_SIGMAS * scatter.max(self.noise);
            let mut normal = Matrix3::identity() * 1e-3;
            let mut right = Vector3::zeros();
            for (terms, value) in &samples {
                let residual = value - sky.dot(terms);
                if residual.abs() <= limit {
                    normal += terms * terms.transpose();
                    right += terms * residual;
                }
            }
            sky += normal.try_inverse()? * right;
        }
        for (row, values) in self.pixels.chunks_mut(self.side).enumerate() {
            let first = sky[0] - sky[1] * self.x + sky[2] * (row as f32 - self.y);
            for (column, value) in values.iter_mut().enumerate() {
                let level = first + sky[1] * column as f32;
                *value -= if is_own(row * self.side + column) { level } else { 0.0 };
            }
        }
        self.unevenness = self.unevenness.max((scatter.powi(2) - 2.0 * self.noise.powi(2)).max(0.0).sqrt());
        self.noise = self.noise.max(scatter.min(1.5 * self.noise));
        Some(())
    }

    /// Moves the centre to the centroid of the light within the outline.
    fn centre(&mut self) -> Option<()> {
        let radius = self.reach + 1.5;
        for _ in 0..3 {
            let mut sums = Vector3::<f32>::zeros();
            for light in self.square(radius).map(|(column, row)| self.light_at(column, row)) {
                let weight = (light.value - self.noise) * (radius - light.radius).clamp(0.0, 1.0);
                if weight > 0.0 {
                    sums += weight * Vector3::new(1.0, light.dx, light.dy);
                }
            }
            (sums[0] > 0.0).then_some(())?;
            self.x += sums[1] / sums[0];
            self.y += sums[2] / sums[0];
        }
        Some(())
    }

    /// The highest and the mean of the four pixels opposite one. The mean is NaN if any of them is missing.
    #[inline]
    fn opposite(&self, light: &Light) -> (f32, f32) {
        let x = self.x - light.dx;
        let y = self.y - light.dy;
        if x < 0.0 || y < 0.0 || x.max(y) >= (self.side - 1) as f32 {
            return (f32::NAN, f32::NAN);
        }
        let first = y as usize * self.side + x as usize;
        let [a, b, c, d] = [0, 1, self.side, self.side + 1].map(|step| self.pixels[first + step]);
        (a.max(b).max(c.max(d)), (a + b + c + d) / 4.0)
    }

    /// The star's own light, out to [`Self::radius`].
    ///
    /// Stars, trails and doughnuts all look the same after half a turn, and fade beyond their outline. Light that
    /// does not is a neighbour's, and gives way to what is opposite it.
    pub fn own_light(&self) -> Vec<Light> {
        let radius = self.radius();
        let margin = NEIGHBOUR_SIGMAS * self.noise;
        let mut lights = Vec::with_capacity(self.side * self.side);
        let mut brightest = vec![0.0f32; radius as usize + 1];
        self.square(radius).for_each(|(column, row)| {
            let mut light = self.light_at(column, row);
            if light.radius >= radius {
                return;
            }
            if light.value.is_nan() || (light.value > margin && light.radius > 0.7 * self.reach) {
                let (highest, mean) = self.opposite(&light);
                if light.value.is_nan() || light.value > 2.0 * highest + margin {
                    light.value = if mean.is_nan() { 0.0 } else { mean };
                }
            }
            let ring = &mut brightest[light.radius as usize];
            *ring = ring.max(light.value);
            lights.push(light);
        });
        for ring in self.reach as usize + 2..brightest.len() {
            brightest[ring] = brightest[ring].min(brightest[ring - 1]);
        }
        for light in &mut lights {
            if light.value > brightest[light.radius as usize] + margin {
                light.value = 0.0;
            }
        }
        lights
    }
}
