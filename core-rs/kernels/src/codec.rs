//! Converts between big-endian samples, as FITS and PNG store them, and `f32`.

use crate::Level;
use fearless_simd::dispatch;

/// The type of a stored sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// An unsigned byte.
    U8,
    /// A signed 16-bit integer. It is written with an offset of 32768, which is how FITS stores unsigned values.
    I16,
    /// A single-precision float.
    F32,
    /// A double-precision float.
    F64,
}

impl Encoding {
    /// The length of one stored sample.
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::I16 => 2,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

/// A stored number `n` stands for `(n * scale + zero) / full_scale`.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    /// The factor on a stored number (BSCALE).
    pub scale: f32,
    /// What is added after that (BZERO).
    pub zero: f32,
    /// The physical value that stands for 1.
    pub full_scale: f32,
}

/// Decodes `out.len()` samples. NaN and the infinities become 0, "no data".
pub fn decode(level: Level, encoding: Encoding, scaling: Scaling, bytes: &[u8], out: &mut [f32]) {
    dispatch!(level, _ => match encoding {
        Encoding::U8 => decode_each(bytes, out, scaling, |[byte]| f32::from(byte)),
        Encoding::I16 => decode_each(bytes, out, scaling, |raw| f32::from(i16::from_be_bytes(raw))),
        Encoding::F32 => decode_each(bytes, out, scaling, f32::from_be_bytes),
        Encoding::F64 => decode_each(bytes, out, scaling, |raw| f64::from_be_bytes(raw) as f32),
    });
}

/// Encodes `values`. Integers span 0 to 1 and are clipped to it.
pub fn encode(level: Level, encoding: Encoding, values: &[f32], out: &mut [u8]) {
    dispatch!(level, _ => match encoding {
        Encoding::U8 => encode_each(values, out, |value| [to_integer(value, 255.0) as u8]),
        Encoding::I16 => encode_each(values, out, |value| (to_integer(value, 65535.0) as u16 ^ 0x8000).to_be_bytes()),
        Encoding::F32 => encode_each(values, out, f32::to_be_bytes),
        Encoding::F64 => encode_each(values, out, |value| f64::from(value).to_be_bytes()),
    });
}

/// Rounds `value * steps` into `0..=steps`. Adding 2²³ leaves the integer in the mantissa, which vectorises where
/// a saturating cast does not.
#[inline(always)]
pub fn to_integer(value: f32, steps: f32) -> i32 {
    let positive = if value > 0.0 { value } else { 0.0 };
    let clipped = if positive < 1.0 { positive } else { 1.0 };
    ((clipped * steps + 8_388_608.0).to_bits() & 0x7f_ffff) as i32
}

#[inline(always)]
fn decode_each<const N: usize>(bytes: &[u8], out: &mut [f32], scaling: Scaling, read: impl Fn([u8; N]) -> f32) {
    for (value, &raw) in out.iter_mut().zip(bytes.as_chunks::<N>().0) {
        let scaled = (read(raw) * scaling.scale + scaling.zero) / scaling.full_scale;
        *value = if scaled.is_finite() { scaled } else { 0.0 };
    }
}

#[inline(always)]
fn encode_each<const N: usize>(values: &[f32], out: &mut [u8], write: impl Fn(f32) -> [u8; N]) {
    for (raw, &value) in out.as_chunks_mut::<N>().0.iter_mut().zip(values) {
        *raw = write(value);
    }
}
