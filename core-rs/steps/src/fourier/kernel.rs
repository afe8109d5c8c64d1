//! The weights of a convolution.

use super::fft::{Complex, RealFft};
use serde::{Deserialize, Serialize};
use starpipe_frame::{Context, Error, Result};
use starpipe_kernels::{Shape, Tile};
use ts_rs::TS;

/// What a point of light becomes, with odd sides and the point in the middle. Rows are in stored order.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "form", rename_all = "camelCase")]
#[ts(rename = "ConvolutionKernel")]
pub enum Kernel {
    Table {
        width: usize,
        weights: Vec<f32>,
    },
    /// The product of a row and a column.
    Separable {
        across: Vec<f32>,
        down: Vec<f32>,
    },
}

impl Kernel {
    /// Sampled at pixel centres out to four sigmas, with a sum of 1.
    pub fn gaussian(sigma: f32) -> Self {
        let radius = ((8.0 * sigma + 1.0).round() as i32) / 2;
        let bell = (-radius..=radius).map(|x| (-0.5 * (f64::from(x) / f64::from(sigma.max(1e-3))).powi(2)).exp());
        let total: f64 = bell.clone().sum();
        let across: Vec<f32> = bell.map(|weight| (weight / total) as f32).collect();
        Self::Separable { down: across.clone(), across }
    }

    /// An even side gets a zero at its end, which makes the weight at half its length the middle one.
    pub fn padded(rows: &[&[f32]]) -> Self {
        let width = rows.first().map_or(0, |row| row.len()) | 1;
        let weight = |index: usize| *rows.get(index / width).and_then(|row| row.get(index % width)).unwrap_or(&0.0);
        Self::Table { width, weights: (0..width * (rows.len() | 1)).map(weight).collect() }
    }

    /// A square table from each weight's column and row, counted from the middle.
    pub fn drawn(side: usize, weight: impl Fn(f32, f32) -> f32) -> Self {
        let offset = |place: usize| place as f32 - (side / 2) as f32;
        let weights = (0..side * side).map(|index| weight(offset(index % side), offset(index / side))).collect();
        Self::Table { width: side, weights }
    }

    /// With a sum of 1, as a PSF has.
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

    /// Its transform, with its middle at the origin.
    pub fn response(&self, fft: &RealFft, context: &Context) -> Result<Vec<Complex>> {
        let ((width, height), shape) = (self.size(), Shape { width: fft.width, height: fft.height, channels: 1 });
        let mut plane = vec![0.0; shape.samples()];
        for (index, weight) in self.weights().into_iter().enumerate() {
            let x = (index % width + fft.width - width / 2) % fft.width;
            let y = (index / width + fft.height - height / 2) % fft.height;
            plane[y * fft.width + x] += weight;
        }
        fft.forward(&Tile::new(&*plane, shape), context)
    }

    /// The square of `side` about the origin, of the kernel that has this transform.
    pub fn from_response(response: Vec<Complex>, fft: &RealFft, side: usize, context: &Context) -> Result<Self> {
        let mut plane = vec![0.0; fft.width * fft.height];
        fft.inverse(response, &mut plane, context)?;
        let wrapped = |offset: f32, length: usize| (offset as isize).rem_euclid(length as isize) as usize;
        let points = plane.len() as f32;
        Ok(Self::drawn(side, |x, y| plane[wrapped(y, fft.height) * fft.width + wrapped(x, fft.width)] / points))
    }

    /// The weight at an offset from the middle, or 0 beyond the kernel.
    pub fn around(&self, x: f32, y: f32) -> f32 {
        let (width, height) = self.size();
        let place =
            |offset: f32, length: usize| (length / 2).checked_add_signed(offset as isize).filter(|&at| at < length);
        place(x, width).zip(place(y, height)).map_or(0.0, |(x, y)| self.at(x, y))
    }

    /// Refuses a kernel, from a recipe for example, that has no middle.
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

    pub fn size(&self) -> (usize, usize) {
        match self {
            Self::Table { width, weights } => (*width, weights.len() / width),
            Self::Separable { across, down } => (across.len(), down.len()),
        }
    }

    pub fn at(&self, x: usize, y: usize) -> f32 {
        match self {
            Self::Table { width, weights } => weights[y * width + x],
            Self::Separable { across, down } => across[x] * down[y],
        }
    }

    /// Row by row.
    pub fn weights(&self) -> Vec<f32> {
        let (width, height) = self.size();
        (0..width * height).map(|index| self.at(index % width, index / width)).collect()
    }

    /// Turned by half a turn: convolving with it correlates with the original.
    pub fn turned(&self) -> Self {
        let reversed = |weights: &[f32]| weights.iter().rev().copied().collect();
        match self {
            Self::Table { width, weights } => Self::Table { width: *width, weights: reversed(weights) },
            Self::Separable { across, down } => Self::Separable { across: reversed(across), down: reversed(down) },
        }
    }

    /// The same kernel, but for rounding, without its empty rim and as a product where it is one.
    pub fn simplified(&self) -> Self {
        let Self::Table { width: full_width, weights } = self else { return self.clone() };
        let peak = (0..weights.len()).max_by(|&a, &b| weights[a].abs().total_cmp(&weights[b].abs())).unwrap_or(0);
        let (middle_x, middle_y) = (self.size().0 / 2, self.size().1 / 2);
        let negligible = weights[peak].abs() * f32::EPSILON / 16.0;
        let (reach_x, reach_y) = (0..weights.len())
            .filter(|&index| weights[index].abs() > negligible)
            .map(|index| ((index % full_width).abs_diff(middle_x), (index / full_width).abs_diff(middle_y)))
            .fold((0, 0), |(most_x, most_y), (x, y)| (x.max(most_x), y.max(most_y)));
        let (columns, rows) = (middle_x - reach_x..=middle_x + reach_x, middle_y - reach_y..=middle_y + reach_y);
        let table: Vec<f32> = rows.clone().flat_map(|y| columns.clone().map(move |x| self.at(x, y))).collect();
        let product = Self::Separable {
            across: columns.map(|x| self.at(x, peak / full_width)).collect(),
            down: rows.map(|y| self.at(peak % full_width, y) / weights[peak]).collect(),
        };
        let error: f32 = table.iter().zip(product.weights()).map(|(weight, other)| (weight - other).abs()).sum();
        let total: f32 = table.iter().map(|weight| weight.abs()).sum();
        if error <= 4.0 * f32::EPSILON * total {
            product
        } else {
            Self::Table { width: 2 * reach_x + 1, weights: table }
        }
    }
}
