//! Frames that fitted stars are drawn into.

use rayon::prelude::*;
use starpipe_frame::{Context, Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::pointwise::map;
use starpipe_kernels::{Level, Shape, TileMut};
use starpipe_measure::psf::{PLATEAU_DEPTH, Psf, Region};

/// A star is drawn until it falls below half a 16-bit step.
const MIN_DRAWN_LEVEL: f32 = 0.5 / 65535.0;
/// The wide wings of a Moffat profile are cut off at this radius.
const MAX_RADIUS_FWHMS: f32 = 25.0;
/// A clipped plateau is looked for where the profile is above this fraction of its peak.
const CORE_HEIGHT: f32 = 0.25;
/// A star's amplitude in each channel is fitted within this radius, plus a pixel.
const FIT_RADIUS_FWHMS: f32 = 2.0;
/// Clipped pixels are repaired within this radius of a star.
const REPAIR_RADIUS_FWHMS: f32 = 3.0;

/// A star, and the pixels that it may change.
struct Stamp {
    star: Psf,
    region: Region,
}

impl Stamp {
    fn new(star: Psf, radius: f32, shape: Shape) -> Self {
        Self { star, region: Region::around((star.x, star.y), radius, shape) }
    }

    /// Calls `visit` with each pixel of the stamp in one channel of a tile, and the profile's height there, from 0 to
    /// 1.
    fn draw(&self, origin: Origin, out: &mut TileMut, channel: usize, visit: impl Fn(&mut f32, f32)) {
        let Region { x, y, width, height } = self.region;
        let shape = out.shape();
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
        let Region { x, y, width, height } = self.region;
        let distance = self.star.distances();
        if width * height == 0 {
            return Ok(Vec::new());
        }
        let pixels = read(frame, Origin { x, y, channel }, self.region.shape())?;
        let pixels = pixels.view();
        let positions = (0..height).flat_map(|row| (0..width).map(move |column| (column, row)));
        let sample = |(column, row): (usize, usize)| {
            (self.star.height(distance((x + column) as f32, (y + row) as f32)), pixels.row(0, row)[column])
        };
        Ok(positions.map(sample).collect())
    }
}

/// The level from which a star's pixels are clipped, given that some are.
fn plateau(samples: &[(f32, f32)]) -> f32 {
    let top = samples.iter().filter(|(height, _)| *height > CORE_HEIGHT).fold(0.0, |top, &(_, value)| value.max(top));
    top * (1.0 - PLATEAU_DEPTH)
}

/// A star's amplitude in one channel: the least-squares slope of its unclipped pixels against its profile.
fn amplitude_in(frame: &dyn Frame, channel: usize, star: &Psf) -> Result<f32> {
    let samples = Stamp::new(*star, FIT_RADIUS_FWHMS * star.major + 1.0, frame.shape()).samples(frame, channel)?;
    let clipped = if star.saturated { plateau(&samples) } else { 1.0 };
    let mut count = 0.0;
    let mut heights = 0.0;
    let mut values = 0.0;
    let mut squares = 0.0;
    let mut products = 0.0;
    for &(height, value) in samples.iter().filter(|(_, value)| *value < clipped) {
        let height = f64::from(height);
        let value = f64::from(value);
        count += 1.0;
        heights += height;
        values += value;
        squares += height * height;
        products += height * value;
    }
    let slope = ((count * products - heights * values) / (count * squares - heights * heights)) as f32;
    Ok(if slope.is_finite() { slope.max(0.0) } else { 0.0 })
}

/// Round stars on a black background.
pub struct Synthetic {
    shape: Shape,
    /// With an amplitude for each channel.
    stamps: Vec<(Stamp, Vec<f32>)>,
    level: Level,
}

impl Synthetic {
    /// Gives each star the width of its minor axis, and the amplitude that it has in each channel of `frame`.
    pub fn new(frame: &dyn Frame, stars: &[Psf], context: &Context) -> Result<Self> {
        let shape = frame.shape();
        let stamps = stars.par_iter().map(|star| {
            context.check()?;
            let amplitudes: Vec<f32> = match shape.channels {
                1 => vec![star.amplitude],
                channels => (0..channels).map(|channel| amplitude_in(frame, channel, star)).collect::<Result<_>>()?,
            };
            let highest = amplitudes.iter().copied().fold(2.0 * MIN_DRAWN_LEVEL, f32::max);
            let reach = (star.distance_at(MIN_DRAWN_LEVEL / highest).sqrt() / 2.0).min(MAX_RADIUS_FWHMS);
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

/// A frame whose saturated stars have their fitted peaks back, scaled down so that the highest reaches 1.
pub struct Desaturated {
    source: SharedFrame,
    /// For each channel, with the level of each star's plateau.
    stamps: Vec<Vec<(Stamp, f32)>>,
    scale: f32,
    level: Level,
}

impl Desaturated {
    /// Takes the saturated stars of each channel.
    pub fn new(source: SharedFrame, stars: &[Vec<Psf>], context: &Context) -> Result<Self> {
        let mut stamps = Vec::new();
        let mut highest = 1.0f32;
        for (channel, stars) in stars.iter().enumerate() {
            let mut own = Vec::new();
            for star in stars {
                context.check()?;
                let stamp = Stamp::new(*star, REPAIR_RADIUS_FWHMS * star.major, source.shape());
                let samples = stamp.samples(&*source, channel)?;
                let plateau = plateau(&samples);
                let clipped_samples = samples.iter().filter(|(_, value)| *value >= plateau);
                highest = clipped_samples
                    .map(|(height, _)| star.background + star.amplitude * height)
                    .fold(highest, f32::max);
                own.push((stamp, plateau));
            }
            stamps.push(own);
        }
        Ok(Self { source, stamps, scale: highest.recip(), level: context.level })
    }
}

impl Frame for Desaturated {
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
