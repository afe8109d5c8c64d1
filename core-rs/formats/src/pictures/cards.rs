//! FITS cards, the form in which all metadata travels.

const LENGTH: usize = 80;

/// What a FITS writer states by itself.
const STRUCTURAL: [&str; 14] = [
    "SIMPLE", "BITPIX", "EXTEND", "BZERO", "BSCALE", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM", "XTENSION",
    "PCOUNT", "GCOUNT", "END",
];

/// A card's three parts. A string value has its quotes, and a card without a value has an empty one.
pub struct Parts<'a> {
    pub keyword: &'a str,
    pub value: &'a str,
    pub comment: &'a str,
}

pub fn ascii(text: &str) -> String {
    text.chars().map(|letter| if (' '..='~').contains(&letter) { letter } else { '?' }).collect()
}

pub fn split(card: &str) -> Parts<'_> {
    let (keyword, rest) = card.split_at_checked(8).unwrap_or((card, ""));
    let (keyword, field) = match (keyword.trim(), rest.split_once('=')) {
        ("HIERARCH", Some((name, field))) => (name.trim(), field.trim()),
        (keyword, Some(("", field))) if !["HISTORY", "COMMENT", ""].contains(&keyword) => (keyword, field.trim()),
        (keyword, _) => return Parts { keyword, value: "", comment: rest.trim() },
    };
    let mut quoted = false;
    let starts_comment = |letter: char| {
        quoted ^= letter == '\'';
        letter == '/' && !quoted
    };
    let (value, comment) = field.split_once(starts_comment).unwrap_or((field, ""));
    Parts { keyword, value: value.trim(), comment: comment.trim() }
}

pub fn unquote(value: &str) -> String {
    let inside = value.strip_prefix('\'').map(|rest| rest.strip_suffix('\'').unwrap_or(rest));
    inside.map_or(value.into(), |text| text.trim_end().replace("''", "'"))
}

pub fn find(cards: &[String], keyword: &str) -> Option<String> {
    cards.iter().map(|card| split(card)).find(|parts| parts.keyword == keyword).map(|parts| unquote(parts.value))
}

fn start(keyword: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit() || b"-_".contains(&byte);
    if keyword.len() <= 8 && keyword.bytes().all(is_plain) {
        format!("{keyword:<8}= ")
    } else {
        format!("HIERARCH {:.40} = ", ascii(keyword).replace('=', "_"))
    }
}

fn finish(mut card: String, comment: &str) -> String {
    if !comment.is_empty() {
        card += &format!(" / {}", ascii(comment));
    }
    card.truncate(LENGTH);
    card.trim_end().into()
}

pub fn text(keyword: &str, value: &str, comment: &str) -> String {
    let (start, mut value) = (start(keyword), ascii(value));
    value.truncate(LENGTH);
    // Cut before quotes are doubled, so that no cut can split a pair of them.
    while start.len() + value.len() + value.matches('\'').count() + 2 > LENGTH {
        value.pop();
    }
    finish(format!("{start}{:<20}", format!("'{:<8}'", value.replace('\'', "''"))), comment)
}

pub fn number(keyword: &str, value: f64, comment: &str) -> String {
    let plain = value.to_string();
    let value = if plain.len() > 20 { format!("{value:.12E}") } else { plain };
    finish(format!("{}{value:>20}", start(keyword)), comment)
}

/// A legal card from parts that another program wrote.
pub fn join(Parts { keyword, value, comment }: Parts) -> String {
    let is_number = value.len() < 28 && value.replace(['D', 'd'], "E").parse::<f64>().is_ok_and(f64::is_finite);
    if ["HISTORY", "COMMENT", "CONTINUE", ""].contains(&keyword) {
        let indent = if keyword == "CONTINUE" { "  " } else { "" };
        finish(format!("{keyword:<8}{indent}{}", ascii(format!("{value} {comment}").trim())), "")
    } else if is_number || ["T", "F", ""].contains(&value) {
        finish(format!("{}{:>20}", start(keyword), value.to_ascii_uppercase()), comment)
    } else {
        text(keyword, &unquote(value), comment)
    }
}

pub fn is_structural(card: &str) -> bool {
    let keyword = split(card).keyword;
    STRUCTURAL.contains(&keyword) || keyword.starts_with("NAXIS")
}

pub fn set(cards: &mut Vec<String>, card: String) {
    let keyword = split(&card).keyword;
    cards.retain(|other| split(other).keyword != keyword);
    cards.push(card);
}

/// The cards of a picture that is turned so that its bottom row is stored first.
pub fn bottom_up(mut cards: Vec<String>) -> Vec<String> {
    set(&mut cards, text("ROWORDER", "BOTTOM-UP", "Order of the stored rows"));
    cards
}

/// A colour filter pattern, row by row from the picture's top left corner.
pub fn set_pattern(cards: &mut Vec<String>, pattern: &str) {
    set(cards, text("BAYERPAT", pattern, "Colour filter pattern"));
    set(cards, number("XBAYROFF", 0.0, "Column that the pattern starts on"));
    set(cards, number("YBAYROFF", 0.0, "Row that the pattern starts on"));
}

/// The pattern at the top left corner of a picture, whose top is the last stored row, and the pattern's side.
pub fn pattern_from_top(cards: &[String], height: usize) -> Option<(String, usize)> {
    let pattern = find(cards, "BAYERPAT").filter(|pattern| pattern.bytes().all(|colour| b"RGB".contains(&colour)))?;
    let side = [2, 6].into_iter().find(|side| side * side == pattern.len())?;
    let offset = |keyword| find(cards, keyword).and_then(|value| value.parse::<f64>().ok()).unwrap_or(0.0) as i64;
    let (left, top) = (offset("XBAYROFF") % 6, offset("YBAYROFF") % 6);
    let upright = find(cards, "ROWORDER").as_deref() == Some("BOTTOM-UP");
    let colour = |index: usize| {
        let (x, y) = ((index % side) as i64, (index / side) as i64);
        let row = if upright { y } else { height as i64 - 1 - y };
        let wrapped = |position: i64| position.rem_euclid(side as i64) as usize;
        char::from(pattern.as_bytes()[wrapped(row + top) * side + wrapped(x + left)])
    };
    Some(((0..side * side).map(colour).collect(), side))
}
