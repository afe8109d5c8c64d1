//! Tile compression (the FITS standard, section 10): a binary table with a row for each tile.

mod dither;
mod frame;
mod pack;
mod plio;
mod rice;
mod table;
mod unpack;
mod write;

pub use frame::Tiled;
use serde::Deserialize;
use ts_rs::TS;
pub use write::write_compressed;

/// How a tile is compressed. PLIO and uncompressed tiles are read, but not written.
#[derive(Clone, Copy, PartialEq, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum FitsCodec {
    Rice,
    Gzip1,
    Gzip2,
    Hcompress,
    #[serde(skip)]
    Plio,
    #[serde(skip)]
    None,
}

impl FitsCodec {
    /// The values of ZCMPTYPE. The first of a codec's names is the one that is written.
    const NAMES: [(&str, Self); 7] = [
        ("RICE_1", Self::Rice),
        ("RICE_ONE", Self::Rice),
        ("GZIP_1", Self::Gzip1),
        ("GZIP_2", Self::Gzip2),
        ("HCOMPRESS_1", Self::Hcompress),
        ("PLIO_1", Self::Plio),
        ("NOCOMPRESS", Self::None),
    ];

    fn named(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(known, _)| *known == name).map(|(_, codec)| *codec)
    }

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, codec)| *codec == self).map_or("", |(name, _)| name)
    }
}

/// How to compress an image.
#[derive(Clone, Copy, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct FitsCompression {
    codec: FitsCodec,
    /// Floats are rounded to this many steps in a sigma of noise. With 0, they are stored without loss.
    quantisation: f64,
    /// HCOMPRESS rounds the transform of integers to this many sigmas of noise.
    hcompress_scale: f64,
}
