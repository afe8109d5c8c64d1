//! The colours, lines and font that all graphs share.

use crate::GraphColour;
use plotters::coord::Shift;
use plotters::prelude::*;
use std::sync::Once;

/// `plotters` does not smooth thick lines, so graphs are drawn this many times too large and then averaged.
pub const OVERSAMPLING: usize = 2;

/// The colour of text and of contour lines.
pub const INK: RGBColor = RGBColor(40, 44, 52);
/// The colour of axes and outlines.
pub const FRAME: RGBColor = RGBColor(130, 135, 143);
/// The colour of the grid.
pub const GRID: RGBColor = RGBColor(228, 231, 235);

/// Layers that name no colour take these in turn.
pub const PALETTE: [GraphColour; 5] =
    [GraphColour::Blue, GraphColour::Orange, GraphColour::Green, GraphColour::Red, GraphColour::Purple];

/// A part of the oversampled picture.
pub type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

/// Turns a length in pixels of the finished picture into one in the oversampled picture.
pub const fn px(length: i32) -> i32 {
    length * OVERSAMPLING as i32
}

/// A line whose `width` is in pixels of the finished picture.
pub fn stroke(colour: RGBColor, width: f64) -> ShapeStyle {
    colour.stroke_width((width * OVERSAMPLING as f64).round() as u32)
}

/// Text whose `size` is in pixels of the finished picture.
pub fn text(size: i32, colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", px(size)).into_font().color(&colour)
}

/// The shade that a named colour is drawn in.
pub fn rgb(colour: GraphColour) -> RGBColor {
    match colour {
        GraphColour::Blue => RGBColor(31, 111, 190),
        GraphColour::Orange => RGBColor(230, 135, 20),
        GraphColour::Green => RGBColor(30, 150, 90),
        GraphColour::Red => RGBColor(208, 55, 55),
        GraphColour::Purple => RGBColor(135, 90, 185),
        GraphColour::Grey => RGBColor(155, 160, 168),
        GraphColour::Black => INK,
    }
}

/// Gives `plotters` the built-in font, so that graphs look the same on every machine.
pub fn register_font() {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        let font = include_bytes!("../font/DejaVuSans-subset.ttf");
        assert!(plotters::style::register_font("sans-serif", FontStyle::Normal, font).is_ok(), "the font is damaged");
    });
}
