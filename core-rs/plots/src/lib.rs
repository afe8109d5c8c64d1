//! Draws graphs as pictures.
//!
//! - A [`Graph`] says what to show: a title, two [`GraphAxis`] and some [`GraphLayer`]s of lines, points, labels or
//!   [`Contours`].
//! - [`draw`] gives the pixels of one or more graphs. It knows nothing of files.

mod axis;
mod chart;
mod contours;
mod graph;
mod style;

pub use graph::{Contours, Graph, GraphAxis, GraphColour, GraphLayer};
use plotters::prelude::*;
use style::OVERSAMPLING;

/// The sides that one graph may have, in pixels. A smaller one has no room for its text.
const SIDES: std::ops::RangeInclusive<usize> = 300..=4000;

/// Why a graph could not be drawn.
#[derive(Debug, thiserror::Error)]
#[error("cannot draw the graph: {0}")]
pub struct Error(String);

impl<E: std::error::Error + Send + Sync> From<DrawingAreaErrorKind<E>> for Error {
    fn from(error: DrawingAreaErrorKind<E>) -> Self {
        Self(error.to_string())
    }
}

/// The memory that [`draw`] takes for the oversampled canvas and for its result.
pub fn working_bytes(width: usize, height: usize) -> usize {
    width.saturating_mul(height).saturating_mul(3 * (OVERSAMPLING * OVERSAMPLING + 1))
}

/// Draws graphs side by side. The pixels are 8-bit RGB, top row first.
pub fn draw(graphs: &[Graph], width: usize, height: usize) -> Result<Vec<u8>, Error> {
    if graphs.is_empty() || !SIDES.contains(&(width / graphs.len())) || !SIDES.contains(&height) {
        return Err(Error(format!("{width}x{height} pixels do not suit {} graph(s)", graphs.len())));
    }
    if !graphs.iter().flat_map(|graph| &graph.layers).all(GraphLayer::is_consistent) {
        return Err(Error("its lists differ in length".into()));
    }
    style::register_font();
    let size = (width * OVERSAMPLING, height * OVERSAMPLING);
    let mut large = vec![u8::MAX; size.0 * size.1 * 3];
    {
        let sheet = BitMapBackend::with_buffer(&mut large, (size.0 as u32, size.1 as u32)).into_drawing_area();
        for (graph, area) in graphs.iter().zip(sheet.split_evenly((1, graphs.len()))) {
            chart::draw(graph, &area)?;
        }
    }
    Ok(shrink(&large, width))
}

/// Averages the oversampled picture down to `width` pixels.
fn shrink(large: &[u8], width: usize) -> Vec<u8> {
    const CELL: usize = OVERSAMPLING * OVERSAMPLING;
    let stride = width * OVERSAMPLING * 3;
    let mean = move |rows: &[u8], index: usize| {
        let first = index / 3 * OVERSAMPLING * 3 + index % 3;
        let sample = |site: usize| usize::from(rows[first + site / OVERSAMPLING * stride + site % OVERSAMPLING * 3]);
        (((0..CELL).map(sample).sum::<usize>() + CELL / 2) / CELL) as u8
    };
    large.chunks(stride * OVERSAMPLING).flat_map(|rows| (0..width * 3).map(move |index| mean(rows, index))).collect()
}
