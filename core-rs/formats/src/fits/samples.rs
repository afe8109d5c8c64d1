//! From stored numbers to pixels.

use super::unit::Unit;
use crate::Hints;
use starpipe_kernels::Level;
use starpipe_kernels::codec::{self, Encoding, Scaling};

/// A stored `n` stands for `(n * scale + zero) / full_scale`. BLANK, NaN and the infinities become 0, "no data".
#[derive(Clone, Copy)]
pub struct Samples {
    /// The type of a stored sample, as FITS numbers it.
    pub bitpix: i64,
    scale: f64,
    zero: f64,
    full_scale: f64,
    blank: Option<i64>,
    truncate: bool,
    level: Level,
}

impl Samples {
    /// The scaling of a unit's samples. The hint `black` is the value that stands for 0, and `truncate` clips to 0..1.
    pub fn new(unit: &Unit, full_scale: f32, hints: &Hints, level: Level) -> Self {
        let black = hints.get("black").and_then(|text| text.parse().ok()).unwrap_or(0.0);
        Self {
            bitpix: unit.bitpix,
            scale: unit.cards.number("BSCALE").unwrap_or(1.0),
            zero: unit.cards.number("BZERO").unwrap_or(0.0) - black,
            full_scale: full_scale.into(),
            blank: unit.cards.integer("BLANK").filter(|_| unit.bitpix > 0),
            truncate: hints.contains_key("truncate"),
            level,
        }
    }

    /// The length of one stored sample.
    pub fn bytes(&self) -> usize {
        self.bitpix.unsigned_abs() as usize / 8
    }

    /// The scaling in single precision, which is several times faster, for the samples that allow it.
    fn fast_scaling(&self) -> Option<Scaling> {
        let is_simple = self.bitpix <= 16 && self.blank.is_none() && !self.truncate;
        is_simple.then_some(Scaling {
            scale: self.scale as f32,
            zero: self.zero as f32,
            full_scale: self.full_scale as f32,
        })
    }

    /// The pixel that a stored number stands for.
    #[inline]
    pub fn real(&self, stored: f64) -> f32 {
        match ((stored * self.scale + self.zero) / self.full_scale) as f32 {
            value if !value.is_finite() => 0.0,
            value if self.truncate => value.clamp(0.0, 1.0),
            value => value,
        }
    }

    #[inline]
    fn integer(&self, stored: i64) -> f32 {
        // Unsigned 64-bit values lie 2⁶³ away, which leaves a double no precision for small ones.
        if self.bitpix == 64 && self.scale == 1.0 && self.zero == 2f64.powi(63) && self.blank != Some(stored) {
            return Self { zero: 0.0, ..*self }.real((stored as u64 ^ (1 << 63)) as f64);
        }
        if self.blank == Some(stored) { 0.0 } else { self.real(stored as f64) }
    }

    /// Fills `out` from big-endian samples of the image's own type.
    pub fn decode(&self, bytes: &[u8], out: &mut [f32]) {
        match (self.fast_scaling(), self.bitpix) {
            (Some(scaling), 8) => codec::decode(self.level, Encoding::U8, scaling, bytes, out),
            (Some(scaling), 16) => codec::decode(self.level, Encoding::I16, scaling, bytes, out),
            (Some(scaling), -32) => codec::decode(self.level, Encoding::F32, scaling, bytes, out),
            (Some(scaling), _) => codec::decode(self.level, Encoding::F64, scaling, bytes, out),
            (None, 8) => decode_each(bytes, out, |[byte]| self.integer(byte.into())),
            (None, 16) => decode_each(bytes, out, |raw| self.integer(i16::from_be_bytes(raw).into())),
            (None, 32) => decode_each(bytes, out, |raw| self.integer(i32::from_be_bytes(raw).into())),
            (None, 64) => decode_each(bytes, out, |raw| self.integer(i64::from_be_bytes(raw))),
            (None, -32) => decode_each(bytes, out, |raw| self.real(f32::from_be_bytes(raw).into())),
            (None, _) => decode_each(bytes, out, |raw| self.real(f64::from_be_bytes(raw))),
        }
    }

    /// Fills `out` from decompressed integers, with the same bits as [`Self::decode`] would give.
    pub fn decode_integers(&self, integers: &[i32], out: &mut [f32]) {
        let pairs = out.iter_mut().zip(integers);
        match self.fast_scaling() {
            Some(Scaling { scale, zero, full_scale }) => pairs.for_each(|(value, &stored)| {
                let scaled = (stored as f32 * scale + zero) / full_scale;
                *value = if scaled.is_finite() { scaled } else { 0.0 };
            }),
            None => pairs.for_each(|(value, &stored)| *value = self.integer(stored.into())),
        }
    }

    /// Takes a compressed tile's own value for missing pixels.
    pub fn with_blank(self, blank: Option<i64>) -> Self {
        Self { blank: blank.filter(|_| self.bitpix > 0).or(self.blank), ..self }
    }

    /// The same scaling, for samples that are stored as another type.
    pub fn with_bitpix(self, bitpix: i64) -> Self {
        Self { bitpix, ..self }
    }
}

/// Fills `out` with what `read` makes of each `N` bytes.
#[inline]
pub fn decode_each<const N: usize, T>(bytes: &[u8], out: &mut [T], read: impl Fn([u8; N]) -> T) {
    out.iter_mut().zip(bytes.as_chunks::<N>().0).for_each(|(value, &raw)| *value = read(raw));
}
