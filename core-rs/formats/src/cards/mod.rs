//! FITS cards, the form in which the metadata of every format travels (the FITS standard, section 4).
//!
//! A card is a line of at most 80 printable ASCII characters, kept without its trailing blanks. [`split`] takes one
//! apart; [`text`], [`number`] and [`unquoted`] make one; [`Cards`] is a whole header as a FITS file stores it.

mod header;
mod mosaic;
mod structural;

pub use header::Cards;
pub use mosaic::{bottom_up, pattern_from_top, set_pattern};
use std::fmt::Display;
pub use structural::{describes_array, is_packaging, is_structural};

/// The length of a stored card.
pub const CARD_BYTES: usize = 80;
/// Headers and data are stored in whole blocks of this length.
pub const BLOCK_BYTES: usize = 2880;
/// The columns of a keyword. A longer one needs the `HIERARCH` convention.
const KEYWORD_COLUMNS: usize = 8;
/// The columns of a value in the standard's fixed format.
const VALUE_COLUMNS: usize = 20;
/// Cards with these keywords hold free text, even if it begins with `=`.
const COMMENTARY: [&str; 3] = ["HISTORY", "COMMENT", ""];

/// A card's three parts.
pub struct Parts<'a> {
    /// The keyword, without any `HIERARCH` before it.
    pub keyword: &'a str,
    /// The value as written, so a string has its quotes. It is empty for a card without one.
    pub value: &'a str,
    /// The comment, or the text of a card without a value.
    pub comment: &'a str,
}

/// Replaces each character that a card cannot hold by `?`.
pub fn ascii(text: &str) -> String {
    text.chars().map(|letter| if (' '..='~').contains(&letter) { letter } else { '?' }).collect()
}

/// The keyword in a card's first eight columns. Some programs put the `=` right after a short one.
pub fn keyword(card: &str) -> &str {
    card.get(..KEYWORD_COLUMNS).unwrap_or(card).split('=').next().unwrap_or_default().trim_end()
}

/// The keyword of a card that has a value, and the text after its `=`.
fn assignment(card: &str) -> Option<(&str, &str)> {
    let (name, rest) = card.split_at(keyword(card).len());
    match name.trim() {
        "HIERARCH" => rest.split_once('=').map(|(long_name, field)| (long_name.trim(), field)),
        name if COMMENTARY.contains(&name) => None,
        name => Some((name, rest.trim_start().strip_prefix('=')?)),
    }
}

/// Takes a card apart. A slash within quotes starts no comment.
pub fn split(card: &str) -> Parts<'_> {
    let Some((keyword, field)) = assignment(card) else {
        let (name, rest) = card.split_at(keyword(card).len());
        return Parts { keyword: name.trim(), value: "", comment: rest.trim() };
    };
    let mut quoted = false;
    let starts_comment = |letter: char| {
        quoted ^= letter == '\'';
        letter == '/' && !quoted
    };
    let (value, comment) = field.split_once(starts_comment).unwrap_or((field, ""));
    Parts { keyword, value: value.trim(), comment: comment.trim() }
}

/// The text that a string value stands for. Any other value is returned as it is.
fn unquote(value: &str) -> String {
    let inside = value.strip_prefix('\'').map(|rest| rest.strip_suffix('\'').unwrap_or(rest));
    inside.map_or(value.into(), |text| text.trim_end().replace("''", "'"))
}

/// The value of the first card with this keyword, without quotes.
pub fn find(cards: &[String], keyword: &str) -> Option<String> {
    cards.iter().map(|card| split(card)).find(|parts| parts.keyword == keyword).map(|parts| unquote(parts.value))
}

/// Adds `card` in place of any others with its keyword.
pub fn set(cards: &mut Vec<String>, card: String) {
    let keyword = split(&card).keyword;
    cards.retain(|other| split(other).keyword != keyword);
    cards.push(card);
}

/// Everything that comes before a card's value.
fn before_value(keyword: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit() || b"-_".contains(&byte);
    if keyword.len() <= KEYWORD_COLUMNS && keyword.bytes().all(is_plain) {
        format!("{keyword:<KEYWORD_COLUMNS$}= ")
    } else {
        format!("HIERARCH {:.40} = ", ascii(keyword).replace('=', "_"))
    }
}

/// Adds as much of the comment as fits.
fn with_comment(mut card: String, comment: &str) -> String {
    if !comment.is_empty() {
        card += &format!(" / {}", ascii(comment));
    }
    card.truncate(CARD_BYTES);
    card.trim_end().into()
}

/// A card with a string value, which is cut to fit.
pub fn text(keyword: &str, value: &str, comment: &str) -> String {
    let start = before_value(keyword);
    let mut value = ascii(value);
    value.truncate(CARD_BYTES);
    // The value is cut before quotes are doubled, so that no cut can split a pair of them.
    while start.len() + value.len() + value.matches('\'').count() + 2 > CARD_BYTES {
        value.pop();
    }
    let quoted = format!("'{:<8}'", value.replace('\'', "''"));
    with_comment(format!("{start}{quoted:<VALUE_COLUMNS$}"), comment)
}

/// A card whose value is written as it displays, such as an integer or `T`.
pub fn unquoted(keyword: &str, value: impl Display, comment: &str) -> String {
    with_comment(format!("{}{value:>VALUE_COLUMNS$}", before_value(keyword)), comment)
}

/// A card with a real value, which gets an exponent if it would not fit otherwise.
pub fn number(keyword: &str, value: f64, comment: &str) -> String {
    let plain = value.to_string();
    let written = if plain.len() > VALUE_COLUMNS { format!("{value:.12E}") } else { plain };
    unquoted(keyword, written, comment)
}

/// A legal card from parts that another program wrote.
pub fn join(Parts { keyword, value, comment }: Parts) -> String {
    /// In characters. A longer number might be cut off after a long keyword, so it is kept as text.
    const LONGEST_NUMBER: usize = 27;
    let is_finite = value.replace(['D', 'd'], "E").parse::<f64>().is_ok_and(f64::is_finite);
    let is_number = is_finite && value.len() <= LONGEST_NUMBER;
    if COMMENTARY.contains(&keyword) || keyword == "CONTINUE" {
        let indent = if keyword == "CONTINUE" { "  " } else { "" };
        let free_text = ascii(format!("{value} {comment}").trim());
        with_comment(format!("{keyword:<KEYWORD_COLUMNS$}{indent}{free_text}"), "")
    } else if is_number || ["T", "F", ""].contains(&value) {
        unquoted(keyword, value.to_ascii_uppercase(), comment)
    } else {
        text(keyword, &unquote(value), comment)
    }
}
