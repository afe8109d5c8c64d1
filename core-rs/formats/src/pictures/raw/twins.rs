//! Cameras made for astronomy, which the library does not list. Each is a listed one with another filter.

/// The ordinary model, and the letter that its twin's name adds.
const TWINS: [(&str, &str); 4] =
    [("NIKON D810", "A"), ("Canon EOS R", "a"), ("Canon EOS 60D", "a"), ("Canon EOS 20D", "a")];
/// A file names its camera within this many bytes of its start.
const HEADER_BYTES: usize = 64 << 10;

/// Gives a twin's file the ordinary model's name, and returns the letter that was taken off.
pub fn rename(file: &mut [u8]) -> &'static str {
    for (model, letter) in TWINS {
        let name = format!("{model}{letter}\0");
        if let Some(start) = file.windows(name.len()).take(HEADER_BYTES).position(|text| text == name.as_bytes()) {
            file[start + model.len()] = 0;
            return letter;
        }
    }
    ""
}
