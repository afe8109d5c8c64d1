//! Reads bad-pixel lists: `P x y [H|C]` for a pixel, `L y 0` for a row and `C x 0` for a column.

use serde::Serialize;
use starpipe_frame::{Error, Result};
use starpipe_kernels::Shape;
use std::collections::BTreeSet;
use std::path::Path;
use ts_rs::TS;

/// A larger file is taken to be something else, and is not read into memory.
const MAX_LIST_BYTES: u64 = 256 << 20;

/// A bad pixel, at a column and a stored row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, TS)]
pub struct Defect {
    /// Its row, counted from the first stored one.
    pub y: u32,
    /// Its column.
    pub x: u32,
    /// Whether it is hot, and not cold.
    pub hot: bool,
}

enum Entry {
    Pixel(Defect),
    Row(u32),
    Column(u32),
}

/// Every pixel that the list names, in a frame of this shape.
pub fn read(path: &Path, shape: Shape) -> Result<Vec<Defect>> {
    let metadata = std::fs::metadata(path).map_err(Error::io(path))?;
    if !metadata.is_file() || metadata.len() > MAX_LIST_BYTES {
        return Err(Error::file(path, "not a bad-pixel list"));
    }
    let text = as_ascii(&std::fs::read(path).map_err(Error::io(path))?);
    let mut defects = Vec::new();
    let mut rows = BTreeSet::new();
    let mut columns = BTreeSet::new();
    for (index, line) in text.lines().enumerate() {
        let words: Vec<&str> = line
            .split([' ', '\t', ',', ';', '"'])
            .filter(|word| !word.is_empty())
            .take_while(|word| !word.starts_with('#'))
            .collect();
        if words.is_empty() {
            continue;
        }
        match parse(&words, shape).map_err(|reason| Error::file(path, format!("line {} {reason}", index + 1)))? {
            Entry::Pixel(defect) => defects.push(defect),
            Entry::Row(y) => _ = rows.insert(y),
            Entry::Column(x) => _ = columns.insert(x),
        }
    }
    defects.extend(rows.into_iter().flat_map(|y| (0..shape.width as u32).map(move |x| Defect { x, y, hot: true })));
    defects.extend(columns.into_iter().flat_map(|x| (0..shape.height as u32).map(move |y| Defect { x, y, hot: true })));
    Ok(defects)
}

/// The text of a list, in capitals. Entries are ASCII, so UTF-16 differs only by its zeros, and a code page only in
/// comments.
fn as_ascii(bytes: &[u8]) -> String {
    let byte_order_marks: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];
    let body = byte_order_marks.iter().find_map(|mark| bytes.strip_prefix(*mark)).unwrap_or(bytes);
    let text: String =
        body.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte.to_ascii_uppercase())).collect();
    text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

/// Reads one line. The error completes a sentence about that line.
fn parse(words: &[&str], Shape { width, height, .. }: Shape) -> std::result::Result<Entry, String> {
    let malformed = || "is not like 'P x y H', 'P x y C', 'L y 0' or 'C x 0'".to_string();
    let coordinate = |word: &str, length: usize| match word.parse::<i64>() {
        Ok(number) if (0..length as i64).contains(&number) => Ok(number as u32),
        Ok(_) => Err(format!("lies outside the image of {width}x{height} pixels")),
        Err(_) => Err(malformed()),
    };
    // Lists count rows from the last stored one.
    let row = |word: &str| coordinate(word, height).map(|y| height as u32 - 1 - y);
    match *words {
        ["P", x, y] | ["P", x, y, "H" | "C"] => {
            Ok(Entry::Pixel(Defect { x: coordinate(x, width)?, y: row(y)?, hot: words.get(3) != Some(&"C") }))
        }
        ["L", y] | ["L", y, _] | ["L", y, _, "H" | "C"] => Ok(Entry::Row(row(y)?)),
        ["C", x] | ["C", x, _] | ["C", x, _, "H" | "C"] => Ok(Entry::Column(coordinate(x, width)?)),
        _ => Err(malformed()),
    }
}
