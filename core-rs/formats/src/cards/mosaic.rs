//! The cards for the order of rows and for the colour filter pattern, which depends on that order.

use super::{find, number, set, text};

/// The sides of the Bayer and the X-Trans pattern, in pixels.
const PATTERN_SIDES: [usize; 2] = [2, 6];

/// Marks the cards of a picture that is turned so that its bottom row is stored first.
pub fn bottom_up(mut cards: Vec<String>) -> Vec<String> {
    set(&mut cards, text("ROWORDER", "BOTTOM-UP", "Order of the stored rows"));
    cards
}

/// States a colour filter pattern that is given row by row from the picture's top left corner.
pub fn set_pattern(cards: &mut Vec<String>, pattern: &str) {
    set(cards, text("BAYERPAT", pattern, "Colour filter pattern"));
    set(cards, number("XBAYROFF", 0.0, "Column that the pattern starts on"));
    set(cards, number("YBAYROFF", 0.0, "Row that the pattern starts on"));
}

/// The pattern at the top left corner of a picture, whose top is the last stored row, and the pattern's side.
pub fn pattern_from_top(cards: &[String], height: usize) -> Option<(String, usize)> {
    let pattern = find(cards, "BAYERPAT").filter(|pattern| pattern.bytes().all(|colour| b"RGB".contains(&colour)))?;
    let side = PATTERN_SIDES.into_iter().find(|side| side * side == pattern.len())?;
    let offset = |keyword| find(cards, keyword).and_then(|value| value.parse::<f64>().ok()).unwrap_or(0.0) as i64;
    let left = offset("XBAYROFF") % side as i64;
    let top = offset("YBAYROFF") % side as i64;
    let is_upright = find(cards, "ROWORDER").as_deref() == Some("BOTTOM-UP");
    let wrapped = |position: i64| position.rem_euclid(side as i64) as usize;
    let colour = |index: usize| {
        let x = (index % side) as i64;
        let y = (index / side) as i64;
        let row = if is_upright { y } else { height as i64 - 1 - y };
        char::from(pattern.as_bytes()[wrapped(row + top) * side + wrapped(x + left)])
    };
    Some(((0..side * side).map(colour).collect(), side))
}
