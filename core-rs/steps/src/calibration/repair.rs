//! Cosmetic correction: known bad pixels take their value from their good neighbours.

use starpipe_formats::bad_pixels::{self, Defect};
use starpipe_frame::{Border, Context, Error, Frame, Mosaic, Origin, Overhead, Result, SharedFrame, read_around};
use starpipe_kernels::{Shape, TileMut};
use starpipe_measure::{median_of, scan_rows};
use std::path::Path;
use std::sync::Arc;

/// Bad pixels, sorted by row and then by column.
pub struct Defects(Vec<Defect>);

impl Defects {
    /// Finds the pixels of a dark that are below `cold` or above `hot`.
    pub fn find(dark: &dyn Frame, cold: Option<f32>, hot: Option<f32>, context: &Context) -> Result<Self> {
        let cold = cold.unwrap_or(f32::MIN);
        let hot = hot.unwrap_or(f32::MAX);
        let bands = scan_rows(dark, context, Vec::new, |found, _, y, row| {
            let bad = row.iter().enumerate().filter(|&(_, &value)| value < cold || value > hot);
            found.extend(bad.map(|(x, &value)| Defect { y: y as u32, x: x as u32, hot: value > hot }));
        })?;
        let mut defects = bands.concat();
        defects.sort_unstable();
        Ok(Self(defects))
    }

    /// Reads a bad-pixel list for frames of this shape.
    pub fn listed(list: &Path, shape: Shape) -> Result<Self> {
        let mut defects = bad_pixels::read(list, shape)?;
        defects.sort_unstable();
        defects.dedup_by_key(|defect| (defect.y, defect.x));
        Ok(Self(defects))
    }

    /// The pixels, in their sorted order.
    pub fn into_vec(self) -> Vec<Defect> {
        self.0
    }

    fn in_rows(&self, rows: std::ops::Range<usize>) -> &[Defect] {
        let from = |y: usize| self.0.partition_point(|defect| (defect.y as usize) < y);
        &self.0[from(rows.start)..from(rows.end)]
    }
}

/// A frame whose known bad pixels are replaced.
pub struct Repair {
    source: SharedFrame,
    defects: Arc<Defects>,
    cfa: bool,
    xtrans: Option<Mosaic>,
}

impl Repair {
    /// With `cfa` or `xtrans`, only neighbours of the same colour are used.
    pub fn new(source: SharedFrame, defects: Arc<Defects>, cfa: bool, xtrans: Option<Mosaic>) -> Result<Self> {
        if xtrans.as_ref().is_some_and(|mosaic| !mosaic.is_xtrans()) {
            return Err(Error::Invalid("an X-Trans pattern has six rows of six colours".into()));
        }
        Ok(Self { source, defects, cfa, xtrans })
    }

    fn has_colour_of(&self, defect: &Defect, (x, y): (isize, isize)) -> bool {
        let is_same_colour =
            |mosaic: &Mosaic| mosaic.at(x as usize, y as usize) == mosaic.at(defect.x as usize, defect.y as usize);
        self.xtrans.as_ref().is_none_or(is_same_colour)
    }

    /// The distance between neighbours that can be of the same colour.
    fn pitch(&self) -> usize {
        if self.cfa && self.xtrans.is_none() { 2 } else { 1 }
    }
}

impl Frame for Repair {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    /// A hot pixel becomes the mean of the ring around it, and a cold one the median of two rings.
    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let frame = self.shape();
        let halo = 2 * self.pitch();
        let left = origin.x as isize - halo as isize;
        let top = origin.y as isize - halo as isize;
        let pixels = read_around(&*self.source, origin, shape, halo, Border::Mirror)?;
        let pixels = pixels.view();
        out.copy_from(&pixels.crop(halo, halo, 0, shape));

        let nearby = self.defects.in_rows(origin.y.saturating_sub(halo)..origin.y + shape.height + halo);
        let is_good = |&(x, y): &(isize, isize)| {
            (0..frame.width as isize).contains(&x)
                && (0..frame.height as isize).contains(&y)
                && nearby.binary_search_by_key(&(y as u32, x as u32), |defect| (defect.y, defect.x)).is_err()
        };
        let mut neighbours = Vec::new();
        let mut values = Vec::new();
        for defect in self.defects.in_rows(origin.y..origin.y + shape.height) {
            let Some(column) = (defect.x as usize).checked_sub(origin.x).filter(|&x| x < shape.width) else { continue };
            // A hot pixel looks at the second ring only if the first has no good neighbour.
            for rings in if defect.hot { 1..=2 } else { 2..=2 } {
                let steps = (-rings..=rings).map(|step| step * self.pitch() as isize);
                let ring = steps.clone().flat_map(|dy| steps.clone().map(move |dx| (dx, dy)));
                neighbours.clear();
                neighbours
                    .extend(ring.map(|(dx, dy)| (defect.x as isize + dx, defect.y as isize + dy)).filter(is_good));
                neighbours.retain(|&neighbour| self.has_colour_of(defect, neighbour));
                if !neighbours.is_empty() {
                    break;
                }
            }
            for channel in (0..shape.channels).filter(|_| !neighbours.is_empty()) {
                values.clear();
                values.extend(
                    neighbours.iter().map(|&(x, y)| pixels.row(channel, (y - top) as usize)[(x - left) as usize]),
                );
                values.retain(|&value| value != 0.0);
                if values.is_empty() {
                    continue;
                }
                let mean = values.iter().sum::<f32>() / values.len() as f32;
                out.row_mut(channel, defect.y as usize - origin.y)[column] =
                    if defect.hot { mean } else { median_of(&mut values) };
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(2 * self.pitch())
    }
}
