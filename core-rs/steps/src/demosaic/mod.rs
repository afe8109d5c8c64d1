//! Demosaicing (debayering). [`Demosaic`] handles Bayer sensors, by RCD unless another method is asked for, and
//! [`xtrans`] handles X-Trans sensors.

mod classic;
mod holes;
mod plane;
pub mod xtrans;

pub use holes::KeepingHoles;
use plane::{Plane, Rgb, Site};
use serde::{Deserialize, Serialize};
use starpipe_frame::buffer::Buffer;
use starpipe_frame::{Border, Error, Frame, Mosaic, Origin, Overhead, Result, SharedFrame, read_padded, tiling};
use starpipe_kernels::bayer::photometric;
use starpipe_kernels::{Level, Shape, TileMut, TileRef, pointwise, rcd};
use ts_rs::TS;

/// The demosaicing methods other than RCD.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum BayerMethod {
    /// The mean of the nearest pixels of each colour.
    Bilinear,
    /// Variable number of gradients.
    Vng,
    /// Patterned pixel grouping.
    Ppg,
    /// Adaptive homogeneity-directed.
    Ahd,
    /// A linear filter that keeps the flux of each colour, and so the colours of stars.
    Photometric,
}

/// The classic methods work on blocks of this size, which hold whole cells and fit the cache.
const BLOCK: Shape = Shape { width: 128, height: 128, channels: 1 };

/// A Bayer mosaic as a colour frame.
pub struct Demosaic {
    source: SharedFrame,
    /// The column and row of red in the 2×2 cell.
    red: (usize, usize),
    method: Option<BayerMethod>,
    rim: usize,
    floor: Option<f32>,
    level: Level,
}

impl Demosaic {
    /// Without a `method`, RCD is used, except within `rim` pixels of the edge. Pixels with data are raised to at
    /// least `floor`.
    pub fn new(
        source: SharedFrame,
        mosaic: &Mosaic,
        method: Option<BayerMethod>,
        rim: usize,
        floor: Option<f32>,
        level: Level,
    ) -> Result<Self> {
        let red =
            mosaic.bayer_red().ok_or_else(|| Error::Invalid("the colour pattern is not a Bayer pattern".into()))?;
        if source.shape().channels != 1 {
            return Err(Error::Invalid("a colour image cannot be debayered".into()));
        }
        Ok(Self { source, red, method, rim, floor, level })
    }

    /// How far the result at a pixel reaches into the mosaic, rounded up to an even number.
    fn halo(&self, first_channel: usize, channels: usize) -> usize {
        match self.method {
            None => rcd::halo(first_channel, channels),
            Some(BayerMethod::Photometric) => photometric::HALO,
            Some(_) => classic::HALO,
        }
    }

    /// Interpolates bilinearly along the frame's edge. `(x, y)` is where the first pixel of `out` lies in `mosaic`.
    fn fill_rim(&self, mosaic: &TileRef, (x, y): (usize, usize), origin: Origin, out: &mut TileMut) {
        let whole = self.source.shape();
        let shape = out.shape();
        let inner = |side: usize, first: usize, length: usize| {
            let [start, end] = [self.rim, side.saturating_sub(self.rim)].map(|at| at.saturating_sub(first).min(length));
            start..end.max(start)
        };
        let columns = inner(whole.width, origin.x, shape.width);
        let rows = inner(whole.height, origin.y, shape.height);
        for row in 0..shape.height {
            let skipped = if rows.contains(&row) { columns.clone() } else { 0..0 };
            for column in (0..skipped.start).chain(skipped.end..shape.width) {
                let rgb = classic::bilinear_at(|site| mosaic.row(0, site.y)[site.x], Site::new(x + column, y + row));
                (0..shape.channels)
                    .for_each(|channel| out.row_mut(channel, row)[column] = rgb[origin.channel + channel]);
            }
        }
    }
}

impl Frame for Demosaic {
    fn shape(&self) -> Shape {
        Shape { channels: 3, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let halo = self.halo(origin.channel, shape.channels);
        // The kernel knows one pattern, so the mosaic is read from a red site on.
        let x = halo + (origin.x + self.red.0) % 2;
        let y = halo + (origin.y + self.red.1) % 2;
        let width = (x + shape.width + halo).next_multiple_of(2);
        let height = (y + shape.height + halo).next_multiple_of(2);
        let corner = (origin.x as isize - x as isize, origin.y as isize - y as isize);
        let mosaic = read_padded(&*self.source, corner, 0, Shape { width, height, channels: 1 }, Border::Mirror)?;
        let mosaic = mosaic.view();
        let start = (x, y);
        match self.method {
            Some(BayerMethod::Bilinear) => fill_by_blocks(classic::bilinear, &mosaic, start, origin.channel, out),
            Some(BayerMethod::Vng) => fill_by_blocks(classic::vng, &mosaic, start, origin.channel, out),
            Some(BayerMethod::Ppg) => fill_by_blocks(classic::ppg, &mosaic, start, origin.channel, out),
            Some(BayerMethod::Ahd) => fill_by_blocks(classic::ahd, &mosaic, start, origin.channel, out),
            Some(BayerMethod::Photometric) => {
                let scratch = &mut Buffer::new(photometric::SCRATCH)?;
                photometric::demosaic(self.level, &mosaic, start, origin.channel, out, scratch);
            }
            None => {
                let scratch = &mut Buffer::new(rcd::SCRATCH)?;
                rcd::demosaic(self.level, &mosaic, self.red.0, start, origin.channel, out, scratch);
                self.fill_rim(&mosaic, start, origin, out);
            }
        }
        if let Some(floor) = self.floor {
            pointwise::map(self.level, out, move |value| if value == 0.0 { value } else { value.max(floor) });
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(self.halo(0, 3))
    }
}

/// Runs a classic method. `(x, y)` is where the first pixel of `out` lies in `mosaic`.
fn fill_by_blocks(
    interpolate: fn(&Plane<f32>) -> Plane<Rgb>,
    mosaic: &TileRef,
    (x, y): (usize, usize),
    first_channel: usize,
    out: &mut TileMut,
) {
    let shape = out.shape();
    for (block, size) in tiling::cover(shape, BLOCK) {
        let padded =
            Shape { width: x + size.width + classic::HALO, height: y + size.height + classic::HALO, channels: 1 };
        let colours = interpolate(&Plane::of(&mosaic.crop(block.x, block.y, 0, padded)));
        for row in 0..size.height {
            for channel in 0..shape.channels {
                for (column, pixel) in
                    out.row_mut(channel, block.y + row)[block.x..][..size.width].iter_mut().enumerate()
                {
                    *pixel = colours[Site::new(x + column, y + row)][first_channel + channel];
                }
            }
        }
    }
}
