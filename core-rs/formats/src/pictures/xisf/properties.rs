//! The XISF properties that say what a FITS keyword says.

/// The type of a property.
#[derive(Clone, Copy)]
pub enum Kind {
    Text,
    Time,
    Whole,
    /// A real number. The keyword's value is the property's times this factor.
    Real(f64),
}

/// Each property's identifier, its keyword and its type.
pub const PROPERTIES: [(&str, &str, Kind); 20] = [
    ("Instrument:Camera:Gain", "EGAIN", Kind::Real(1.0)),
    ("Instrument:Camera:ISOSpeed", "ISOSPEED", Kind::Whole),
    ("Instrument:Camera:Name", "INSTRUME", Kind::Text),
    ("Instrument:Camera:XBinning", "XBINNING", Kind::Whole),
    ("Instrument:Camera:YBinning", "YBINNING", Kind::Whole),
    ("Instrument:ExposureTime", "EXPTIME", Kind::Real(1.0)),
    ("Instrument:Filter:Name", "FILTER", Kind::Text),
    ("Instrument:Sensor:Temperature", "CCD-TEMP", Kind::Real(1.0)),
    ("Instrument:Sensor:XPixelSize", "XPIXSZ", Kind::Real(1.0)),
    ("Instrument:Sensor:YPixelSize", "YPIXSZ", Kind::Real(1.0)),
    ("Instrument:Telescope:Aperture", "APTDIA", Kind::Real(1000.0)),
    ("Instrument:Telescope:FocalLength", "FOCALLEN", Kind::Real(1000.0)),
    ("Instrument:Telescope:Name", "TELESCOP", Kind::Text),
    ("Observation:Center:Dec", "DEC", Kind::Real(1.0)),
    ("Observation:Center:RA", "RA", Kind::Real(1.0)),
    ("Observation:Location:Elevation", "SITEELEV", Kind::Real(1.0)),
    ("Observation:Location:Latitude", "SITELAT", Kind::Real(1.0)),
    ("Observation:Location:Longitude", "SITELONG", Kind::Real(1.0)),
    ("Observation:Object:Name", "OBJECT", Kind::Text),
    ("Observation:Time:Start", "DATE-OBS", Kind::Time),
];
