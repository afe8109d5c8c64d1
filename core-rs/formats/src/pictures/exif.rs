//! Exif data as FITS cards.

use crate::pictures::cards;
use crate::pictures::tiff::tags::{Structure, Tags};
use crate::pictures::time::Stamp;
use std::io::{Cursor, Read, Seek};

/// The tag for the camera's maker.
pub const MAKE: u16 = 271;
/// The tag that points to the directory of Exif tags.
pub const EXIF_DIRECTORY: u16 = 34665;
const MODEL: u16 = 272;
const EXPOSURE_TIME: u16 = 33434;
const F_NUMBER: u16 = 33437;
const FOCAL_LENGTH: u16 = 37386;
const ISO_RATING: u16 = 34855;
const RECOMMENDED_INDEX: u16 = 34866;
const IMAGE_WIDTH: u16 = 40962;
const IMAGE_HEIGHT: u16 = 40963;
/// Exif's tag, and that of TIFF/EP.
const FOCAL_PLANE_RESOLUTION: [u16; 2] = [41486, 37390];
const FOCAL_PLANE_UNIT: [u16; 2] = [41488, 37392];
/// The clock, its fraction and its zone: when the picture was taken, digitised and last changed.
const TIMES: [[u16; 3]; 3] = [[36867, 37521, 36881], [36868, 37522, 36882], [306, 37520, 36880]];

/// What a camera says of one exposure.
#[derive(Default)]
pub struct Exif {
    /// The camera's maker.
    pub make: String,
    /// The camera's model.
    pub model: String,
    /// The exposure time.
    pub seconds: Option<f64>,
    /// The ISO speed.
    pub iso: Option<f64>,
    /// The focal length, in millimetres.
    pub focal_length: Option<f64>,
    /// The focal ratio.
    pub f_number: Option<f64>,
    /// The times that the file states, the most trustworthy first.
    pub times: Vec<Stamp>,
    /// The size of a pixel in micrometres, in a picture of `long_side` pixels.
    pub pixel_size: Option<f64>,
    /// The long side of that picture, which may be a smaller copy of the sensor's.
    pub long_side: Option<f64>,
}

impl Exif {
    /// Reads a block that begins as a TIFF file does, perhaps after JPEG's mark. An unreadable block says nothing.
    pub fn of_block(block: &[u8]) -> Self {
        Self::read(Cursor::new(block.strip_prefix(b"Exif\0\0").unwrap_or(block))).unwrap_or_default()
    }

    /// Reads the first directory of a TIFF structure, and its Exif directory.
    pub fn read(source: impl Read + Seek) -> Option<Self> {
        let mut file = Structure::new(source)?;
        let mut tags = file.directory(file.first)?;
        if let Some(inner) = file.integers(&tags, EXIF_DIRECTORY).first().and_then(|&offset| file.directory(offset)) {
            tags.entries.extend(inner.entries);
        }
        let times = TIMES.map(|[clock, fraction, zone]| Stamp {
            clock: file.text(&tags, clock),
            fraction: file.text(&tags, fraction),
            zone: file.text(&tags, zone),
        });
        let sides = [IMAGE_WIDTH, IMAGE_HEIGHT].map(|tag| file.number(&tags, tag));
        // The oldest ISO tag is stuck at 65535 for higher speeds.
        let rating = file.number(&tags, ISO_RATING).filter(|&iso| iso < f64::from(u16::MAX));
        Some(Self {
            make: file.text(&tags, MAKE).unwrap_or_default(),
            model: file.text(&tags, MODEL).unwrap_or_default(),
            seconds: file.number(&tags, EXPOSURE_TIME),
            iso: rating.or_else(|| file.number(&tags, RECOMMENDED_INDEX)),
            focal_length: file.number(&tags, FOCAL_LENGTH),
            f_number: file.number(&tags, F_NUMBER),
            times: times.into(),
            pixel_size: pixel_size(&mut file, &tags),
            long_side: sides.into_iter().flatten().reduce(f64::max),
        })
    }

    /// Adds the cards that `found` lacks.
    pub fn add_cards(&self, found: &mut Vec<String>) {
        let numbers = [
            ("EXPTIME", self.seconds, "[s] Exposure time"),
            ("ISOSPEED", self.iso, "ISO speed"),
            ("FOCALLEN", self.focal_length, "[mm] Focal length"),
            ("APERTURE", self.f_number, "F-number"),
        ];
        let known = numbers.into_iter().filter_map(|(keyword, value, comment)| {
            Some(cards::number(keyword, value.filter(|value| value.is_normal())?, comment))
        });
        let Self { make, model, .. } = self;
        let brand = make.split(' ').next().unwrap_or_default();
        let camera = if model.starts_with(brand) { model.clone() } else { format!("{make} {model}") };
        let camera = (!camera.trim().is_empty()).then(|| cards::text("INSTRUME", camera.trim(), "Camera"));
        for card in known.chain(camera).chain(self.times.iter().find_map(Stamp::card)) {
            if cards::find(found, cards::split(&card).keyword).is_none() {
                found.push(card);
            }
        }
    }
}

/// The size of a pixel in micrometres, from the resolution in the focal plane.
fn pixel_size(file: &mut Structure<impl Read + Seek>, tags: &Tags) -> Option<f64> {
    let mut first_of = |names: [u16; 2]| names.into_iter().find_map(|tag| file.number(tags, tag));
    // The units are the inch, the centimetre, the millimetre and the micrometre.
    let micrometres = match first_of(FOCAL_PLANE_UNIT).map_or(2, |unit| unit as u16) {
        2 => 25_400.0,
        3 => 10_000.0,
        4 => 1000.0,
        5 => 1.0,
        _ => return None,
    };
    Some(micrometres / first_of(FOCAL_PLANE_RESOLUTION)?)
}
