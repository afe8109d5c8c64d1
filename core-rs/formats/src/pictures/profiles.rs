//! An image's colour profile travels as its name, in the card `ICCPROF`.
//!
//! A built-in profile's name means the same for ever. Any other profile is remembered here, under its description
//! and its hash, until the process ends.

use crate::pictures::icc::{BUILT_IN, Profile};
use starpipe_frame::lock;
use std::collections::BTreeMap;
use std::sync::Mutex;

static KNOWN: Mutex<BTreeMap<String, Profile>> = Mutex::new(BTreeMap::new());

/// Keeps a profile, and gives the name that [`find`] knows it by.
pub fn remember(profile: Profile) -> String {
    let description = profile.description().replace('\'', "");
    let name = format!("{description:.48} #{:016x}", xxhash_rust::xxh3::xxh3_64(&profile.bytes)).trim().to_owned();
    lock(&KNOWN).entry(name.clone()).or_insert(profile);
    name
}

/// The profile of this name. A built-in one is made for `channels`; any other has its own number of them.
pub fn find(name: &str, channels: usize) -> Option<Profile> {
    if BUILT_IN.contains(&name) { Profile::built_in(name, channels).ok() } else { lock(&KNOWN).get(name).cloned() }
}

/// Names the profile that a file holds in its cards. One that cannot be understood is passed over.
pub fn note(embedded: Option<Vec<u8>>, cards: &mut Vec<String>) {
    let Some(profile) = embedded.and_then(|bytes| Profile::parse(bytes).ok()) else { return };
    let name = profile.same_as_built_in().map_or_else(|| remember(profile), String::from);
    crate::cards::set(cards, crate::cards::text("ICCPROF", &name, ""));
}
