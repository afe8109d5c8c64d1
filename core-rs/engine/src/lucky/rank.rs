//! Finds the shift and the sharpness of each frame of a film.

use super::locate::{Anchor, Match, brightness, detail_power};
use super::pyramid::Pyramid;
use super::{Shift, for_each_frame, spread};
use serde::Serialize;
use starpipe_frame::{Context, Error, Result, SharedFrame};
use ts_rs::TS;

/// The anchor is chosen among this many frames, spread over the film.
const CANDIDATES: usize = 9;
/// Candidates must match the others at least this well, against the best of them.
const MIN_AGREEMENT_SHARE: f32 = 0.93;
/// The power of their detail is measured in the band of this level.
const POWER_LEVEL: usize = 1;
/// They must have this share of the power of the strongest.
const MIN_POWER_SHARE: f32 = 0.3;
/// Of this many that lie nearest the middle, the strongest is taken.
const CENTRAL_CANDIDATES: usize = 3;
/// Frames whose coarse bands correlate less than this do not show the same thing.
pub const MIN_CORRELATION: f32 = 0.6;
/// A frame must show this share of the anchor's detail. A smaller overlap may match by chance.
const MIN_COVERAGE: f32 = 0.3;
/// A frame that is dimmer than this against the anchor is behind cloud, or shows a moon in place of its planet.
const MIN_BRIGHTNESS: f32 = 0.15;
/// The sharpness of a frame with no detail above its noise. A .seq file takes 0 for not measured.
const MIN_SHARPNESS: f32 = 1e-3;

/// What was found of one frame.
#[derive(Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum RankedFrame {
    Located {
        shift: Shift,
        /// The contrast of its finest detail without the noise, where the anchor's is 1.
        sharpness: f32,
        /// Where the anchor's is 1.
        brightness: f32,
    },
    /// It does not show what the anchor shows.
    Unmatched,
    /// Most of what the anchor shows lies outside it.
    Outside,
    /// It is too dim to be of use.
    Dim,
}

/// What was found of a film.
#[derive(Serialize, TS)]
pub struct Ranking {
    /// The index of the frame that shifts, sharpness and brightness refer to.
    anchor: usize,
    frames: Vec<RankedFrame>,
}

/// A frame that may become the anchor.
pub struct Candidate {
    pub index: usize,
    /// How it fits each of the other candidates.
    pub matches: Vec<Match>,
    /// The power of its fine detail, which both blur and cloud lower.
    power: f32,
}

impl Candidate {
    /// How much of the others it shows: low for a frame that is clouded, or has lost part of the planet.
    fn agreement(&self) -> f32 {
        self.matches.iter().map(|found| found.correlation.max(0.0) * found.coverage).sum()
    }

    /// How far it lies from the others that match it, in pixels: least in the middle of a drift.
    fn remoteness(&self) -> f32 {
        let matching = self.matches.iter().filter(|found| found.correlation >= MIN_CORRELATION);
        let distances: Vec<f32> = matching.map(|found| found.shift[0].hypot(found.shift[1])).collect();
        distances.iter().sum::<f32>() / distances.len().max(1) as f32
    }
}

/// Ranks frames of one size. There must be at least one.
pub fn rank(frames: &[SharedFrame], context: &Context) -> Result<Ranking> {
    context.expect(frames.len());
    let index = choose_anchor(frames, CANDIDATES, context)?.index;
    let anchor = Anchor::new(Pyramid::of(&*frames[index], context)?, context)?;
    let mut ranked = Vec::with_capacity(frames.len());
    let work = |frame: &SharedFrame| rank_frame(&Pyramid::of(&**frame, context)?, &anchor, context);
    for_each_frame(frames, frames[index].shape(), context, work, |frame| ranked.push(frame))?;
    Ok(Ranking { anchor: index, frames: ranked })
}

/// Of `count` frames spread over the film, a sharp one that the others match well.
pub fn choose_anchor(frames: &[SharedFrame], count: usize, context: &Context) -> Result<Candidate> {
    let indices = spread(frames.len(), count);
    let mut powers = Vec::new();
    let mut anchors = Vec::new();
    for &index in &indices {
        let pyramid = Pyramid::of(&*frames[index], context)?;
        powers.push(detail_power(&pyramid, pyramid.top().min(POWER_LEVEL), context)?);
        anchors.push(Anchor::new(pyramid, context)?.for_search_only());
    }
    let mut candidates = Vec::new();
    for (own, anchor) in anchors.iter().enumerate() {
        let others = anchors.iter().enumerate().filter(|&(other, _)| other != own);
        let matches = others.map(|(_, other)| other.search(&anchor.pyramid, context)).collect::<Result<_>>()?;
        candidates.push(Candidate { index: indices[own], matches, power: powers[own] });
    }
    let best = candidates.iter().map(Candidate::agreement).fold(0.0, f32::max);
    candidates.retain(|candidate| candidate.agreement() >= MIN_AGREEMENT_SHARE * best);
    let strongest = candidates.iter().map(|candidate| candidate.power).fold(0.0, f32::max);
    candidates.retain(|candidate| candidate.power >= MIN_POWER_SHARE * strongest);
    candidates.sort_by(|a, b| a.remoteness().total_cmp(&b.remoteness()));
    candidates
        .into_iter()
        .take(CENTRAL_CANDIDATES)
        .max_by(|a, b| a.power.total_cmp(&b.power))
        .ok_or_else(|| Error::Invalid("no frame can be compared with the others".into()))
}

fn rank_frame(frame: &Pyramid, anchor: &Anchor, context: &Context) -> Result<RankedFrame> {
    let found = anchor.search(frame, context)?;
    if found.correlation < MIN_CORRELATION {
        return Ok(RankedFrame::Unmatched);
    }
    if found.coverage < MIN_COVERAGE {
        return Ok(RankedFrame::Outside);
    }
    let shift = anchor.refine(frame, found, context)?;
    let brightness = brightness(frame, &anchor.pyramid, shift, anchor.detail, context)?;
    if brightness < MIN_BRIGHTNESS {
        return Ok(RankedFrame::Dim);
    }
    let sharpness = (contrast(frame, anchor, shift, context)? / brightness).max(MIN_SHARPNESS);
    Ok(RankedFrame::Located { shift, sharpness, brightness })
}

/// The amplitude of the frame's finest detail against the anchor's, over the same features and without their noise.
fn contrast(frame: &Pyramid, anchor: &Anchor, shift: Shift, context: &Context) -> Result<f32> {
    let moments = anchor.compare(frame, shift, anchor.detail, context)?;
    let own = moments.frame_frame - moments.pixels * frame.noise.mean_in(anchor.detail);
    let model = moments.reference_reference - moments.pixels * anchor.pyramid.noise.mean_in(anchor.detail);
    Ok(if model > 0.0 { (own.max(0.0) / model).sqrt() } else { 1.0 })
}
