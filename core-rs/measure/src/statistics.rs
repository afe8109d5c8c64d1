//! Exact statistics of a whole frame, in a few passes and constant memory.

use crate::robust::{Biweight, median_of, row_noise, sum_lanes, toggle_order};
use crate::scan_rows;
use serde::Serialize;
use starpipe_frame::{Context, Frame, Mosaic, Result};
use ts_rs::TS;

/// The noise is the median over about this many rows.
const NOISE_ROWS: usize = 600;

#[derive(Clone, Copy, Debug, Serialize, TS)]
pub struct Moments {
    pub count: f64,
    pub mean: f64,
    pub sigma: f64,
    pub min: f32,
    pub max: f32,
}

struct RowMoments {
    count: f64,
    mean: f64,
    /// About the row's own mean: raw squares would cancel.
    squares: f64,
    min: f32,
    max: f32,
}

/// Of the deviations from the median.
#[derive(Clone, Copy, Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Deviations {
    pub average: f64,
    pub mad: f32,
    pub sqrt_bwmv: f64,
}

/// A frame's pixels by channel or, given a mosaic, by the colour of their filter.
pub struct Population<'a> {
    pub frame: &'a dyn Frame,
    pub mosaic: Option<&'a Mosaic>,
    pub context: &'a Context,
}

impl Population<'_> {
    pub fn colours(&self) -> usize {
        if self.mosaic.is_some() { 3 } else { self.frame.shape().channels }
    }

    /// Shows each colour's values of each wanted row to `visit`; returns each colour's states, one for each part.
    fn scan<T: Send>(
        &self,
        wanted_row: impl Fn(usize) -> bool + Sync,
        start: impl Fn() -> T + Sync,
        visit: impl Fn(&mut T, usize, &[f32]) + Sync,
    ) -> Result<Vec<Vec<T>>> {
        let start = || ((0..self.colours()).map(|_| start()).collect::<Vec<T>>(), vec![Vec::new(); 3]);
        let parts = scan_rows(self.frame, self.context, start, |(states, by_colour), channel, y, row| {
            if !wanted_row(y) {
                return;
            }
            if self.mosaic.is_none() && row.iter().fold(true, |full, &value| full & (value != 0.0)) {
                return visit(&mut states[channel], channel, row);
            }
            by_colour.iter_mut().for_each(Vec::clear);
            match self.mosaic {
                Some(mosaic) => {
                    let sites = row.iter().zip(mosaic.row(y)).filter(|&(&value, _)| value != 0.0);
                    sites.for_each(|(&value, colour)| by_colour[colour].push(value));
                }
                None => by_colour[channel].extend(row.iter().filter(|&&value| value != 0.0)),
            }
            for (colour, values) in by_colour.iter().enumerate().filter(|(_, values)| !values.is_empty()) {
                visit(&mut states[colour], colour, values);
            }
        })?;
        let mut colours: Vec<Vec<T>> = (0..self.colours()).map(|_| Vec::new()).collect();
        for (states, _) in parts {
            colours.iter_mut().zip(states).for_each(|(colour, state)| colour.push(state));
        }
        Ok(colours)
    }

    pub fn moments(&self) -> Result<Vec<Moments>> {
        let colours = self.scan(
            |_| true,
            Vec::new,
            |rows, _, values| {
                let (count, pivot) = (values.len() as f64, values[values.len() / 2]);
                let [sum, squares] = sum_lanes(values, |value| [value - pivot, (value - pivot).powi(2)]);
                let (min, max) =
                    values.iter().fold((pivot, pivot), |(min, max), &value| (min.min(value), max.max(value)));
                let (mean, squares) = (f64::from(pivot) + sum / count, squares - sum * sum / count);
                rows.push(RowMoments { count, mean, squares, min, max });
            },
        )?;
        let summarise = |parts: &Vec<Vec<RowMoments>>| {
            let rows = || parts.iter().flatten();
            let count: f64 = rows().map(|row| row.count).sum();
            let mean = rows().map(|row| row.count * row.mean).sum::<f64>() / count.max(1.0);
            let squares: f64 = rows().map(|row| row.squares + row.count * (row.mean - mean).powi(2)).sum();
            Moments {
                count,
                mean,
                sigma: (squares.max(0.0) / (count - 1.0).max(1.0)).sqrt(),
                min: rows().map(|row| row.min).reduce(f32::min).unwrap_or(0.0),
                max: rows().map(|row| row.max).reduce(f32::max).unwrap_or(0.0),
            }
        };
        Ok(colours.iter().map(summarise).collect())
    }

    pub fn medians(&self) -> Result<Vec<f32>> {
        self.medians_of(|_, value| value)
    }

    pub fn deviations(&self, medians: &[f32]) -> Result<Vec<Deviations>> {
        let mads = self.medians_of(|colour, value| (value - medians[colour]).abs())?;
        let colours = self.scan(
            |_| true,
            <(f64, f64, Biweight)>::default,
            |(count, sum, biweight), colour, values| {
                *count += values.len() as f64;
                *sum += sum_lanes(values, |value| [(value - medians[colour]).abs()])[0];
                *biweight = biweight.merge(Biweight::of(values, medians[colour], mads[colour]));
            },
        )?;
        let summarise = |(parts, mad): (Vec<(f64, f64, Biweight)>, f32)| {
            let merged = parts.into_iter().reduce(|a, b| (a.0 + b.0, a.1 + b.1, a.2.merge(b.2)));
            let (count, sum, biweight) = merged.unwrap_or_default();
            Deviations { average: sum / count.max(1.0), mad, sqrt_bwmv: biweight.spread() }
        };
        Ok(colours.into_iter().zip(mads).map(summarise).collect())
    }

    pub fn noise(&self) -> Result<Vec<f32>> {
        // An odd step meets every row of a Bayer pattern.
        let step = (self.frame.shape().height / NOISE_ROWS) | 1;
        let colours = self.scan(|y| y % step == 0, Vec::new, |rows, _, values| rows.extend(row_noise(values, 1)))?;
        Ok(colours.iter().map(|parts| median_of(&mut parts.concat())).collect())
    }

    /// Radix selection: one pass counts the upper half of each value's bits, and a second the lower half of the
    /// values that share the median's upper half.
    fn medians_of(&self, transform: impl Fn(usize, f32) -> f32 + Sync) -> Result<Vec<f32>> {
        let empty = || vec![0u32; 1 << 16];
        let upper = self.scan(
            |_| true,
            empty,
            |counts, colour, values| {
                values.iter().for_each(|&value| counts[(ordered(transform(colour, value)) >> 16) as usize] += 1);
            },
        )?;
        let upper: Vec<Vec<u64>> = upper.iter().map(add_up).collect();
        // For each colour, the two middle values: their upper half, and their rank among those that share it.
        let middles: Vec<[(u32, u64); 2]> = (upper.iter())
            .map(|counts| (counts, counts.iter().sum::<u64>()))
            .map(|(counts, total)| [total.saturating_sub(1) / 2, total / 2].map(|rank| locate(counts, rank)))
            .collect();
        let lower = self.scan(
            |_| true,
            || [empty(), empty()],
            |counts, colour, values| {
                let [(first, _), (second, _)] = middles[colour];
                for key in values.iter().map(|&value| ordered(transform(colour, value))) {
                    if key >> 16 == first || key >> 16 == second {
                        counts[usize::from(key >> 16 != first)][(key & 0xffff) as usize] += 1;
                    }
                }
            },
        )?;
        let median = |colour: usize| {
            let value = |(half, rank): (u32, u64)| {
                let which = usize::from(half != middles[colour][0].0);
                let counts = add_up(lower[colour].iter().map(|part| &part[which]));
                from_ordered(half << 16 | locate(&counts, rank).0)
            };
            let any = upper[colour].iter().any(|&count| count > 0);
            if any { (value(middles[colour][0]) + value(middles[colour][1])) / 2.0 } else { 0.0 }
        };
        Ok((0..self.colours()).map(median).collect())
    }
}

fn add_up<'a>(parts: impl IntoIterator<Item = &'a Vec<u32>>) -> Vec<u64> {
    let mut totals = vec![0; 1 << 16];
    for part in parts {
        totals.iter_mut().zip(part).for_each(|(total, &count)| *total += u64::from(count));
    }
    totals
}

/// The bin that holds the value of a rank, and that value's rank within the bin.
fn locate(counts: &[u64], mut rank: u64) -> (u32, u64) {
    for (bin, &count) in counts.iter().enumerate() {
        if rank < count {
            return (bin as u32, rank);
        }
        rank -= count;
    }
    (0, 0)
}

/// An unsigned integer that sorts as the float does.
fn ordered(value: f32) -> u32 {
    (toggle_order(value.to_bits() as i32) ^ i32::MIN) as u32
}

fn from_ordered(key: u32) -> f32 {
    f32::from_bits(toggle_order(key as i32 ^ i32::MIN) as u32)
}
