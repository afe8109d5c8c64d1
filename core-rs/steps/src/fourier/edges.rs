//! Edge-preserving smoothing: the bilateral and the guided filter.

use starpipe_frame::{
    Border, Context, Error, Frame, Origin, Overhead, Result, SharedFrame, image, ledger, read_around, tiling,
};
use starpipe_kernels::convolve::bilateral::{self, Bilateral};
use starpipe_kernels::{Shape, Tile, TileMut, convolve};
use std::sync::Arc;

/// The largest radius in pixels, which bounds the halo and the time for each pixel.
const MAX_RADIUS: usize = 128;
/// Keeps the guided filter's systems solvable where the guide is flat.
const MIN_VARIANCE: f32 = 1e-12;
/// A tile is filtered in pieces whose sides are this many halos, so that the halo does not dominate the work.
const PIECE_HALOS: usize = 4;
/// With a small halo, pieces have this size, which fits the cache.
const MIN_PIECE: Shape = Shape { width: 256, height: 32, channels: 1 };
/// The guided filter holds at most this many planes of means and covariances for each channel of the guide.
const GUIDED_PLANES_PER_CHANNEL: usize = 8;

enum Filter {
    Bilateral(Bilateral),
    Guided { guide: SharedFrame, radius: usize, variance: f32 },
}

struct Smoothed {
    source: SharedFrame,
    filter: Filter,
    halo: usize,
    context: Context,
}

fn check_radius(radius: usize) -> Result<()> {
    if radius > MAX_RADIUS { Err(Error::Invalid(format!("a filter cannot have a radius of {radius}"))) } else { Ok(()) }
}

/// The bilateral filter (Tomasi and Manduchi 1998). `sigmas` are those of distance, in pixels, and of level.
pub fn bilateral(source: SharedFrame, radius: usize, sigmas: (f32, f32), context: &Context) -> Result<SharedFrame> {
    check_radius(radius)?;
    let filter = Filter::Bilateral(Bilateral::new(radius, sigmas.0, sigmas.1));
    Ok(Arc::new(Smoothed { source, filter, halo: radius, context: context.clone() }))
}

/// The guided filter (He, Sun and Tang 2010). Where the guide varies by much less than `sigma`, the result is flat.
pub fn guided(
    source: SharedFrame,
    guide: SharedFrame,
    radius: usize,
    sigma: f32,
    context: &Context,
) -> Result<SharedFrame> {
    check_radius(radius)?;
    if (Shape { channels: source.shape().channels, ..guide.shape() }) != source.shape() {
        return Err(Error::Invalid(format!(
            "a guide of {} does not fit an image of {}",
            guide.shape(),
            source.shape()
        )));
    }
    let filter = Filter::Guided { guide, radius, variance: (sigma * sigma).max(MIN_VARIANCE) };
    Ok(Arc::new(Smoothed { source, filter, halo: 2 * radius, context: context.clone() }))
}

impl Frame for Smoothed {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let side = PIECE_HALOS * self.halo;
        let piece = Shape { width: side.max(MIN_PIECE.width), height: side.max(MIN_PIECE.height), ..out.shape() };
        for (corner, shape) in tiling::cover(out.shape(), piece) {
            let origin = Origin { x: origin.x + corner.x, y: origin.y + corner.y, ..origin };
            let out = &mut out.crop_mut(corner.x, corner.y, 0, shape);
            match &self.filter {
                Filter::Bilateral(filter) => self.fill_bilateral(filter, origin, out)?,
                Filter::Guided { guide, radius, variance } => {
                    self.fill_guided(&**guide, *radius, *variance, origin, out)?
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(self.halo)
    }
}

impl Smoothed {
    fn fill_bilateral(&self, filter: &Bilateral, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let runs =
            Shape { width: shape.width.next_multiple_of(bilateral::RUN), channels: self.shape().channels, ..shape };
        let pixels = read_around(&*self.source, Origin { channel: 0, ..origin }, runs, self.halo, Border::Mirror)?;
        let pixels = pixels.view();
        let mut row = image::uninitialised(Shape { height: 1, ..runs })?;
        for y in 0..shape.height {
            let window = pixels.crop(0, y, 0, Shape { height: 2 * self.halo + 1, ..pixels.shape() });
            filter.row(self.context.level, &window, &mut row.view_mut());
            let line = Shape { height: 1, ..shape };
            out.crop_mut(0, y, 0, line).copy_from(&row.crop(0, 0, origin.channel, line));
            self.context.check()?;
        }
        Ok(())
    }

    /// In each window the image is fitted as a linear function of the guide's channels, and the fits are averaged.
    fn fill_guided(
        &self,
        guide: &dyn Frame,
        radius: usize,
        variance: f32,
        origin: Origin,
        out: &mut TileMut,
    ) -> Result<()> {
        let shape = Shape { channels: 1, ..out.shape() };
        let grown = |halo: usize| Shape { width: shape.width + 2 * halo, height: shape.height + 2 * halo, ..shape };
        let plane_count = GUIDED_PLANES_PER_CHANNEL * guide.shape().channels;
        let _planes = ledger::reserve(plane_count * grown(2 * radius).bytes())?;
        let plane = |frame: &dyn Frame, channel: usize| -> Result<Vec<f32>> {
            let pixels = read_around(frame, Origin { channel, ..origin }, shape, 2 * radius, Border::Mirror)?;
            let mut values = vec![0.0; grown(2 * radius).samples()];
            Tile::new(&mut *values, grown(2 * radius)).copy_from(&pixels.view());
            self.context.check().map(|()| values)
        };
        let weights = vec![1.0 / (2 * radius + 1) as f32; 2 * radius + 1];
        // The mean of the window around each pixel. The result has `halo` pixels around the tile.
        let means = |values: &[f32], halo: usize| {
            let mut means = vec![0.0; grown(halo).samples()];
            let source = Tile::new(values, grown(halo + radius));
            let out = &mut Tile::new(&mut *means, grown(halo));
            convolve::separable(self.context.level, &source, &weights, &weights, out);
            means
        };
        let with_means = |values: Vec<f32>| (means(&values, radius), values);
        let covariance = |(a_mean, a): &(Vec<f32>, Vec<f32>), (b_mean, b): &(Vec<f32>, Vec<f32>)| {
            let mut result = means(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>(), radius);
            subtract_product(&mut result, a_mean, b_mean);
            result
        };
        let guides = (0..guide.shape().channels).map(|channel| plane(guide, channel).map(with_means));
        let guides = guides.collect::<Result<Vec<_>>>()?;
        let lower =
            (0..guides.len()).map(|row| guides[..=row].iter().map(|other| covariance(&guides[row], other)).collect());
        let factors = CholeskyFactors::new(lower.collect(), variance);
        for channel in 0..out.shape().channels {
            let image = with_means(plane(&*self.source, origin.channel + channel)?);
            let slopes = factors.solve(guides.iter().map(|guide| covariance(guide, &image)).collect());
            let mut offsets = image.0;
            slopes.iter().zip(&guides).for_each(|(slope, guide)| subtract_product(&mut offsets, slope, &guide.0));
            out.crop_mut(0, 0, channel, shape).copy_from(&Tile::new(&*means(&offsets, 0), shape));
            for (slope, (_, guide)) in slopes.iter().zip(&guides) {
                let guide = Tile::new(&**guide, grown(2 * radius)).into_crop(2 * radius, 2 * radius, 0, shape);
                for (y, slopes) in means(slope, 0).chunks(shape.width).enumerate() {
                    let terms = slopes.iter().zip(guide.row(0, y));
                    out.row_mut(channel, y)
                        .iter_mut()
                        .zip(terms)
                        .for_each(|(value, (slope, guide))| *value += slope * guide);
                }
            }
        }
        Ok(())
    }
}

fn subtract_product(values: &mut [f32], a: &[f32], b: &[f32]) {
    values.iter_mut().zip(a.iter().zip(b)).for_each(|(value, (a, b))| *value -= a * b);
}

fn divide(values: &mut [f32], divisors: &[f32]) {
    values.iter_mut().zip(divisors).for_each(|(value, divisor)| *value /= divisor);
}

/// A small symmetric system for each pixel, as its Cholesky factor. Each entry of the triangle is a plane.
struct CholeskyFactors(Vec<Vec<Vec<f32>>>);

impl CholeskyFactors {
    /// `ridge` is added to the diagonal.
    fn new(mut lower: Vec<Vec<Vec<f32>>>, ridge: f32) -> Self {
        for row in 0..lower.len() {
            for column in 0..=row {
                let mut entry = std::mem::take(&mut lower[row][column]);
                (0..column)
                    .for_each(|earlier| subtract_product(&mut entry, &lower[row][earlier], &lower[column][earlier]));
                if column == row {
                    entry.iter_mut().for_each(|value| *value = (value.max(0.0) + ridge).sqrt());
                } else {
                    divide(&mut entry, &lower[column][column]);
                }
                lower[row][column] = entry;
            }
        }
        Self(lower)
    }

    /// Solves every pixel's system by forward and back substitution.
    fn solve(&self, mut right_sides: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
        for row in 0..right_sides.len() {
            let (known, rest) = right_sides.split_at_mut(row);
            known.iter().zip(&self.0[row]).for_each(|(known, factor)| subtract_product(&mut rest[0], factor, known));
            divide(&mut rest[0], &self.0[row][row]);
        }
        for row in (0..right_sides.len()).rev() {
            let (rest, known) = right_sides.split_at_mut(row + 1);
            for (known, later) in known.iter().zip(&self.0[row + 1..]) {
                subtract_product(&mut rest[row], &later[row], known);
            }
            divide(&mut rest[row], &self.0[row][row]);
        }
        right_sides
    }
}
