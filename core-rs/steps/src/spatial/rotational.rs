//! The filter of Larson and Sekanina (1984), which shows the jets and shells around a comet's nucleus.

use super::bilinear::{Positions, TALL_BANDS, runs};
use starpipe_frame::{Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut};

/// Keeps the pixel at the very centre from dividing by 0. It is in pixels.
const MIN_RADIUS: f32 = 1e-6;

/// Twice each pixel, minus two copies of the frame that are shifted radially and rotated either way.
pub struct RotationalGradient {
    /// The frame to filter, whose pixels must be in memory.
    pub source: SharedFrame,
    /// The column and row of the nucleus.
    pub centre: [f32; 2],
    /// The radial shift, in pixels.
    pub inwards: f32,
    /// The sine and the cosine of the rotation.
    pub turn: (f32, f32),
}

impl RotationalGradient {
    /// The place on one side that a pixel is compared with. `side` is 1 or -1.
    #[inline(always)]
    fn partner(&self, x: f32, y: f32, side: f32, [width, height]: [f32; 2]) -> [f32; 2] {
        let [centre_x, centre_y] = self.centre;
        let sine = side * self.turn.0;
        let cosine = self.turn.1;
        let dx = x - centre_x;
        let dy = y - centre_y;
        let scale = 1.0 - self.inwards / (dx * dx + dy * dy).sqrt().max(MIN_RADIUS);
        let x = centre_x + scale * (dx * cosine - dy * sine);
        let y = centre_y + scale * (dx * sine + dy * cosine);
        // The edge is repeated, but for the first pixel beyond the left and the top, where Siril continues its slope.
        // The darkest pixel can be there, and sets the level of the whole result.
        [if x > -1.0 { x.min(width - 1.0) } else { 0.0 }, if y < height { y.max(0.0) } else { height - 1.0 }]
    }
}

impl Frame for RotationalGradient {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let pixels = read(&*self.source, Origin::default(), self.shape())?;
        let pixels = pixels.view();
        let size = [self.shape().width as f32, self.shape().height as f32];
        for (left, y, length) in runs(out.shape()) {
            let first = (origin.x + left) as f32;
            let row = (origin.y + y) as f32;
            let sides = [1.0, -1.0]
                .map(|side| Positions::new(self.shape(), |index| self.partner(first + index, row, side, size)));
            for channel in 0..out.shape().channels {
                let run = &mut out.row_mut(channel, y)[left..][..length];
                let channel = origin.channel + channel;
                run.copy_from_slice(&pixels.row(channel, origin.y + y)[origin.x + left..][..length]);
                sides[0].sample(&pixels, channel, run, |value, partner| *value = 2.0 * *value - partner);
                sides[1].sample(&pixels, channel, run, |value, partner| *value -= partner);
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        TALL_BANDS
    }
}
