//! One graph: its title, axes, layers and legend.

use crate::axis::Scale;
use crate::contours::{self, Bands};
use crate::style::{Area, FRAME, GRID, INK, PALETTE, px, rgb, stroke, text};
use crate::{Error, Graph, GraphLayer};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

type Chart<'a, 'b> = ChartContext<'a, BitMapBackend<'b>, Cartesian2d<Scale, Scale>>;

/// The height of numbers and of the legend's text. Like every length here, it is in pixels of the finished picture.
const NUMBER_SIZE: i32 = 15;
/// The room above the plot for the title.
const HEADING_HEIGHT: i32 = 52;
/// The room that a legend adds to that.
const LEGEND_HEIGHT: i32 = 24;
/// The room to the right of contours, for their scale of colours.
const COLOUR_SCALE_WIDTH: i32 = 110;
/// The room to the right of other plots.
const RIGHT_MARGIN: i32 = 36;
/// The share of the data's span that is left free above and below it. Half as much is left at the sides.
const DATA_MARGIN: f64 = 0.05;
/// The least distance between marks on the horizontal axis, which keeps their numbers apart.
const X_MARK_SPACING: i32 = 75;
/// The same for the vertical axis.
const Y_MARK_SPACING: i32 = 50;
/// A line through more points is drawn thin, to keep its detail.
const MAX_THICK_LINE_POINTS: usize = 500;
/// More points than this are drawn small, and their error bars have no caps.
const MAX_LARGE_POINTS: usize = 200;

/// Draws a graph that fills `area`.
pub fn draw(graph: &Graph, area: &Area) -> Result<(), Error> {
    let has_legend = graph.layers.iter().any(|layer| layer.name().is_some());
    let (heading, body) =
        area.split_vertically(px(if has_legend { HEADING_HEIGHT + LEGEND_HEIGHT } else { HEADING_HEIGHT }));
    let middle = area.dim_in_pixel().0 as i32 / 2;
    heading.draw_text(&graph.title, &centred(text(21, INK)), (middle, px(28)))?;
    draw_legend(graph, &heading, (middle, px(58)))?;

    let bands = graph.layers.iter().find_map(|layer| match layer {
        GraphLayer::Contours(contours) => Some(Bands::new(contours)),
        _ => None,
    });
    let (body, side) =
        body.split_horizontally(2 * middle - px(if bands.is_some() { COLOUR_SCALE_WIDTH } else { RIGHT_MARGIN }));
    let extent: Vec<_> = graph.layers.iter().flat_map(GraphLayer::extent).collect();
    let margin = if bands.is_some() { 0.0 } else { DATA_MARGIN };
    let (width, height) = body.dim_in_pixel();
    let marks = |length: u32, spacing: i32| f64::from(length) / f64::from(px(spacing));
    let x = Scale::new(&graph.x, extent.iter().map(|place| place.0), margin / 2.0, marks(width, X_MARK_SPACING));
    let y = Scale::new(&graph.y, extent.iter().map(|place| place.1), margin, marks(height, Y_MARK_SPACING));

    let widths =
        y.marks().into_iter().flat_map(|mark| body.estimate_text_size(&y.label(mark), &text(NUMBER_SIZE, INK)));
    let mut chart = ChartBuilder::on(&body)
        .margin_left(px(14))
        .margin_bottom(px(14))
        .x_label_area_size(px(52))
        .y_label_area_size(px(42) + widths.map(|size| size.0 as i32).max().unwrap_or(0))
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .bold_line_style(stroke(GRID, 1.0))
        .axis_style(stroke(FRAME, 1.0))
        .set_all_tick_mark_size(px(5))
        .label_style(text(NUMBER_SIZE, INK))
        .axis_desc_style(text(17, INK))
        .x_desc(&graph.x.label)
        .y_desc(&graph.y.label)
        .draw()?;
    for (layer, colour) in coloured(graph) {
        draw_layer(&mut chart, (x, y), layer, colour)?;
    }
    if let Some(bands) = bands {
        bands.draw_scale(&side, chart.plotting_area().dim_in_pixel().1 as i32)?;
    }
    Ok(())
}

fn centred(style: TextStyle) -> TextStyle {
    style.pos(Pos::new(HPos::Center, VPos::Center))
}

/// Each layer with its colour: its own, or else the palette's for its position.
fn coloured(graph: &Graph) -> impl Iterator<Item = (&GraphLayer, RGBColor)> {
    graph.layers.iter().zip(PALETTE.into_iter().cycle()).map(|(layer, in_turn)| match layer {
        GraphLayer::Line { colour, .. } | GraphLayer::Points { colour, .. } => (layer, rgb(colour.unwrap_or(in_turn))),
        GraphLayer::Labels { colour, .. } => (layer, colour.map_or(INK, rgb)),
        GraphLayer::Contours(_) => (layer, INK),
    })
}

fn draw_layer(chart: &mut Chart, (x, y): (Scale, Scale), layer: &GraphLayer, colour: RGBColor) -> Result<(), Error> {
    let inside = |place: &(f64, f64)| x.contains(place.0) && y.contains(place.1);
    let area = chart.plotting_area();
    match layer {
        GraphLayer::Line { points, .. } => {
            // The line is drawn piece by piece, because the mitres of a thick path make spikes at its sharp turns.
            let style = stroke(colour, if points.len() > MAX_THICK_LINE_POINTS { 1.0 } else { 2.0 });
            for ends in points.windows(2).filter(|ends| ends.iter().any(inside)) {
                area.draw(&PathElement::new(ends, style))?;
                area.draw(&Circle::new(ends[1], style.stroke_width / 2, colour.filled()))?;
            }
        }
        GraphLayer::Points { points, errors, .. } => {
            let crowded = points.len() > MAX_LARGE_POINTS;
            let bar = stroke(colour, 1.0).color.mix(0.55).stroke_width(px(1) as u32);
            let cap = if crowded { 0 } else { 7 };
            for (place, error) in points.iter().zip(errors.iter().flatten()).filter(|(place, _)| inside(place)) {
                let low = place.1 - error;
                let high = place.1 + error;
                area.draw(&ErrorBar::new_vertical(place.0, low, place.1, high, bar, px(cap) as u32))?;
            }
            for place in points.iter().filter(|place| inside(place)) {
                area.draw(&Circle::new(*place, px(if crowded { 2 } else { 4 }), colour.filled()))?;
            }
        }
        GraphLayer::Labels { labels, .. } => {
            for (x, y, label) in labels {
                area.draw(&Text::new(label.as_str(), (*x, *y), centred(text(18, colour))))?;
            }
        }
        GraphLayer::Contours(field) => contours::draw(field, &area.strip_coord_spec(), x, y)?,
    }
    Ok(())
}

/// Draws the legend as one row above the plot, where it hides no data.
fn draw_legend(graph: &Graph, area: &Area, (middle, y): (i32, i32)) -> Result<(), Error> {
    let style = text(NUMBER_SIZE, INK).pos(Pos::new(HPos::Left, VPos::Center));
    let width = |name: &str| px(48) + area.estimate_text_size(name, &style).map_or(0, |size| size.0 as i32);
    let mut x = middle - graph.layers.iter().filter_map(GraphLayer::name).map(width).sum::<i32>() / 2;
    for (layer, colour) in coloured(graph) {
        let Some(name) = layer.name() else { continue };
        match layer {
            GraphLayer::Line { .. } => area.draw(&PathElement::new([(x, y), (x + px(22), y)], stroke(colour, 2.0)))?,
            _ => area.draw(&Circle::new((x + px(16), y), px(4), colour.filled()))?,
        }
        area.draw_text(name, &style, (x + px(28), y + px(2)))?;
        x += width(name);
    }
    Ok(())
}
