//! The cards that say how pixels are stored. A writer states them itself, so they are not copied between files.

use super::keyword;

/// Whether a card gives the layout, scaling or checksum of an array, or ends its header.
pub fn describes_array(card: &str) -> bool {
    const KEYWORDS: [&str; 14] = [
        "SIMPLE", "XTENSION", "BITPIX", "PCOUNT", "GCOUNT", "EXTEND", "BZERO", "BSCALE", "BLANK", "DATAMIN", "DATAMAX",
        "CHECKSUM", "DATASUM", "END",
    ];
    let name = keyword(card).trim_start();
    KEYWORDS.contains(&name) || name.starts_with("NAXIS")
}

/// Whether a card belongs to the extension or the table of compressed tiles that holds an image.
pub fn is_packaging(card: &str) -> bool {
    const KEYWORDS: [&str; 21] = [
        "XTENSION", "PCOUNT", "GCOUNT", "TFIELDS", "THEAP", "ZIMAGE", "ZCMPTYPE", "ZBITPIX", "ZNAXIS", "ZMASKCMP",
        "ZQUANTIZ", "ZDITHER0", "ZSIMPLE", "ZEXTEND", "ZBLOCKED", "ZTENSION", "ZPCOUNT", "ZGCOUNT", "ZHECKSUM",
        "ZDATASUM", "ZBLANK",
    ];
    const NUMBERED: [&str; 7] = ["TTYPE", "TFORM", "TUNIT", "ZNAXIS", "ZTILE", "ZNAME", "ZVAL"];
    let name = keyword(card);
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    KEYWORDS.contains(&name) || (stem != name && NUMBERED.contains(&stem))
}

/// Whether a card would be wrong in a new FITS file: it describes the old array, its packaging or its place in a file.
pub fn is_structural(card: &str) -> bool {
    const PLACE_IN_FILE: [&str; 6] = ["BLOCKED", "GROUPS", "INHERIT", "EXTNAME", "EXTVER", "EXTLEVEL"];
    describes_array(card) || is_packaging(card) || PLACE_IN_FILE.contains(&keyword(card))
}
