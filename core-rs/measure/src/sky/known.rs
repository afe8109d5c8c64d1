//! The sky that a judgement has found. A further frame is judged against it alone, at a cost that does not grow.

use super::FrameModel;
use super::background::Background;
use super::catalogue::Catalogue;
use super::observation::Observation;
use super::picture::Picture;
use super::verdict::{Findings, Standard, Verdict};

/// A frame's quadric and its obstructions are found in turn, at most this often.
const MAX_ROUNDS: usize = 4;

/// The stars and the picture of the frames that were judged together.
pub struct KnownSky {
    pub(super) catalogue: Catalogue,
    /// The clearest frame's index in the catalogue, and the area of its pixels on the stack.
    pub(super) clearest: usize,
    pub(super) clearest_area: f32,
    pub(super) channels: Vec<Channel>,
    pub(super) standard: Standard,
    pub(super) flexible: bool,
}

/// One channel of the sky.
pub(super) struct Channel {
    picture: Picture,
    /// At each node, the variance that the frames' noise leaves in the picture. There is none where no frame shows it.
    variances: Vec<Option<f32>>,
}

impl Channel {
    pub(super) fn of(picture: Picture, frames: &[FrameModel], channel: usize) -> Self {
        let mut totals = vec![0.0; picture.grid.whole().nodes()];
        for frame in frames {
            let own_variances = &frame.observation.variances[channel];
            for (own, node) in frame.observation.window.in_grid().enumerate() {
                if own_variances[own] > 0.0 {
                    totals[node] += frame.departure.clear[own] * frame.transparency.gain.powi(2) / own_variances[own];
                }
            }
        }
        Self { picture, variances: totals.into_iter().map(|total| (total > 0.0).then(|| 1.0 / total)).collect() }
    }
}

impl KnownSky {
    /// Judges a frame that lies on the same grid and has the same channels. The sky stays as it is.
    pub fn judge(&self, mut observation: Observation) -> Verdict {
        let (catalogue, index) = self.catalogue.with(&observation);
        let brightness = |frame: usize| catalogue.sightings(frame).brightness;
        let typical = brightness(index).zip(brightness(self.clearest)).map_or(1.0, |(own, best)| (own - best).exp());
        let gain = typical * observation.pixel_area / self.clearest_area;
        self.allow_for_errors(&mut observation, gain);

        let mut frame = FrameModel::new(&observation, &catalogue, index, self.clearest, self.clearest_area);
        let star_channel = self.channels.len() / 2;
        for _ in 0..if self.flexible { MAX_ROUNDS } else { 0 } {
            let was_clear = frame.departure.clear.clone();
            self.fit_background(&mut frame, star_channel);
            frame.assess(star_channel, &self.channels[star_channel].picture, &catalogue);
            if frame.departure.clear == was_clear {
                break;
            }
        }
        let background = |channel: usize| {
            self.fit_background(&mut frame, channel);
            frame.whole_background(channel, &self.channels[channel].picture, self.flexible)
        };
        let backgrounds = (0..self.channels.len()).map(background).collect();
        let findings = Findings { transparency: &frame.transparency, clear: &frame.departure.clear, backgrounds };
        Verdict::new(&observation, findings, &self.standard)
    }

    /// Adds the picture's errors to the frame's, so that they are not taken for cloud. Unknown sky says nothing.
    fn allow_for_errors(&self, observation: &mut Observation, gain: f32) {
        for (variances, channel) in observation.variances.iter_mut().zip(&self.channels) {
            for (own, node) in variances.iter_mut().zip(observation.window.in_grid()).filter(|(own, _)| **own > 0.0) {
                *own = channel.variances[node].map_or(0.0, |of_picture| *own + gain * gain * of_picture);
            }
        }
    }

    fn fit_background(&self, frame: &mut FrameModel, channel: usize) {
        let picture = &self.channels[channel].picture;
        let excess = picture.residuals(frame.evidence(channel, picture), &Background::default());
        frame.background = Background::fit(&excess.weighed_by(&frame.departure.clear));
    }
}
