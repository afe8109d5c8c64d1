//! The filter of Larson and Sekanina (1984), which shows the jets and shells around a comet's nucleus.

use super::bilinear::{Places, TALL_BANDS, runs};
use starpipe_frame::{Frame, Origin, Overhead, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut};

pub struct RotationalGradient {
    /// In memory.
    pub source: SharedFrame,
    pub centre: [f32; 2],
    pub inwards: f32,
    /// The sine and the cosine.
    pub turn: (f32, f32),
}

impl RotationalGradient {
    /// The place on one side that a pixel is compared with. `side` is 1 or -1.
    #[inline(always)]
    fn partner(&self, x: f32, y: f32, side: f32, [width, height]: [f32; 2]) -> [f32; 2] {
        let ([centre_x, centre_y], sine, cosine) = (self.centre, side * self.turn.0, self.turn.1);
        let (x, y) = (x - centre_x, y - centre_y);
        let scale = 1.0 - self.inwards / (x * x + y * y).sqrt().max(1e-6);
        let (x, y) = (centre_x + scale * (x * cosine - y * sine), centre_y + scale * (x * sine + y * cosine));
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
        let (pixels, size) = (pixels.view(), [self.shape().width as f32, self.shape().height as f32]);
        for (left, y, length) in runs(out.shape()) {
            let (first, row) = ((origin.x + left) as f32, (origin.y + y) as f32);
            let sides =
                [1.0, -1.0].map(|side| Places::new(self.shape(), |index| self.partner(first + index, row, side, size)));
            for channel in 0..out.shape().channels {
                let (run, channel) = (&mut out.row_mut(channel, y)[left..][..length], origin.channel + channel);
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
