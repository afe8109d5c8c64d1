//! Frames from files that can only be decoded whole.

use crate::detached;
use crate::positioned::{read_at, write_at};
use starpipe_frame::image::Image;
use starpipe_frame::ledger::{self, Portion, Share};
use starpipe_frame::{Context, Error, Frame, Origin, Result, SharedFrame, lock};
use starpipe_kernels::{Shape, TileMut};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// A decoder holds up to about this many times its image, the image included.
const DECODING_COPIES: usize = 3;

/// What the running decoders are expected to take. Those that do not fit half of the job's memory wait their turn.
static DECODING: Share = Share::new();
/// The decoded images that are kept in memory.
static HELD: Share = Share::new();

/// A frame that calls `decode` once, when the first pixel is wanted, and keeps the result until it is dropped: in
/// memory while the budget allows, else in a temporary file. `decode` may use rayon.
pub fn on_demand(
    path: &Path,
    shape: Shape,
    context: &Context,
    decode: impl Fn(&Context) -> Result<Image> + Send + Sync + 'static,
) -> SharedFrame {
    Arc::new(Decoded {
        path: path.into(),
        shape,
        context: context.clone(),
        decode: Arc::new(decode),
        kept: Mutex::new(None),
    })
}

struct Decoded<F> {
    path: PathBuf,
    shape: Shape,
    context: Context,
    decode: Arc<F>,
    /// A failure is kept too, or each thread that waited would decode a damaged file again.
    kept: Mutex<Option<Result<SharedFrame>>>,
}

impl<F: Fn(&Context) -> Result<Image> + Send + Sync + 'static> Decoded<F> {
    fn pixels(&self) -> Result<SharedFrame> {
        let mut kept = lock(&self.kept);
        self.context.check()?;
        kept.get_or_insert_with(|| self.decode_and_keep()).clone()
    }

    fn decode_and_keep(&self) -> Result<SharedFrame> {
        let decode = self.decode.clone();
        let context = self.context.clone();
        let decoding_bytes = DECODING_COPIES * self.shape.bytes();
        let turn = Arc::new(DECODING.take_in_turn(decoding_bytes, context.memory / 2, &context)?);
        // The turn lasts until the image is put away, or after a cancel until the decoder has ended.
        let decoders_turn = turn.clone();
        let decoded = detached::run(&self.context, move || {
            let _turn = decoders_turn;
            decode(&context)
        })?;
        let image = decoded.map_err(|_| Error::file(&self.path, "damaged: its decoder gave up"))??;
        if image.shape() != self.shape {
            return Err(Error::file(&self.path, "changed while it was being read"));
        }
        Ok(match self.room_to_hold(decoding_bytes) {
            Some(portion) => Arc::new(Held { image, _portion: portion }),
            None => Arc::new(Spilled::new(&image).map_err(Error::io(&std::env::temp_dir()))?),
        })
    }

    /// One image is always kept. More are kept only if that leaves room for the tiles and for the next decoder.
    fn room_to_hold(&self, decoding_bytes: usize) -> Option<Portion> {
        let half = self.context.memory / 2;
        let allowance = if ledger::room() >= half + decoding_bytes { half } else { 0 };
        HELD.try_take(self.shape.bytes(), allowance.max(self.shape.bytes()))
    }
}

impl<F: Fn(&Context) -> Result<Image> + Send + Sync + 'static> Frame for Decoded<F> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.pixels()?.fill(origin, out)
    }
}

/// An image in memory.
struct Held {
    image: Image,
    _portion: Portion,
}

impl Frame for Held {
    fn shape(&self) -> Shape {
        self.image.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        Frame::fill(&self.image, origin, out)
    }
}

/// Planes of floats in a file without a name.
struct Spilled {
    file: File,
    shape: Shape,
}

impl Spilled {
    fn new(image: &Image) -> io::Result<Self> {
        let spilled = Self { file: tempfile::tempfile()?, shape: image.shape() };
        for channel in 0..spilled.shape.channels {
            for y in 0..spilled.shape.height {
                write_at(&spilled.file, bytemuck::cast_slice(image.row(channel, y)), spilled.offset(channel, y, 0))?;
            }
        }
        Ok(spilled)
    }

    fn offset(&self, channel: usize, y: usize, x: usize) -> u64 {
        (((channel * self.shape.height + y) * self.shape.width + x) * size_of::<f32>()) as u64
    }
}

impl Frame for Spilled {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        for channel in 0..out.shape().channels {
            for y in 0..out.shape().height {
                let offset = self.offset(origin.channel + channel, origin.y + y, origin.x);
                read_at(&self.file, bytemuck::cast_slice_mut(out.row_mut(channel, y)), offset)
                    .map_err(Error::io(&std::env::temp_dir()))?;
            }
        }
        Ok(())
    }
}
