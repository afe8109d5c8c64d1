//! A stack that grows a frame at a time, in constant memory.
//!
//! A new frame is measured as a [`Candidate`], matched by [`Field::match_stars`], and added by
//! [`LiveStack::add`]. The daemon judges the frame between these steps. A [`checkpoint`] keeps the stack across a
//! restart.

pub mod checkpoint;
mod field;
mod sky;

use crate::Opener;
pub use field::Field;
use rayon::prelude::*;
use sky::Sky;
use starpipe_frame::image::{self, Image};
use starpipe_frame::ledger::{self, Portion, Share};
use starpipe_frame::{Context, Error, Result, SharedFrame};
use starpipe_kernels::Shape;
use starpipe_kernels::running::{self, Arrival, PLANES};
use starpipe_kernels::stars::Star;
use starpipe_measure::align::{FixedSpots, Transform};
use starpipe_measure::sample::Sample;
use starpipe_measure::stars::{Discarded, FieldSearch, StarField};
use starpipe_steps::{Interpolation, Step};
use std::sync::Arc;

/// Pixels this far apart share no noise through demosaicing.
const NOISE_LAG_PIXELS: usize = 3;
/// A quarter of a 16-bit step, as a fraction of full scale. It keeps the weight of a noiseless frame finite.
const MIN_NOISE: f32 = 4e-6;
/// Beside its state, a live stack holds the arriving frame, and the old and the new picture.
const PICTURE_COPIES: usize = 3;

/// The state and the picture of every live stack.
static LIVE_STACKS: Share = Share::new();

/// A frame in memory, measured and ready to be judged.
pub struct Candidate {
    /// The calibrated pixels, not yet aligned.
    pub image: Arc<Image>,
    /// The stars found in the image, in its own coordinates.
    pub stars: Vec<Star>,
    /// The spots that were not taken for stars.
    pub discarded: Discarded,
    /// The standard deviation of the background in each channel.
    pub noise: Vec<f32>,
}

impl Candidate {
    /// Reads a frame into memory, and finds its stars and its noise.
    pub fn measure(frame: &SharedFrame, search: FieldSearch, context: &Context) -> Result<Self> {
        let image = Arc::new(image::collect(&**frame, context)?);
        let (field, noise) = rayon::join(
            || StarField::find(&*image, search, context),
            || {
                let sample = Sample::take(&*image, context)?;
                Ok((0..image.shape().channels).map(|channel| sample.noise(channel, NOISE_LAG_PIXELS)).collect())
            },
        );
        let StarField { stars, discarded, .. } = field?;
        Ok(Self { stars, discarded, noise: noise?, image })
    }
}

/// Where a frame lies in the stack, and how bright it is.
pub struct Placement {
    /// Takes the frame's coordinates to the stack's.
    pub transform: Transform,
    /// The factor that brings the frame's stars to the brightness of the stack's.
    pub flux_ratio: f32,
    /// The spots that stayed on the sensor while the sky moved.
    pub fixed: FixedSpots,
}

impl Placement {
    /// The frame's stars as the stack would show them.
    fn place_stars(&self, stars: &[Star]) -> Vec<Star> {
        let place = |star: &Star| Star { flux: star.flux * self.flux_ratio, ..self.transform.move_star(star) };
        stars.iter().map(place).collect()
    }

    /// The frame's pixels on a grid of this shape.
    fn place_pixels(&self, candidate: &Candidate, grid: Shape, context: &Context) -> Result<SharedFrame> {
        let warp = Step::Warp {
            matrix: self.transform.by_rows(),
            width: grid.width,
            height: grid.height,
            interpolation: Interpolation::Lanczos4,
            clamp: true,
            distortions: None,
            edge: None,
            overhang: None,
        };
        Opener::new(context).wrap(candidate.image.clone(), &warp, context)
    }
}

/// The running statistics of every pixel, with the stars and the sky that new frames are matched to.
pub struct LiveStack {
    shape: Shape,
    /// [`PLANES`] rows for each row of each channel.
    state: Image,
    field: Field,
    sky: Sky,
    _memory: Portion,
}

impl LiveStack {
    /// An empty stack of this shape, which takes its stars and sky from `first` where `placement` puts it.
    pub fn new(first: &Candidate, placement: &Placement, shape: Shape, context: &Context) -> Result<Self> {
        Self::require_room(shape, context)?;
        let field = Field::new(placement.place_stars(&first.stars), FixedSpots::default(), shape);
        let sky = Sky::measure(&*placement.place_pixels(first, shape, context)?, context)?;
        let mut stack = Self::allocate(shape, field, sky, context)?;
        stack.state.data_mut().par_chunks_mut(1 << 20).for_each(|part| part.fill(0.0));
        Ok(stack)
    }

    /// Refuses a further stack of this shape if the budget or the ledger has no room for it.
    pub fn require_room(shape: Shape, context: &Context) -> Result<()> {
        Self::require_budget(shape, LIVE_STACKS.taken(), context)?;
        // Without room for the next picture, this stack would keep every stack from taking another frame.
        ledger::require_room((PLANES + 2) * shape.bytes())
    }

    /// Makes a stack whose state is not yet initialised.
    fn allocate(shape: Shape, field: Field, sky: Sky, context: &Context) -> Result<Self> {
        // Stacks that were saved together are restored together, as long as the ledger has room for them.
        Self::require_budget(shape, 0, context)?;
        let memory = LIVE_STACKS.take((PLANES + 1) * shape.bytes());
        let state = image::uninitialised(Shape { channels: PLANES * shape.channels, ..shape })?;
        Ok(Self { shape, state, field, sky, _memory: memory })
    }

    /// Refuses a stack that the budget cannot hold beside the `other_bytes` of other stacks.
    fn require_budget(shape: Shape, other_bytes: usize, context: &Context) -> Result<()> {
        let needed = (PLANES + PICTURE_COPIES) * shape.bytes();
        if needed + other_bytes <= context.budget {
            return Ok(());
        }
        let needed = needed >> 20;
        let budget = context.budget >> 20;
        let mut reason = format!("a live stack of {shape} needs {needed} MB, and the budget is {budget} MB");
        if other_bytes > 0 {
            reason += &format!(", of which other live stacks take {} MB", other_bytes >> 20);
        }
        Err(Error::Invalid(reason))
    }

    /// The stars that frames are matched to.
    pub fn field(&self) -> &Field {
        &self.field
    }

    /// Adds a frame and gives the new picture. Everything that can fail or be cancelled happens before the state
    /// changes.
    pub fn add(&mut self, candidate: &Candidate, placement: &Placement, context: &Context) -> Result<Image> {
        let channels = self.shape.channels;
        if candidate.image.shape().channels != channels {
            return Err(Error::Invalid("the frame has other layers than the stack".into()));
        }
        let frame = placement.place_pixels(candidate, self.shape, context)?;
        let scale = placement.flux_ratio;
        let sky = Sky::measure(&*frame, context)?;
        let arrivals: Vec<Arrival> = (0..channels)
            .map(|channel| {
                let (offset, slope) = self.sky.difference(&sky, channel, scale);
                // Frames are weighted by the inverse of their variance, once scaled.
                let weight = (scale * candidate.noise[channel].max(MIN_NOISE)).powi(-2);
                Arrival { scale, offset, slope, weight, sky: self.sky.level(channel) }
            })
            .collect();

        // The warped frame becomes the picture in place, so a failure to warp leaves the state whole.
        let mut picture = image::collect(&*frame, context)?;
        self.accumulate(&arrivals, &mut picture, context);

        self.field.learn(candidate, placement);
        Ok(picture)
    }

    /// The picture as the last frame left it.
    pub fn picture(&mut self, context: &Context) -> Result<Image> {
        // Adding a frame without data changes nothing, and gives the current picture.
        let empty_arrival =
            |channel| Arrival { scale: 0.0, offset: 0.0, slope: (0.0, 0.0), weight: 0.0, sky: self.sky.level(channel) };
        let arrivals: Vec<Arrival> = (0..self.shape.channels).map(empty_arrival).collect();
        let mut picture = image::uninitialised(self.shape)?;
        picture.fill(0.0);
        self.accumulate(&arrivals, &mut picture, context);
        Ok(picture)
    }

    /// Adds `samples` to the state, and overwrites them with the new picture. `arrivals` is by channel.
    fn accumulate(&mut self, arrivals: &[Arrival], samples: &mut Image, context: &Context) {
        let Shape { width, channels, .. } = self.shape;
        let rows = samples.data_mut().par_chunks_mut(width).zip(self.state.data_mut().par_chunks_mut(PLANES * width));
        rows.enumerate().for_each(|(index, (samples, state))| {
            running::add_row(context.level, arrivals[index % channels], index / channels, state, samples);
        });
    }
}
