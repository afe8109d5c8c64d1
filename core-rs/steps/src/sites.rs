//! Steps on the 2×2 cells of a colour sensor. A site is a column and a row within the cell.

use starpipe_frame::{Border, Context, Error, Frame, Origin, Overhead, Result, SharedFrame, read, read_around};
use starpipe_kernels::{Shape, TileMut};
use starpipe_measure::median_and_mad;
use starpipe_measure::sample::Sample;

/// A column and a row within a 2×2 cell, each 0 or 1.
pub type Site = (usize, usize);

fn require_cells(source: &dyn Frame, sites: &[Site]) -> Result<()> {
    let shape = source.shape();
    if shape.channels != 1 || shape.width < 2 || shape.height < 2 {
        return Err(Error::Invalid(format!("a frame of {shape} has no Bayer cells")));
    }
    if sites.is_empty() || sites.iter().any(|&(x, y)| x > 1 || y > 1) {
        return Err(Error::Invalid(format!("{sites:?} are not sites of a Bayer cell")));
    }
    Ok(())
}

/// Makes one pixel of each cell, from the mean of some of its sites. This gives the Ha or the green of a raw frame.
pub struct Extract {
    source: SharedFrame,
    sites: Vec<Site>,
}

impl Extract {
    /// Fails unless `source` is a mosaic and there is at least one site.
    pub fn new(source: SharedFrame, sites: Vec<Site>) -> Result<Self> {
        require_cells(&*source, &sites)?;
        Ok(Self { source, sites })
    }
}

impl Frame for Extract {
    fn shape(&self) -> Shape {
        let shape = self.source.shape();
        Shape { width: shape.width / 2, height: shape.height / 2, ..shape }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let corner = Origin { x: 2 * origin.x, y: 2 * origin.y, ..origin };
        let cells = read(&*self.source, corner, Shape { width: 2 * shape.width, height: 2 * shape.height, ..shape })?;
        let cells = cells.view();
        let site_weight = 1.0 / self.sites.len() as f32;
        for y in 0..shape.height {
            let row = out.row_mut(0, y);
            row.fill(0.0);
            for &(dx, dy) in &self.sites {
                for (value, &[even, odd]) in row.iter_mut().zip(cells.row(0, 2 * y + dy).as_chunks::<2>().0) {
                    *value += site_weight * if dx == 0 { even } else { odd };
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        let overhead = self.source.overhead();
        Overhead { halo: overhead.halo.div_ceil(2), ..overhead }
    }
}

/// Merges four frames into one mosaic, in which they are the sites of each cell, row by row.
pub struct Interleave(Vec<SharedFrame>);

impl Interleave {
    /// Fails unless there are four mono frames of one size.
    pub fn new(planes: Vec<SharedFrame>) -> Result<Self> {
        if planes.len() != 4 || planes.iter().any(|plane| plane.shape() != Shape { channels: 1, ..planes[0].shape() }) {
            return Err(Error::Invalid("a Bayer mosaic needs four mono frames of one size".into()));
        }
        Ok(Self(planes))
    }
}

impl Frame for Interleave {
    fn shape(&self) -> Shape {
        let shape = self.0[0].shape();
        Shape { width: 2 * shape.width, height: 2 * shape.height, ..shape }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        for (index, plane) in self.0.iter().enumerate() {
            // Where the site first occurs in the tile.
            let left = (origin.x + index) % 2;
            let top = (origin.y + index / 2) % 2;
            let part = Shape { width: (shape.width + 1 - left) / 2, height: (shape.height + 1 - top) / 2, ..shape };
            if part.samples() == 0 {
                continue;
            }
            let pixels = read(&**plane, Origin { x: (origin.x + left) / 2, y: (origin.y + top) / 2, ..origin }, part)?;
            for y in 0..part.height {
                let targets = out.row_mut(0, top + 2 * y)[left..].iter_mut().step_by(2);
                targets.zip(pixels.view().row(0, y)).for_each(|(target, &value)| *target = value);
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        let overhead = self.0.iter().map(|plane| plane.overhead()).fold(Overhead::default(), Overhead::max);
        overhead.with_halo(overhead.halo)
    }
}

/// Scales and shifts one site to the median and the MAD of some others, as when equalising the two greens.
pub struct MatchSite {
    source: SharedFrame,
    site: Site,
    gain: f32,
    offset: f32,
}

impl MatchSite {
    /// Measures `site` and the `models` on a sample of the frame.
    pub fn new(source: SharedFrame, site: Site, models: &[Site], context: &Context) -> Result<Self> {
        let measure = |sites: &[Site]| -> Result<(f32, f32)> {
            let mut values = Vec::new();
            for &site in sites {
                values.extend(Sample::take(&Extract::new(source.clone(), vec![site])?, context)?.values(0));
            }
            Ok(median_and_mad(&mut values))
        };
        let (median, mad) = measure(&[site])?;
        let (model_median, model_mad) = measure(models)?;
        let gain = if mad > 0.0 && model_mad > 0.0 { model_mad / mad } else { 1.0 };
        Ok(Self { source, site, gain, offset: model_median - gain * median })
    }
}

impl Frame for MatchSite {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.source.fill(origin, out)?;
        for y in ((origin.y + self.site.1) % 2..out.shape().height).step_by(2) {
            let values = out.row_mut(0, y).iter_mut().skip((origin.x + self.site.0) % 2).step_by(2);
            for value in values.filter(|value| **value != 0.0) {
                *value = (*value * self.gain + self.offset).min(1.0);
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead()
    }
}

/// Replaces one site of each cell from the eight pixels around it.
pub struct Bridge {
    source: SharedFrame,
    site: Site,
}

impl Bridge {
    /// Fails unless `source` is a mosaic.
    pub fn new(source: SharedFrame, site: Site) -> Result<Self> {
        require_cells(&*source, &[site])?;
        Ok(Self { source, site })
    }
}

impl Frame for Bridge {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        // Each neighbour counts by the inverse of its distance.
        const CORNER_WEIGHT: f32 = std::f32::consts::FRAC_1_SQRT_2;
        let shape = out.shape();
        let pixels = read_around(&*self.source, origin, shape, 1, Border::Mirror)?;
        let pixels = pixels.view();
        out.copy_from(&pixels.crop(1, 1, 0, shape));
        for y in ((origin.y + self.site.1) % 2..shape.height).step_by(2) {
            let [above, middle, below] = [0, 1, 2].map(|dy| pixels.row(0, y + dy));
            let row = out.row_mut(0, y);
            for x in ((origin.x + self.site.0) % 2..shape.width).step_by(2) {
                let sides = above[x + 1] + middle[x] + middle[x + 2] + below[x + 1];
                let corners = above[x] + above[x + 2] + below[x] + below[x + 2];
                row[x] = (sides + CORNER_WEIGHT * corners) / (4.0 + 4.0 * CORNER_WEIGHT);
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(1)
    }
}
