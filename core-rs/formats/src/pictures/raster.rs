//! Decoded samples, as their format lays them out, and their conversion to `f32`.

use crate::pictures::{Error, Result, Sensor, Size};

/// The type of a decoded sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sample {
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    F32,
    F64,
}

impl Sample {
    /// The length of one sample.
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::F64 => 8,
        }
    }

    /// The bits of the image depth that holds it: 8, 16 or 32. Only the last is of floats, and so can be negative.
    pub fn depth(self) -> usize {
        match self {
            Self::U8 => 8,
            Self::U16 => 16,
            _ => 32,
        }
    }

    /// Whether it is a floating-point type.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    fn full_scale(self) -> f32 {
        match self {
            Self::U8 | Self::I8 => 255.0,
            Self::U16 | Self::I16 => 65535.0,
            Self::U32 | Self::I32 => u32::MAX as f32,
            Self::U64 => u64::MAX as f32,
            Self::F32 | Self::F64 => 1.0,
        }
    }
}

/// Where the samples of a picture are in a buffer. All distances are counted in samples.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// The place of the first sample.
    pub first: usize,
    /// The distance to the next pixel.
    pub pixel: usize,
    /// The distance to the next row.
    pub row: usize,
    /// The distance to the next channel.
    pub channel: usize,
    /// Whether the bottom row comes first.
    pub bottom_up: bool,
}

impl Layout {
    /// The layout in which the `samples` of a pixel lie together.
    pub fn interleaved(width: usize, samples: usize) -> Self {
        Self { first: 0, pixel: samples, row: width * samples, channel: 1, bottom_up: false }
    }

    /// The layout in which each channel is a plane of its own.
    pub fn planar(size: Size) -> Self {
        Self { first: 0, pixel: 1, row: size.width, channel: size.width * size.height, bottom_up: false }
    }
}

trait Storage: Send + Sync {
    fn bytes(&self) -> &[u8];
}

impl<T: bytemuck::Pod + Send + Sync> Storage for Vec<T> {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}

/// A whole decoded picture, whose samples are still of their own type.
pub struct Raster {
    /// Its size.
    pub size: Size,
    /// The stored values that stand for 0 and 1.
    pub range: (f32, f32),
    /// Whether they are floats, and the file does not say what range they have.
    pub unbounded: bool,
    /// What a camera says of its raw data.
    pub sensor: Option<Sensor>,
    sample: Sample,
    layout: Layout,
    /// In the machine's byte order.
    samples: Box<dyn Storage>,
}

impl Raster {
    /// Wraps a decoder's buffer, and refuses one that is too short for its layout.
    pub(crate) fn new<T>(size: Size, sample: Sample, layout: Layout, samples: Vec<T>) -> Result<Self>
    where
        T: bytemuck::Pod + Send + Sync,
    {
        let Layout { first, pixel, row, channel, .. } = layout;
        let last = first + (size.height - 1) * row + (size.width - 1) * pixel + (size.channels - 1) * channel;
        if samples.bytes().len() < (last + 1) * sample.bytes() {
            return Err(Error::CutShort);
        }
        let range = (0.0, sample.full_scale());
        Ok(Self { size, range, unbounded: false, sensor: None, sample, layout, samples: Box::new(samples) })
    }

    /// The memory that the samples take.
    pub fn byte_length(&self) -> usize {
        self.samples.bytes().len()
    }

    /// Fills `out` with a row, scaled by the range. NaN and the infinities become 0, "no data".
    pub fn row(&self, channel: usize, y: usize, out: &mut [f32]) {
        let layout = self.layout;
        let y = if layout.bottom_up { self.size.height - 1 - y } else { y };
        let start = layout.first + y * layout.row + channel * layout.channel;
        let bytes = &self.samples.bytes()[start * self.sample.bytes()..];
        match self.sample {
            Sample::U8 => self.scale(bytes, out, |[byte]| f32::from(byte)),
            Sample::U16 => self.scale(bytes, out, |raw| f32::from(u16::from_ne_bytes(raw))),
            Sample::U32 => self.scale(bytes, out, |raw| u32::from_ne_bytes(raw) as f32),
            Sample::U64 => self.scale(bytes, out, |raw| u64::from_ne_bytes(raw) as f32),
            Sample::I8 => self.scale(bytes, out, |raw| f32::from(i8::from_ne_bytes(raw))),
            Sample::I16 => self.scale(bytes, out, |raw| f32::from(i16::from_ne_bytes(raw))),
            Sample::I32 => self.scale(bytes, out, |raw| i32::from_ne_bytes(raw) as f32),
            Sample::F32 => self.scale(bytes, out, f32::from_ne_bytes),
            Sample::F64 => self.scale(bytes, out, |raw| f64::from_ne_bytes(raw) as f32),
        }
    }

    fn scale<const N: usize>(&self, bytes: &[u8], out: &mut [f32], read: impl Fn([u8; N]) -> f32) {
        let samples = bytes.as_chunks::<N>().0;
        let (low, high) = self.range;
        let put = |(value, &raw): (&mut f32, &[u8; N])| {
            let scaled = (read(raw) - low) / (high - low);
            *value = if scaled.is_finite() { scaled } else { 0.0 };
        };
        // Only a step that the compiler knows is vectorised.
        match self.layout.pixel {
            1 => out.iter_mut().zip(samples).for_each(put),
            step => out.iter_mut().zip(samples.chunks(step).map(|pixel| &pixel[0])).for_each(put),
        }
    }
}

/// Puts samples of `size` bytes into the machine's byte order.
pub(crate) fn to_native(bytes: &mut [u8], size: usize, big_endian: bool) {
    if big_endian != cfg!(target_endian = "big") {
        match size {
            2 => bytes.as_chunks_mut::<2>().0.iter_mut().for_each(|pair| pair.reverse()),
            _ => bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse),
        }
    }
}
