//! Demosaics X-Trans sensors by kriging: a missing colour is the best linear unbiased estimate from a 7×7 window,
//! for a scene whose colours share most of their detail. Stars are round, so there is no edge direction to follow.

use nalgebra::{DMatrix, DVector};
use starpipe_frame::{Error, Frame, Mosaic, Origin, Overhead, Result, SharedFrame, image, read};
use starpipe_kernels::periodic::{self, BLOCK, PERIOD, Tap, WINDOW};
use starpipe_kernels::{Level, Shape, TileMut};
use std::sync::Arc;

const REACH: usize = WINDOW / 2;
const WINDOW_PIXELS: usize = WINDOW * WINDOW;
/// The size of the detail in the model scene. This and the two variances were chosen on simulated stars of 2 to 5
/// pixels FWHM.
const DETAIL_PIXELS: f64 = 2.0;
/// The variance of each colour's own detail, as a fraction of that of the detail which all colours share.
const COLOUR_VARIANCE: f64 = 0.3;
/// The variance of the noise, in the same unit.
const NOISE_VARIANCE: f64 = 0.01;

/// The interpolation weights of one X-Trans pattern, by row of the pattern and then by channel.
pub struct Weights(Vec<[Vec<Tap>; 3]>);

impl Weights {
    /// Solves for the weights at each of the pattern's 36 sites.
    pub fn new(mosaic: &Mosaic) -> Result<Self> {
        let invalid = || Error::Invalid("the colour pattern is neither Bayer nor X-Trans".into());
        if !mosaic.is_xtrans() {
            return Err(invalid());
        }
        let mut rows = Vec::new();
        for y in 0..PERIOD {
            let sites = (0..PERIOD).map(|x| krige(mosaic, x, y)).collect::<Option<Vec<_>>>().ok_or_else(invalid)?;
            let tap = |channel: usize, index: usize| std::array::from_fn(|x| sites[x % PERIOD][channel][index] as f32);
            rows.push([0, 1, 2].map(|channel| (0..WINDOW_PIXELS).map(|index| tap(channel, index)).collect()));
        }
        Ok(Self(rows))
    }
}

/// The weights of the window around a site, for each channel. Those of the wanted colour add up to 1 and those of
/// each other colour to 0, which keeps a flat colour exact.
fn krige(mosaic: &Mosaic, x: usize, y: usize) -> Option<[DVector<f64>; 3]> {
    const CENTRE: usize = WINDOW_PIXELS / 2;
    let colour = |index: usize| mosaic.at(x + index % WINDOW + PERIOD - REACH, y + index / WINDOW + PERIOD - REACH);
    let covariance = |a: usize, b: usize, b_colour: usize| {
        let squared_distance = (a % WINDOW).abs_diff(b % WINDOW).pow(2) + (a / WINDOW).abs_diff(b / WINDOW).pow(2);
        let variance = if colour(a) == b_colour { 1.0 + COLOUR_VARIANCE } else { 1.0 };
        variance * (1.0 + squared_distance as f64 / (2.0 * DETAIL_PIXELS * DETAIL_PIXELS)).powf(-1.5)
    };
    // The last three rows and columns are the constraints on the sums.
    let system = DMatrix::from_fn(WINDOW_PIXELS + 3, WINDOW_PIXELS + 3, |a, b| match (a.min(b), a.max(b)) {
        (_, last) if last < WINDOW_PIXELS => covariance(a, b, colour(b)) + if a == b { NOISE_VARIANCE } else { 0.0 },
        (first, last) => f64::from(first < WINDOW_PIXELS && colour(first) == last - WINDOW_PIXELS),
    });
    let system = system.lu();
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        if channel == colour(CENTRE) {
            return Some(DVector::from_fn(WINDOW_PIXELS, |index, _| f64::from(index == CENTRE)));
        }
        let wanted = |a: usize| {
            if a < WINDOW_PIXELS { covariance(a, CENTRE, channel) } else { f64::from(a - WINDOW_PIXELS == channel) }
        };
        system.solve(&DVector::from_fn(WINDOW_PIXELS + 3, |a, _| wanted(a)))
    });
    Some([red?, green?, blue?])
}

/// An X-Trans mosaic as a colour frame.
pub struct XTrans {
    source: SharedFrame,
    weights: Arc<Weights>,
    level: Level,
}

impl XTrans {
    /// Fails unless `source` is mono and holds a whole period of the pattern.
    pub fn new(source: SharedFrame, weights: Arc<Weights>, level: Level) -> Result<Self> {
        let shape = source.shape();
        if shape.channels != 1 || shape.width.min(shape.height) < PERIOD {
            return Err(Error::Invalid(format!("a frame of {shape} cannot be an X-Trans mosaic")));
        }
        Ok(Self { source, weights, level })
    }
}

/// What a tile's windows cover along one axis: the first position, the length, and the index within that span of each
/// padded position. Beyond the frame's edge they take the pixel one period further in, which has the right colour.
fn window_span(start: usize, length: usize, side: usize) -> (usize, usize, Vec<usize>) {
    let inside = |padded: usize| match padded.checked_sub(REACH) {
        None => padded + PERIOD - REACH,
        Some(position) if position >= side => position - PERIOD,
        Some(position) => position,
    };
    let positions = (start..start + length + 2 * REACH).map(inside);
    let (first, last) = positions.clone().fold((side, 0), |(first, last), at| (at.min(first), at.max(last)));
    (first, last + 1 - first, positions.map(|position| position - first).collect())
}

impl Frame for XTrans {
    fn shape(&self) -> Shape {
        Shape { channels: 3, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let frame = self.shape();
        let (x, width, columns) = window_span(origin.x, shape.width, frame.width);
        let (y, height, rows) = window_span(origin.y, shape.height, frame.height);
        let pixels = read(&*self.source, Origin { x, y, channel: 0 }, Shape { width, height, channels: 1 })?;
        let strip = Shape { width: shape.width.next_multiple_of(BLOCK) + 2 * REACH, height: WINDOW, channels: 1 };
        let mut padded = image::uninitialised(Shape { height: rows.len(), ..strip })?;
        let pixels = pixels.view();
        let mut padded = padded.view_mut();
        for (y, &row) in rows.iter().enumerate() {
            let from = pixels.row(0, row);
            let (to, padding) = padded.row_mut(0, y).split_at_mut(columns.len());
            to.iter_mut().zip(&columns).for_each(|(to, &column)| *to = from[column]);
            padding.fill(0.0);
        }
        for y in 0..shape.height {
            let strip = padded.crop(0, y, 0, strip);
            let taps = &self.weights.0[(origin.y + y) % PERIOD];
            for (channel, taps) in taps[origin.channel..][..shape.channels].iter().enumerate() {
                periodic::filter_row(self.level, &strip, taps, origin.x % PERIOD, out.row_mut(channel, y));
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(REACH)
    }
}
