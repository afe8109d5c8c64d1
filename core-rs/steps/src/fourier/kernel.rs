//! The weights of a convolution.

use super::fft::{Complex, RealFft};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Result};
use starpipe_kernels::{Shape, Tile};
use ts_rs::TS;

/// A Gaussian is sampled out to four sigmas on each side.
const GAUSSIAN_WIDTH_SIGMAS: f32 = 8.0;
/// A Gaussian of this sigma, in pixels, is already a single weight. It stands in for 0.
const MIN_SIGMA: f32 = 1e-3;
/// A weight is negligible if it is this many times smaller than the rounding of the largest.
const NEGLIGIBLE_DIVISOR: f32 = 16.0;
/// A table counts as separable if a product matches it to this fraction of its total weight.
const SEPARABLE_TOLERANCE: f32 = 4.0 * f32::EPSILON;

/// What a convolution makes of a point of light. The sides are odd, the point is in the middle, and rows are in
/// stored order.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "form", rename_all = "camelCase")]
#[ts(rename = "ConvolutionKernel")]
pub enum Kernel {
    /// Every weight, row by row.
    Table { width: usize, weights: Vec<f32> },
    /// The product of a row and a column.
    Separable { across: Vec<f32>, down: Vec<f32> },
}

impl Kernel {
    /// A Gaussian sampled at pixel centres, with a sum of 1.
    pub fn gaussian(sigma: f32) -> Self {
        let radius = ((GAUSSIAN_WIDTH_SIGMAS * sigma + 1.0).round() as i32) / 2;
        let bell = (-radius..=radius).map(|x| (-0.5 * (f64::from(x) / f64::from(sigma.max(MIN_SIGMA))).powi(2)).exp());
        let total: f64 = bell.clone().sum();
        let across: Vec<f32> = bell.map(|weight| (weight / total) as f32).collect();
        Self::Separable { down: across.clone(), across }
    }

    /// A table from rows of weights. An even side gets a zero at its end, which makes the weight at half its length
    /// the middle one.
    pub fn padded(rows: &[&[f32]]) -> Self {
        let width = rows.first().map_or(0, |row| row.len()) | 1;
        let weight = |index: usize| *rows.get(index / width).and_then(|row| row.get(index % width)).unwrap_or(&0.0);
        Self::Table { width, weights: (0..width * (rows.len() | 1)).map(weight).collect() }
    }

    /// A square table from each weight's column and row, counted from the middle.
    pub fn drawn(side: usize, weight: impl Fn(f32, f32) -> f32) -> Self {
        let offset = |index: usize| index as f32 - (side / 2) as f32;
        let weights = (0..side * side).map(|index| weight(offset(index % side), offset(index / side))).collect();
        Self::Table { width: side, weights }
    }

    /// The kernel scaled to a sum of 1, as a PSF has.
    pub fn normalised(&self) -> Result<Self> {
        self.check()?;
        let weights = self.weights();
        let total: f64 = weights.iter().copied().map(f64::from).sum();
        if !(total.is_finite() && total > 0.0) {
            return Err(Error::Invalid("the PSF holds no light".into()));
        }
        let weights = weights.into_iter().map(|weight| (f64::from(weight) / total) as f32).collect();
        Ok(Self::Table { width: self.size().0, weights })
    }

    /// The kernel's Fourier transform, with its middle at the origin.
    pub fn response(&self, fft: &RealFft, context: &Context) -> Result<Vec<Complex>> {
        let (width, height) = self.size();
        let shape = Shape { width: fft.width, height: fft.height, channels: 1 };
        let mut plane = vec![0.0; shape.samples()];
        for (index, weight) in self.weights().into_iter().enumerate() {
            let x = (index % width + fft.width - width / 2) % fft.width;
            let y = (index / width + fft.height - height / 2) % fft.height;
            plane[y * fft.width + x] += weight;
        }
        fft.forward(&Tile::new(&*plane, shape), context)
    }

    /// The inverse of [`Self::response`], cut to a square of `side` pixels.
    pub fn from_response(response: Vec<Complex>, fft: &RealFft, side: usize, context: &Context) -> Result<Self> {
        let mut plane = vec![0.0; fft.width * fft.height];
        fft.inverse(response, &mut plane, context)?;
        let wrapped = |offset: f32, length: usize| (offset as isize).rem_euclid(length as isize) as usize;
        let points = plane.len() as f32;
        Ok(Self::drawn(side, |x, y| plane[wrapped(y, fft.height) * fft.width + wrapped(x, fft.width)] / points))
    }

    /// The weight at an offset from the middle, or 0 beyond the kernel.
    pub fn at_offset(&self, x: f32, y: f32) -> f32 {
        let (width, height) = self.size();
        let index =
            |offset: f32, length: usize| (length / 2).checked_add_signed(offset as isize).filter(|&at| at < length);
        index(x, width).zip(index(y, height)).map_or(0.0, |(x, y)| self.at(x, y))
    }

    /// Fails unless the kernel is a rectangle with odd sides. One that comes from a recipe may not be.
    pub fn check(&self) -> Result<()> {
        let is_whole = match self {
            Self::Table { width, weights } => *width > 0 && weights.len().is_multiple_of(*width),
            Self::Separable { .. } => true,
        };
        if is_whole && self.size().0 % 2 == 1 && self.size().1 % 2 == 1 {
            return Ok(());
        }
        Err(Error::Invalid("a kernel must be a rectangle with odd sides".into()))
    }

    /// The width and the height.
    pub fn size(&self) -> (usize, usize) {
        match self {
            Self::Table { width, weights } => (*width, weights.len() / width),
            Self::Separable { across, down } => (across.len(), down.len()),
        }
    }

    /// The weight at a column and a row, counted from the first.
    pub fn at(&self, x: usize, y: usize) -> f32 {
        match self {
            Self::Table { width, weights } => weights[y * width + x],
            Self::Separable { across, down } => across[x] * down[y],
        }
    }

    /// All weights, row by row.
    pub fn weights(&self) -> Vec<f32> {
        let (width, height) = self.size();
        (0..width * height).map(|index| self.at(index % width, index / width)).collect()
    }

    /// The kernel rotated by 180°. Convolving with it correlates with the original.
    pub fn reversed(&self) -> Self {
        let reverse = |weights: &[f32]| weights.iter().rev().copied().collect();
        match self {
            Self::Table { width, weights } => Self::Table { width: *width, weights: reverse(weights) },
            Self::Separable { across, down } => Self::Separable { across: reverse(across), down: reverse(down) },
        }
    }

    /// The same kernel except for rounding, without its empty border, and in separable form if it has one.
    pub fn simplified(&self) -> Self {
        let Self::Table { width: full_width, weights } = self else { return self.clone() };
        let peak = (0..weights.len()).max_by(|&a, &b| weights[a].abs().total_cmp(&weights[b].abs())).unwrap_or(0);
        let middle_x = self.size().0 / 2;
        let middle_y = self.size().1 / 2;
        let negligible = weights[peak].abs() * f32::EPSILON / NEGLIGIBLE_DIVISOR;
        let (reach_x, reach_y) = (0..weights.len())
            .filter(|&index| weights[index].abs() > negligible)
            .map(|index| ((index % full_width).abs_diff(middle_x), (index / full_width).abs_diff(middle_y)))
            .fold((0, 0), |(max_x, max_y), (x, y)| (x.max(max_x), y.max(max_y)));
        let columns = middle_x - reach_x..=middle_x + reach_x;
        let rows = middle_y - reach_y..=middle_y + reach_y;
        let table: Vec<f32> = rows.clone().flat_map(|y| columns.clone().map(move |x| self.at(x, y))).collect();
        let product = Self::Separable {
            across: columns.map(|x| self.at(x, peak / full_width)).collect(),
            down: rows.map(|y| self.at(peak % full_width, y) / weights[peak]).collect(),
        };
        let error: f32 = table.iter().zip(product.weights()).map(|(weight, other)| (weight - other).abs()).sum();
        let total: f32 = table.iter().map(|weight| weight.abs()).sum();
        if error <= SEPARABLE_TOLERANCE * total {
            product
        } else {
            Self::Table { width: 2 * reach_x + 1, weights: table }
        }
    }
}
