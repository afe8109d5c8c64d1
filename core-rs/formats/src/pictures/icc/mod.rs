//! ICC colour profiles: the built-in ones, those of files, and conversions between them.

mod conversion;

use crate::pictures::Result;
use crate::pictures::error::refused;
pub use conversion::Conversion;
use moxcms::{ColorProfile, DataColorSpace, LocalizableString, ProfileText, ToneReprCurve};

/// No more than this many bytes are read for a profile.
pub const LONGEST: usize = 16 << 20;
/// The names of the built-in profiles.
pub const BUILT_IN: [&str; 4] = ["sRGB", "sRGBlinear", "Rec2020", "Rec2020linear"];

/// ITU-R BT.709 with its rounded constants, as in the profiles that Siril uses.
const REC_709_CURVE: [f32; 5] = [1.0 / 0.45, 1.0 / 1.099, 0.099 / 1.099, 1.0 / 4.5, 0.081];

/// An RGB or grey ICC profile.
#[derive(Clone)]
pub struct Profile {
    /// The profile as a file holds it.
    pub bytes: Vec<u8>,
    /// Its number of channels, which is 1 or 3.
    pub channels: usize,
    model: ColorProfile,
}

impl Profile {
    /// Reads a profile from the bytes of its file.
    pub fn parse(bytes: Vec<u8>) -> Result<Self> {
        let model =
            ColorProfile::new_from_slice(&bytes).map_err(|error| refused(format!("not an ICC profile: {error}")))?;
        let channels = match model.color_space {
            DataColorSpace::Gray => 1,
            DataColorSpace::Rgb => 3,
            _ => return Err(refused("only RGB and grey profiles are supported")),
        };
        Ok(Self { bytes, channels, model })
    }

    /// Makes one of the [`BUILT_IN`] profiles. For one channel, it is a grey profile with the same curve.
    pub fn built_in(name: &str, channels: usize) -> Result<Self> {
        let colour = if name.starts_with("sRGB") { ColorProfile::new_srgb() } else { ColorProfile::new_bt2020() };
        let curve = match name {
            "sRGB" => colour.red_trc.clone(),
            "Rec2020" => Some(ToneReprCurve::Parametric(REC_709_CURVE.into())),
            _ => Some(ToneReprCurve::Parametric(vec![1.0])),
        };
        let mut model = if channels == 1 { ColorProfile::new_gray_with_gamma(1.0) } else { colour };
        if channels == 1 {
            model.gray_trc = curve;
        } else {
            model.red_trc = curve.clone();
            model.green_trc = curve.clone();
            model.blue_trc = curve;
        }
        let title = if channels == 1 { format!("Gray {name}") } else { name.into() };
        model.description =
            Some(ProfileText::Localizable(vec![LocalizableString::new("en".into(), "US".into(), title)]));
        model.cicp = None;
        // With a fixed date, the same image gives the same file on any day.
        model.creation_date_time =
            moxcms::ColorDateTime { year: 2026, month: 1, day_of_the_month: 1, hours: 0, minutes: 0, seconds: 0 };
        Ok(Self { bytes: model.encode().map_err(refused)?, channels, model })
    }

    /// The profile's own name for itself, in ASCII.
    pub fn description(&self) -> String {
        let text = match &self.model.description {
            Some(ProfileText::PlainString(text)) => text,
            Some(ProfileText::Description(text)) => &text.ascii_string,
            Some(ProfileText::Localizable(texts)) => texts.first().map_or("", |text| &text.value),
            None => "",
        };
        crate::pictures::cards::ascii(text.trim_matches(['\0', ' ']))
    }

    /// The built-in profile that gives the same colours. Every program has its own copy of sRGB.
    pub fn same_as_built_in(&self) -> Option<&'static str> {
        BUILT_IN.into_iter().find(|name| {
            Self::built_in(name, self.channels).is_ok_and(|built_in| conversion::are_alike(self, &built_in))
        })
    }
}
