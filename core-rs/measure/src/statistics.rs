//! Exact statistics of a whole frame, in a few passes and constant memory.

use crate::robust::{Biweight, median_of, row_noise, sum_lanes, toggle_order};
use crate::{MAX_PARTS, scan_rows};
use serde::Serialize;
use starpipe_frame::{Context, Frame, Mosaic, Result, ledger};
use ts_rs::TS;

/// The noise is the median over about this many rows.
const NOISE_ROWS: usize = 600;
/// Radix selection takes the 32 bits of a value in two halves.
const HALF_BITS: u32 = 16;
/// The histogram of one half.
const RADIX_BINS: usize = 1 << HALF_BITS;

/// The plain statistics of one colour's pixels that hold data.
#[derive(Clone, Copy, Debug, Serialize, TS)]
pub struct Moments {
    /// The number of those pixels.
    pub count: f64,
    /// Their mean.
    pub mean: f64,
    /// Their sample standard deviation.
    pub sigma: f64,
    /// The lowest value.
    pub min: f32,
    /// The highest value.
    pub max: f32,
}

struct RowMoments {
    count: f64,
    mean: f64,
    /// The sum of squares about the row's own mean. Raw squares would lose precision by cancellation.
    squares: f64,
    min: f32,
    max: f32,
}

/// Measures of how far one colour's pixels lie from their median.
#[derive(Clone, Copy, Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Deviations {
    /// The mean absolute deviation.
    pub average: f64,
    /// The median absolute deviation.
    pub mad: f32,
    /// The square root of the biweight midvariance.
    pub sqrt_bwmv: f64,
}

/// A frame's pixels by channel or, given a mosaic, by the colour of their filter.
pub struct Population<'a> {
    /// The frame to describe.
    pub frame: &'a dyn Frame,
    /// Its colour filter pattern, if the colours are to be told apart.
    pub mosaic: Option<&'a Mosaic>,
    /// The job that the scans belong to.
    pub context: &'a Context,
}

impl Population<'_> {
    /// The number of colours, which is the length of every result.
    pub fn colours(&self) -> usize {
        if self.mosaic.is_some() { 3 } else { self.frame.shape().channels }
    }

    /// Calls `visit` with the values of each colour in each wanted row. Returns, for each colour, the state of each
    /// part of the frame.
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

    /// The count, mean, standard deviation and extremes of each colour.
    pub fn moments(&self) -> Result<Vec<Moments>> {
        let colours = self.scan(
            |_| true,
            Vec::new,
            |rows, _, values| {
                let count = values.len() as f64;
                let pivot = values[values.len() / 2];
                let [sum, squares] = sum_lanes(values, |value| [value - pivot, (value - pivot).powi(2)]);
                let (min, max) =
                    values.iter().fold((pivot, pivot), |(min, max), &value| (min.min(value), max.max(value)));
                let mean = f64::from(pivot) + sum / count;
                let squares = squares - sum * sum / count;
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

    /// The exact median of each colour.
    pub fn medians(&self) -> Result<Vec<f32>> {
        self.medians_of(|_, value| value)
    }

    /// The deviations of each colour from its median.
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

    /// The noise of each colour: the median of the noise of many rows.
    pub fn noise(&self) -> Result<Vec<f32>> {
        // An odd step meets every row of a Bayer pattern.
        let step = (self.frame.shape().height / NOISE_ROWS) | 1;
        let colours = self.scan(|y| y % step == 0, Vec::new, |rows, _, values| rows.extend(row_noise(values, 1)))?;
        Ok(colours.iter().map(|parts| median_of(&mut parts.concat())).collect())
    }

    /// Radix selection: one pass counts the upper half of each value's bits, and a second the lower half of the
    /// values that share the median's upper half.
    fn medians_of(&self, transform: impl Fn(usize, f32) -> f32 + Sync) -> Result<Vec<f32>> {
        let empty = || vec![0u32; RADIX_BINS];
        let pass_bytes = MAX_PARTS * self.colours() * RADIX_BINS * size_of::<u32>();
        let mut histograms = ledger::reserve(pass_bytes)?;
        let upper = self.scan(
            |_| true,
            empty,
            |counts, colour, values| {
                values
                    .iter()
                    .for_each(|&value| counts[(sort_key(transform(colour, value)) >> HALF_BITS) as usize] += 1);
            },
        )?;
        let upper: Vec<Vec<u64>> = upper.into_iter().map(|parts| sum_histograms(&parts)).collect();
        // For each colour, the two middle values: their upper half, and their rank among those that share it.
        let middles: Vec<[(u32, u64); 2]> = (upper.iter())
            .map(|counts| (counts, counts.iter().sum::<u64>()))
            .map(|(counts, total)| [total.saturating_sub(1) / 2, total / 2].map(|rank| locate(counts, rank)))
            .collect();
        // The two nearly always share their upper half, and then one histogram serves both.
        let halves_differ = middles.iter().any(|[(first, _), (second, _)]| first != second);
        if halves_differ {
            histograms.grow(pass_bytes)?;
        }
        let lower = self.scan(
            |_| true,
            || [empty(), if halves_differ { empty() } else { Vec::new() }],
            |counts, colour, values| {
                let [(first, _), (second, _)] = middles[colour];
                for key in values.iter().map(|&value| sort_key(transform(colour, value))) {
                    if key >> HALF_BITS == first || key >> HALF_BITS == second {
                        counts[usize::from(key >> HALF_BITS != first)][key as usize % RADIX_BINS] += 1;
                    }
                }
            },
        )?;
        let median = |colour: usize| {
            let value = |(half, rank): (u32, u64)| {
                let which = usize::from(half != middles[colour][0].0);
                let counts = sum_histograms(lower[colour].iter().map(|part| &part[which]));
                from_sort_key(half << HALF_BITS | locate(&counts, rank).0)
            };
            let has_data = upper[colour].iter().any(|&count| count > 0);
            if has_data { (value(middles[colour][0]) + value(middles[colour][1])) / 2.0 } else { 0.0 }
        };
        Ok((0..self.colours()).map(median).collect())
    }
}

fn sum_histograms<'a>(parts: impl IntoIterator<Item = &'a Vec<u32>>) -> Vec<u64> {
    let mut totals = vec![0; RADIX_BINS];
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
fn sort_key(value: f32) -> u32 {
    (toggle_order(value.to_bits() as i32) ^ i32::MIN) as u32
}

fn from_sort_key(key: u32) -> f32 {
    f32::from_bits(toggle_order(key as i32 ^ i32::MIN) as u32)
}
