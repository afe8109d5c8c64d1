//! The estimators of [`crate::robust::location_and_scale`] over a whole frame, in constant memory.

use crate::robust::{CLIP_MADS, CLIPPED_TO_SIGMA};
use crate::statistics::Population;
use starpipe_frame::{Frame, Origin, Overhead, Result};
use starpipe_kernels::{Shape, TileMut};

/// A population's frame, in which the pixels far from their colour's median have no data.
struct Clipped<'a> {
    population: &'a Population<'a>,
    medians_and_mads: &'a [(f32, f32)],
}

impl Frame for Clipped<'_> {
    fn shape(&self) -> Shape {
        self.population.frame.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.population.frame.fill(origin, out)?;
        let clip = |(value, colour): (&mut f32, usize)| {
            let (median, mad) = self.medians_and_mads[colour];
            *value = if (*value - median).abs() <= CLIP_MADS * mad { *value } else { 0.0 };
        };
        for y in 0..out.shape().height {
            for channel in 0..out.shape().channels {
                let row = out.row_mut(channel, y).iter_mut();
                match self.population.mosaic {
                    Some(mosaic) => row.zip(mosaic.row(origin.y + y).skip(origin.x)).for_each(clip),
                    None => row.zip(std::iter::repeat(origin.channel + channel)).for_each(clip),
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.population.frame.overhead()
    }
}

/// The location and the scale of each colour, given its median and MAD.
pub fn locations_and_scales(population: &Population, medians_and_mads: &[(f32, f32)]) -> Result<Vec<(f32, f64)>> {
    let clipped = Population { frame: &Clipped { population, medians_and_mads }, ..*population };
    let locations = clipped.medians()?;
    let scales = clipped.deviations(&locations)?.into_iter().map(|each| f64::from(CLIPPED_TO_SIGMA) * each.sqrt_bwmv);
    Ok(locations.iter().copied().zip(scales).collect())
}
