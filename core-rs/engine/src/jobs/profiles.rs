//! Jobs that handle colour profiles.

use super::{Job, Table};
use crate::{Opener, registry::Handle};
use serde::{Deserialize, Serialize};
use starpipe_formats as formats;
use starpipe_formats::pictures::frames::failed;
use starpipe_formats::pictures::icc::{self, Conversion, Profile};
use starpipe_formats::pictures::profiles;
use starpipe_frame::image::Image;
use starpipe_frame::{Context, Error, Frame, Origin, Result, SharedFrame, image, read};
use starpipe_kernels::{Shape, TileMut};
use starpipe_steps::{Recipe, Step};
use std::path::PathBuf;
use std::sync::Arc;
use ts_rs::TS;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<ConvertColours>("convertColours");
    table.add::<FindProfile>("findProfile");
    table.add::<ReadProfile>("readProfile");
}

/// A colour profile that the core knows.
#[derive(Deserialize, Serialize, TS)]
pub struct ProfileName {
    name: String,
    channels: usize,
}

impl ProfileName {
    /// Looks the profile up.
    pub fn profile(&self) -> Result<Profile> {
        let unknown = || Error::Invalid(format!("the colour profile '{}' is unknown", self.name));
        profiles::find(&self.name, self.channels).ok_or_else(unknown)
    }
}

/// Says whether a profile is known, and is for images of this many channels.
#[derive(Deserialize, TS)]
pub struct FindProfile {
    profile: ProfileName,
}

impl Job for FindProfile {
    type Output = bool;

    fn run(self, _: &Context) -> Result<bool> {
        Ok(self.profile.profile().is_ok_and(|found| found.channels == self.profile.channels))
    }
}

/// Reads an ICC file, and gives the name that the core now knows it by.
#[derive(Deserialize, TS)]
pub struct ReadProfile {
    path: PathBuf,
}

impl Job for ReadProfile {
    type Output = ProfileName;

    fn run(self, _: &Context) -> Result<ProfileName> {
        let profile = Profile::parse(formats::first_bytes(&self.path, icc::LONGEST)?).map_err(failed(&self.path))?;
        Ok(ProfileName { channels: profile.channels, name: profiles::remember(profile) })
    }
}

/// Computes a frame in another colour space, and gives the number that it is kept under.
#[derive(Deserialize, TS)]
pub struct ConvertColours {
    recipe: Recipe,
    from: ProfileName,
    to: ProfileName,
    #[ts(type = r#""perceptual" | "relative" | "saturation" | "absolute""#)]
    intent: String,
    /// The depth that the result is rounded to.
    bits: u8,
}

impl Job for ConvertColours {
    type Output = Handle<Image>;

    fn run(self, context: &Context) -> Result<Self::Output> {
        let mut opener = Opener::new(context);
        let source = opener.open(&self.recipe, context)?;
        let mut frame: SharedFrame = Arc::new(Converted::new(source, &self.from, &self.to, &self.intent)?);
        if self.bits < 32 {
            frame = opener.wrap(frame, &Step::Quantise { bits: self.bits }, context)?;
        }
        Ok(Handle::new(image::collect(&*frame, context)?))
    }
}

/// A frame converted from one colour profile to another.
pub struct Converted {
    source: SharedFrame,
    conversion: Conversion,
    channels: usize,
}

impl Converted {
    /// Fails if a profile is unknown, or if `from` does not fit the frame.
    pub fn new(source: SharedFrame, from: &ProfileName, to: &ProfileName, intent: &str) -> Result<Self> {
        let from = from.profile()?;
        let to = to.profile()?;
        if from.channels != source.shape().channels {
            return Err(Error::Invalid("the colour profile does not fit the image".into()));
        }
        let conversion = Conversion::new(&from, &to, intent).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(Self { source, conversion, channels: to.channels })
    }
}

impl Frame for Converted {
    fn shape(&self) -> Shape {
        Shape { channels: self.channels, ..self.source.shape() }
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let channels = self.source.shape().channels;
        let pixels = read(&*self.source, Origin { channel: 0, ..origin }, Shape { channels, ..shape })?;
        let mut before = vec![0.0; shape.width * channels];
        let mut after = vec![0.0; shape.width * self.channels];
        for y in 0..shape.height {
            for channel in 0..channels {
                let places = before[channel..].iter_mut().step_by(channels);
                places.zip(pixels.view().row(channel, y)).for_each(|(place, &value)| *place = value);
            }
            self.conversion.apply(&before, &mut after).map_err(|error| Error::Invalid(error.to_string()))?;
            for channel in 0..shape.channels {
                let values = after[origin.channel + channel..].iter().step_by(self.channels);
                out.row_mut(channel, y).iter_mut().zip(values).for_each(|(place, &value)| *place = value);
            }
        }
        Ok(())
    }
}
