//! Writes both maps a band at a time, and keeps a small copy of each for the plot.

use super::Maps;
use rayon::prelude::*;
use starpipe_formats::fits::Writer;
use starpipe_frame::{Context, Error, Origin, Result, ledger};
use starpipe_kernels::{Shape, Tile};
use starpipe_plots::Contours;

/// A plot cannot show more cells than this along a side.
const MAX_PLOT_CELLS: usize = 600;
/// The rows of a map that are computed at once.
const BAND_ROWS: usize = 32;
/// A band of both maps as `f64`, the products that they are made of, and one of them as `f32`.
const BAND_BYTES_PER_VALUE: usize = 4 * size_of::<f64>() + size_of::<f32>();

/// Writes the synchronous and the asynchronous map to `files`, and gives a reduced copy of each. `ys` and `xs` are
/// the axis values of the maps' rows and columns.
pub fn write(maps: &dyn Maps, files: &[Writer; 2], ys: &[f64], xs: &[f64], context: &Context) -> Result<[Contours; 2]> {
    let (height, width) = maps.size();
    let cell_height = height.div_ceil(MAX_PLOT_CELLS);
    let cell_width = width.div_ceil(MAX_PLOT_CELLS);
    let part_height = BAND_ROWS.next_multiple_of(cell_height);
    context.expect(height);
    let write_part = |top: usize| {
        let _bands = ledger::reserve(BAND_ROWS * width * BAND_BYTES_PER_VALUE)?;
        let bottom = (top + part_height).min(height);
        let cells = vec![vec![0.0; width.div_ceil(cell_width)]; (bottom - top).div_ceil(cell_height)];
        let mut plot_cells = [cells.clone(), cells];
        for first in (top..bottom).step_by(BAND_ROWS) {
            let rows = first..(first + BAND_ROWS).min(bottom);
            for ((band, file), plot_cells) in maps.rows(rows.clone()).iter().zip(files).zip(&mut plot_cells) {
                let pixels: Vec<f32> = band.iter().map(|&value| value as f32).collect();
                if !pixels.iter().all(|pixel| pixel.is_finite()) {
                    return Err(Error::Invalid(
                        "the result is too large for 32-bit floats; -norm can reduce it".into(),
                    ));
                }
                for (y, row) in rows.clone().zip(pixels.chunks(width)) {
                    keep_strongest(&mut plot_cells[(y - top) / cell_height], row, cell_width);
                }
                let shape = Shape { width, height: rows.len(), channels: 1 };
                file.put(Origin::row(first), &Tile::new(pixels, shape).view())?;
            }
            context.advance(rows.len())?;
        }
        Ok(plot_cells)
    };
    let mut parts = (0..height).into_par_iter().step_by(part_height).map(write_part).collect::<Result<Vec<_>>>()?;
    let middles = |places: &[f64], cell: usize| places.chunks(cell).map(|places| places[places.len() / 2]).collect();
    Ok([0, 1].map(|map| Contours {
        xs: middles(xs, cell_width),
        ys: middles(ys, cell_height),
        values: parts.iter_mut().flat_map(|part| std::mem::take(&mut part[map])).collect(),
    }))
}

/// Keeps in each cell the value of the largest magnitude, as a mean would wash out narrow lines.
fn keep_strongest(cells: &mut [f64], row: &[f32], cell_width: usize) {
    for (cell, values) in cells.iter_mut().zip(row.chunks(cell_width)) {
        *cell = values.iter().map(|&value| f64::from(value)).fold(*cell, |a, b| if b.abs() > a.abs() { b } else { a });
    }
}
