//! What one read of a frame tells of the night: its stars, and the level and noise of its sky, place by place.
//!
//! A [`Survey`] is a small part of the frame's size, so frames are matched and judged without their pixels.

mod cells;

use crate::stars::{FieldSearch, StarField};
use crate::trails::{self, FoundLine};
pub use cells::{Cell, Cells};
use starpipe_frame::{
    Border, Channel, Context, Error, Frame, Mosaic, Result, SharedFrame, filled_by, image, read_around,
};
use starpipe_kernels::Level;
use starpipe_kernels::bayer::green;
use std::sync::Arc;

/// A frame's stars and sky.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The stars, as registration matches them.
    pub field: StarField,
    /// The sky between the stars.
    pub cells: Cells,
    /// What may be the trails of satellites and aircraft.
    pub lines: Vec<FoundLine>,
}

impl Survey {
    /// Surveys a frame, which is held in memory meanwhile. `mosaic` is the Bayer pattern of a raw colour frame.
    pub fn take(frame: SharedFrame, mosaic: Option<&Mosaic>, search: FieldSearch, context: &Context) -> Result<Self> {
        let frame = in_memory(frame, context)?;
        let plane = star_plane(frame.clone(), mosaic, context.level)?;
        // Each part has serial stretches, and a live frame has no other frames to fill them.
        let (lines, (field, cells)) = rayon::join(
            || trails::find(&*frame, context),
            || rayon::join(|| StarField::find(&*plane, search, context), || Cells::measure(&*frame, mosaic, context)),
        );
        Ok(Self { field: field?, cells: cells?, lines: lines? })
    }
}

/// The one channel in which a survey finds stars: a mono frame itself, and otherwise its green.
pub fn star_plane(frame: SharedFrame, mosaic: Option<&Mosaic>, level: Level) -> Result<SharedFrame> {
    let channels = frame.shape().channels;
    let Some(mosaic) = mosaic else { return Ok(Arc::new(Channel::new(frame, channels / 2)?)) };
    match mosaic.bayer_red() {
        Some(red) if channels == 1 => Ok(interpolated_green(frame, red, level)),
        _ => Err(Error::Invalid("a raw frame to survey must have one layer and a Bayer pattern".into())),
    }
}

/// The green at every pixel of a mosaic whose red site has the column and row `red`.
fn interpolated_green(mosaic: SharedFrame, red: (usize, usize), level: Level) -> SharedFrame {
    filled_by(mosaic.shape(), mosaic.overhead().with_halo(green::HALO), move |origin, out| {
        let pixels = read_around(&*mosaic, origin, out.shape(), green::HALO, Border::Mirror)?;
        let first_green = (origin.x + origin.y + red.0 + red.1 + 1) % 2;
        green::interpolate(level, &pixels.view(), first_green, out);
        Ok(())
    })
}

fn in_memory(frame: SharedFrame, context: &Context) -> Result<Arc<dyn Frame>> {
    if frame.in_memory().is_some() {
        return Ok(frame);
    }
    Ok(Arc::new(image::collect(&*frame, context)?))
}
