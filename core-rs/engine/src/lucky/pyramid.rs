//! A frame's luminance as bands of detail (Burt and Adelson 1983), and its noise.

use starpipe_frame::image::{self, Image};
use starpipe_frame::{Border, Context, Frame, Origin, Result, read, read_around, tiling};
use starpipe_kernels::{Shape, convolve};

/// The coarsest level that may serve as the finest one with detail. Its pixels are 8 of the frame's wide.
pub const COARSEST_DETAIL: usize = 3;
/// The share of white noise's variance that falls in each of the first four bands.
/// Each coarser band has a quarter of the one before it.
const NOISE_GAINS: [f32; 4] = [0.0236, 0.00402, 0.00092, 0.000225];
/// The side of the cells in which noise is measured, in pixels.
const NOISE_CELL: usize = 32;
/// No level is narrower than this many pixels.
const MIN_LEVEL_SIDE: usize = 12;

/// Smooths by a sigma of one pixel. It also removes a Bayer pattern entirely, so raw frames need no demosaicing.
pub const BINOMIAL: [f32; 5] = divided_by(16.0, [1.0, 4.0, 6.0, 4.0, 1.0]);
/// [`BINOMIAL`] applied twice.
pub const WIDE_BINOMIAL: [f32; 9] = divided_by(256.0, [1.0, 8.0, 28.0, 56.0, 70.0, 56.0, 28.0, 8.0, 1.0]);
/// Fourth differences between pixels of one Bayer colour. On both axes, they pass noise and almost nothing of a scene.
const DIFFERENCES: [f32; 9] = [1.0, 0.0, -4.0, 0.0, 6.0, 0.0, -4.0, 0.0, 1.0];
/// The variance that white noise of variance 1 has after [`DIFFERENCES`] on both axes.
const DIFFERENCES_GAIN: f32 = 70.0 * 70.0;

const fn divided_by<const N: usize>(divisor: f32, mut taps: [f32; N]) -> [f32; N] {
    let mut index = 0;
    while index < N {
        taps[index] /= divisor;
        index += 1;
    }
    taps
}

/// One scale of a pyramid. Pixel `i` of level `n` lies at pixel `i << n` of the frame.
pub struct Level {
    /// The luminance without the finer levels' detail.
    pub smooth: Image,
    /// The detail of this scale alone, which has a mean of 0.
    pub band: Image,
}

/// The levels of one frame, from the finest on.
pub struct Pyramid {
    levels: Vec<Level>,
    /// The index of the first of `levels`.
    finest: usize,
    pub noise: Noise,
}

/// The variance of the luminance's noise.
pub struct Noise {
    mean: f32,
    /// Where the light is. A planet has far more photon noise than the sky around it.
    lit: f32,
}

impl Pyramid {
    /// Reads a mono, raw or RGB frame.
    pub fn of(frame: &dyn Frame, context: &Context) -> Result<Self> {
        Self::of_plane(&luminance(frame)?, context)
    }

    /// Splits one channel.
    pub fn of_plane(plane: &Image, context: &Context) -> Result<Self> {
        let mut levels = vec![Level::of(plane, context)?];
        while let Some(half) = halved(&levels[levels.len() - 1].smooth)? {
            levels.push(Level::of(&half, context)?);
        }
        Ok(Self { levels, finest: 0, noise: Noise::of(plane, context)? })
    }

    /// The index of the coarsest level.
    pub fn top(&self) -> usize {
        self.finest + self.levels.len() - 1
    }

    pub fn level(&self, index: usize) -> &Level {
        &self.levels[index - self.finest]
    }

    /// Frees the levels that are finer than `level`.
    pub fn drop_below(&mut self, level: usize) {
        self.levels.drain(..level - self.finest);
        self.finest = level;
    }
}

impl Noise {
    fn of(plane: &Image, context: &Context) -> Result<Self> {
        let differences = filtered(plane, &DIFFERENCES, context)?;
        let shape = plane.shape();
        let mut sum = 0.0;
        let mut weighted = 0.0;
        for (origin, cell) in tiling::cover(shape, Shape { width: NOISE_CELL, height: NOISE_CELL, channels: 1 }) {
            let cell = differences.crop(origin.x, origin.y, 0, cell);
            let row_power = |y: usize| cell.row(0, y).iter().map(|value| value * value).sum::<f32>();
            let power = f64::from((0..cell.shape().height).map(row_power).sum::<f32>() / DIFFERENCES_GAIN);
            sum += power;
            weighted += power * power / cell.shape().samples() as f64;
        }
        Ok(Self { mean: (sum / shape.samples() as f64) as f32, lit: (weighted / sum.max(f64::MIN_POSITIVE)) as f32 })
    }

    /// The variance in the band of a level, over the whole frame.
    pub fn mean_in(&self, level: usize) -> f32 {
        self.mean * noise_gain(level)
    }

    /// The variance in the band of a level, where the light is.
    pub fn lit_in(&self, level: usize) -> f32 {
        self.lit * noise_gain(level)
    }
}

fn noise_gain(level: usize) -> f32 {
    let listed = level.min(NOISE_GAINS.len() - 1);
    NOISE_GAINS[listed] * 0.25_f32.powi((level - listed) as i32)
}

impl Level {
    fn of(plane: &Image, context: &Context) -> Result<Self> {
        let smooth = filtered(plane, &BINOMIAL, context)?;
        let mut band = filtered(&smooth, &WIDE_BINOMIAL, context)?;
        for (value, smooth) in band.data_mut().iter_mut().zip(smooth.data()) {
            *value = smooth - *value;
        }
        Ok(Self { smooth, band })
    }
}

/// One channel, in which green counts twice, as it does in a smoothed Bayer frame.
pub fn luminance(frame: &dyn Frame) -> Result<Image> {
    let shape = frame.shape();
    let weights: &[f32] = if shape.channels == 3 { &[0.25, 0.5, 0.25] } else { &[1.0] };
    let pixels = read(frame, Origin::default(), shape)?;
    let pixels = pixels.view();
    let mut plane = zeros(Shape { channels: 1, ..shape })?;
    for y in 0..shape.height {
        for (channel, weight) in weights.iter().enumerate() {
            for (sum, value) in plane.row_mut(0, y).iter_mut().zip(pixels.row(channel, y)) {
                *sum += weight * value;
            }
        }
    }
    Ok(plane)
}

pub fn zeros(shape: Shape) -> Result<Image> {
    let mut image = image::uninitialised(shape)?;
    image.data_mut().fill(0.0);
    Ok(image)
}

/// Each channel filtered with `taps` along both axes.
pub fn filtered(image: &Image, taps: &[f32], context: &Context) -> Result<Image> {
    context.check()?;
    let padded = read_around(image, Origin::default(), image.shape(), taps.len() / 2, Border::Mirror)?;
    let mut out = image::uninitialised(image.shape())?;
    convolve::separable(context.level, &padded.view(), taps, taps, &mut out.view_mut());
    Ok(out)
}

/// Every second pixel of every second row, unless that leaves too few.
fn halved(plane: &Image) -> Result<Option<Image>> {
    let width = plane.shape().width.div_ceil(2);
    let height = plane.shape().height.div_ceil(2);
    if width.min(height) < MIN_LEVEL_SIDE {
        return Ok(None);
    }
    let mut half = image::uninitialised(Shape { width, height, channels: 1 })?;
    for y in 0..height {
        for (value, source) in half.row_mut(0, y).iter_mut().zip(plane.row(0, 2 * y).iter().step_by(2)) {
            *value = *source;
        }
    }
    Ok(Some(half))
}
