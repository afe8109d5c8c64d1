//! Demosaics X-Trans sensors by kriging: a missing colour is the best linear unbiased estimate from a 7×7 window,
//! for a scene whose colours share most of their detail. Stars are round, so there is no edge direction to follow.

use nalgebra::{DMatrix, DVector};
use starpipe_frame::{Error, Frame, Mosaic, Origin, Overhead, Result, SharedFrame, image, read};
use starpipe_kernels::periodic::{self, BLOCK, PERIOD, Tap, WINDOW};
use starpipe_kernels::{Level, Shape, TileMut};
use std::sync::Arc;

const REACH: usize = WINDOW / 2;
const PLACES: usize = WINDOW * WINDOW;
/// The scene: the size of its detail in pixels, and the variances of each colour's own detail and of the noise, as
/// shares of the common detail's. Chosen on simulated stars of 2 to 5 pixels FWHM.
const DETAIL: f64 = 2.0;
const OWN_DETAIL: f64 = 0.3;
const NOISE: f64 = 0.01;

/// By row of the pattern and then by channel.
pub struct Weights(Vec<[Vec<Tap>; 3]>);

impl Weights {
    pub fn new(mosaic: &Mosaic) -> Result<Self> {
        let invalid = || Error::Invalid("the colour pattern is neither Bayer nor X-Trans".into());
        if !mosaic.is_xtrans() {
            return Err(invalid());
        }
        let mut rows = Vec::new();
        for y in 0..PERIOD {
            let sites = (0..PERIOD).map(|x| krige(mosaic, x, y)).collect::<Option<Vec<_>>>().ok_or_else(invalid)?;
            let tap = |channel: usize, place: usize| std::array::from_fn(|x| sites[x % PERIOD][channel][place] as f32);
            rows.push([0, 1, 2].map(|channel| (0..PLACES).map(|place| tap(channel, place)).collect()));
        }
        Ok(Self(rows))
    }
}

/// The weights of the window around a site, for each channel. Those of the wanted colour add up to 1 and those of
/// each other colour to 0, which keeps a flat colour exact.
fn krige(mosaic: &Mosaic, x: usize, y: usize) -> Option<[DVector<f64>; 3]> {
    const CENTRE: usize = PLACES / 2;
    let colour = |place: usize| mosaic.at(x + place % WINDOW + PERIOD - REACH, y + place / WINDOW + PERIOD - REACH);
    let covariance = |a: usize, b: usize, b_colour: usize| {
        let squared = (a % WINDOW).abs_diff(b % WINDOW).pow(2) + (a / WINDOW).abs_diff(b / WINDOW).pow(2);
        let variance = if colour(a) == b_colour { 1.0 + OWN_DETAIL } else { 1.0 };
        variance * (1.0 + squared as f64 / (2.0 * DETAIL * DETAIL)).powf(-1.5)
    };
    // The last three rows and columns are the constraints on the sums.
    let system = DMatrix::from_fn(PLACES + 3, PLACES + 3, |a, b| match (a.min(b), a.max(b)) {
        (_, last) if last < PLACES => covariance(a, b, colour(b)) + if a == b { NOISE } else { 0.0 },
        (first, last) => f64::from(first < PLACES && colour(first) == last - PLACES),
    });
    let system = system.lu();
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        if channel == colour(CENTRE) {
            return Some(DVector::from_fn(PLACES, |place, _| f64::from(place == CENTRE)));
        }
        let wanted =
            |a: usize| if a < PLACES { covariance(a, CENTRE, channel) } else { f64::from(a - PLACES == channel) };
        system.solve(&DVector::from_fn(PLACES + 3, |a, _| wanted(a)))
    });
    Some([red?, green?, blue?])
}

pub struct XTrans {
    source: SharedFrame,
    weights: Arc<Weights>,
    level: Level,
}

impl XTrans {
    pub fn new(source: SharedFrame, weights: Arc<Weights>, level: Level) -> Result<Self> {
        let shape = source.shape();
        if shape.channels != 1 || shape.width.min(shape.height) < PERIOD {
            return Err(Error::Invalid(format!("a frame of {shape} cannot be an X-Trans mosaic")));
        }
        Ok(Self { source, weights, level })
    }
}

/// The first position and the length of what a tile's windows cover along one side, and each place in them within that.
/// Beyond the edge they take the pixel one period further in, which has the right colour.
fn covered(start: usize, length: usize, side: usize) -> (usize, usize, Vec<usize>) {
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
        let (shape, frame) = (out.shape(), self.shape());
        let (x, width, columns) = covered(origin.x, shape.width, frame.width);
        let (y, height, rows) = covered(origin.y, shape.height, frame.height);
        let pixels = read(&*self.source, Origin { x, y, channel: 0 }, Shape { width, height, channels: 1 })?;
        let strip = Shape { width: shape.width.next_multiple_of(BLOCK) + 2 * REACH, height: WINDOW, channels: 1 };
        let mut padded = image::uninitialised(Shape { height: rows.len(), ..strip })?;
        let (pixels, mut padded) = (pixels.view(), padded.view_mut());
        for (y, &row) in rows.iter().enumerate() {
            let (from, (to, spare)) = (pixels.row(0, row), padded.row_mut(0, y).split_at_mut(columns.len()));
            to.iter_mut().zip(&columns).for_each(|(to, &column)| *to = from[column]);
            spare.fill(0.0);
        }
        for y in 0..shape.height {
            let (strip, taps) = (padded.crop(0, y, 0, strip), &self.weights.0[(origin.y + y) % PERIOD]);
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
