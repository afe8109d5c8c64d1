//! The times that cameras and programs write, in UTC.

use crate::pictures::cards;
use chrono::{DateTime, FixedOffset, Local, NaiveDateTime, TimeZone, Utc};

const LAYOUTS: [&str; 4] =
    ["%Y:%m:%d %H:%M:%S%.f", "%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%dT%H:%M:%S%.f", "%Y/%m/%d %H:%M:%S%.f"];

/// What a clock showed, as a file states it.
#[derive(Clone, Default)]
pub struct Stamp {
    /// The date and the time.
    pub clock: Option<String>,
    /// Exif's digits for the fraction of a second.
    pub fraction: Option<String>,
    /// Exif's offset from UTC.
    pub zone: Option<String>,
}

impl Stamp {
    /// A time that is stated in one piece.
    pub fn of(text: String) -> Self {
        Self { clock: Some(text), ..Self::default() }
    }

    /// The card `DATE-OBS`, if the time can be read. A clock that names no zone is taken to be in this machine's.
    pub fn card(&self) -> Option<String> {
        let text = self.clock.as_deref()?.trim();
        if let Ok(time) = DateTime::parse_from_rfc2822(text).or_else(|_| DateTime::parse_from_rfc3339(text)) {
            return Some(utc_card(time.to_utc(), "UTC"));
        }
        let (mut clock, rest) =
            LAYOUTS.iter().find_map(|layout| NaiveDateTime::parse_and_remainder(text, layout).ok())?;
        let digits = self.fraction.as_deref().unwrap_or_default().trim();
        if let Ok(fraction @ 0.0..1.0) = format!("0.{digits}").parse::<f64>() {
            clock += chrono::Duration::microseconds((fraction * 1e6).round() as i64);
        }
        let stated = [Some(rest), self.zone.as_deref()].into_iter().flatten().find_map(zone);
        // An hour that summer time skips has no offset of its own.
        let local =
            || Local.offset_from_local_datetime(&clock).earliest().unwrap_or(Local.offset_from_utc_datetime(&clock));
        let comment = if stated.is_some() { "UTC" } else { "UTC, if the camera kept local time" };
        Some(utc_card(clock.checked_sub_offset(stated.unwrap_or_else(local))?.and_utc(), comment))
    }
}

fn zone(text: &str) -> Option<FixedOffset> {
    match text.trim() {
        "Z" | "UTC" | "GMT" => FixedOffset::east_opt(0),
        offset => offset.parse().ok(),
    }
}

fn utc_card(time: DateTime<Utc>, comment: &str) -> String {
    cards::text("DATE-OBS", &time.format("%Y-%m-%dT%H:%M:%S%.f").to_string(), comment)
}
