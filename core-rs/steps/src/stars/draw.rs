//! Frames that fitted stars are drawn into.

use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::pointwise::map;
use starpipe_kernels::{Level, Shape, TileMut};
use starpipe_measure::psf::{PLATEAU_DEPTH, Psf, Region};

/// A star is drawn until it falls below half a 16-bit step, or to this many FWHMs.
const FAINTEST: f32 = 0.5 / 65535.0;
const FURTHEST: f32 = 25.0;

/// A star, and the pixels that it may change.
struct Stamp {
    star: Psf,
    region: Region,
}

impl Stamp {
    fn new(star: Psf, radius: f32, shape: Shape) -> Self {
        Self { star, region: Region::around((star.x, star.y), radius, shape) }
    }

    /// Shows `visit` each pixel of one channel of a tile, with the profile's share of its peak there.
    fn draw(&self, origin: Origin, out: &mut TileMut, channel: usize, visit: impl Fn(&mut f32, f32)) {
        let (Region { x, y, width, height }, shape) = (self.region, out.shape());
        let rows = y.max(origin.y)..(y + height).min(origin.y + shape.height);
        if rows.is_empty() {
            return;
        }
        let distance = self.star.distances();
        for row in rows {
            let pixels = out.row_mut(channel, row - origin.y);
            for column in x.max(origin.x)..(x + width).min(origin.x + shape.width) {
                visit(&mut pixels[column - origin.x], self.star.height(distance(column as f32, row as f32)));
            }
        }
    }

    /// The profile's share of its peak at each pixel, and the frame's value there.
    fn samples(&self, frame: &dyn Frame, channel: usize) -> Result<Vec<(f32, f32)>> {
        let (Region { x, y, width, height }, distance) = (self.region, self.star.distances());
        if width * height == 0 {
            return Ok(Vec::new());
        }
        let pixels = read(frame, Origin { x, y, channel }, self.region.shape())?;
        let pixels = pixels.view();
        let places = (0..height).flat_map(|row| (0..width).map(move |column| (column, row)));
        let sample = |(column, row): (usize, usize)| {
            (self.star.height(distance((x + column) as f32, (y + row) as f32)), pixels.row(0, row)[column])
        };
        Ok(places.map(sample).collect())
    }
}

/// The level from which a star's pixels are clipped, given that some are.
fn plateau(samples: &[(f32, f32)]) -> f32 {
    let top = samples.iter().filter(|(height, _)| *height > 0.25).fold(0.0, |top, &(_, value)| value.max(top));
    top * (1.0 - PLATEAU_DEPTH)
}

/// The slope of the pixels against the profile.
fn amplitude_in(frame: &dyn Frame, channel: usize, star: &Psf) -> Result<f32> {
    let samples = Stamp::new(*star, 2.0 * star.major + 1.0, frame.shape()).samples(frame, channel)?;
    let clipped = if star.saturated { plateau(&samples) } else { 1.0 };
    let [mut count, mut heights, mut squares, mut values, mut products] = [0.0; 5];
    for &(height, value) in samples.iter().filter(|(_, value)| *value < clipped) {
        let (height, value) = (f64::from(height), f64::from(value));
        (count, heights, values) = (count + 1.0, heights + height, values + value);
        (squares, products) = (squares + height * height, products + height * value);
    }
    let slope = ((count * products - heights * values) / (count * squares - heights * heights)) as f32;
    Ok(if slope.is_finite() { slope.max(0.0) } else { 0.0 })
}

pub struct Synthetic {
    shape: Shape,
    /// With an amplitude for each channel.
    stamps: Vec<(Stamp, Vec<f32>)>,
    level: Level,
}

impl Synthetic {
    pub fn new(frame: &dyn Frame, stars: &[Psf], context: &Context) -> Result<Self> {
        let shape = frame.shape();
        let stamps = stars.par_iter().map(|star| {
            context.check()?;
            let amplitudes: Vec<f32> = match shape.channels {
                1 => vec![star.amplitude],
                channels => (0..channels).map(|channel| amplitude_in(frame, channel, star)).collect::<Result<_>>()?,
            };
            let highest = amplitudes.iter().copied().fold(2.0 * FAINTEST, f32::max);
            let reach = (star.distance_at(FAINTEST / highest).sqrt() / 2.0).min(FURTHEST);
            Ok((Stamp::new(Psf { major: star.minor, ..*star }, reach * star.minor, shape), amplitudes))
        });
        Ok(Self { shape, stamps: stamps.collect::<Result<_>>()?, level: context.level })
    }
}

impl Frame for Synthetic {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        out.fill(0.0);
        for (stamp, amplitudes) in &self.stamps {
            for (channel, amplitude) in amplitudes[origin.channel..][..out.shape().channels].iter().enumerate() {
                stamp.draw(origin, out, channel, |pixel, height| *pixel += amplitude * height);
            }
        }
        map(self.level, out, |value| value.min(1.0));
        Ok(())
    }
}

pub struct Mended {
    source: SharedFrame,
    /// For each channel, with the level of each star's plateau.
    stamps: Vec<Vec<(Stamp, f32)>>,
    scale: f32,
    level: Level,
}

impl Mended {
    pub fn new(source: SharedFrame, stars: &[Vec<Psf>], context: &Context) -> Result<Self> {
        let (mut stamps, mut highest) = (Vec::new(), 1.0f32);
        for (channel, stars) in stars.iter().enumerate() {
            let mut own = Vec::new();
            for star in stars {
                context.check()?;
                let stamp = Stamp::new(*star, 3.0 * star.major, source.shape());
                let samples = stamp.samples(&*source, channel)?;
                let plateau = plateau(&samples);
                let mended = samples.iter().filter(|(_, value)| *value >= plateau);
                highest = mended.map(|(height, _)| star.background + star.amplitude * height).fold(highest, f32::max);
                own.push((stamp, plateau));
            }
            stamps.push(own);
        }
        Ok(Self { source, stamps, scale: highest.recip(), level: context.level })
    }
}

impl Frame for Mended {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.source.fill(origin, out)?;
        for (channel, stamps) in self.stamps[origin.channel..][..out.shape().channels].iter().enumerate() {
            for (stamp, plateau) in stamps {
                stamp.draw(origin, out, channel, |pixel, height| {
                    if *pixel >= *plateau {
                        *pixel = pixel.max(stamp.star.background + stamp.star.amplitude * height);
                    }
                });
            }
        }
        let scale = self.scale;
        map(self.level, out, move |value| (value * scale).min(1.0));
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead()
    }
}
