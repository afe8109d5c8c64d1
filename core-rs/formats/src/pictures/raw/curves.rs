//! The polynomials that make the codes of a lossy DNG file linear (DNG 1.4, chapter 7, MapPolynomial).

use super::area::Area;
use crate::pictures::Result;
use crate::pictures::error::{damaged, unsupported};
use rawler::decoders::{Decoder, WellKnownIFD};
use rawler::formats::tiff::Value;
use rawler::tags::DngTag;
use rawler::{RawImage, RawImageData};
use std::iter::StepBy;
use std::ops::Range;

const MAP_TABLE: usize = 7;
const MAP_POLYNOMIAL: usize = 8;
const WHITE: f64 = 65535.0;

/// A polynomial, and the samples that it applies to.
pub struct Curve {
    rows: StepBy<Range<usize>>,
    columns: StepBy<Range<usize>>,
    planes: Range<usize>,
    /// The coefficients, starting with the constant.
    coefficients: Vec<f64>,
}

/// Takes `N` big-endian words off the front.
fn words<const N: usize>(bytes: &mut &[u8]) -> Option<[usize; N]> {
    let taken = bytes.split_off(..4 * N)?.as_chunks().0;
    Some(std::array::from_fn(|index| u32::from_be_bytes(taken[index]) as usize))
}

/// The number and the parameters of each opcode.
fn opcodes(mut list: &[u8]) -> Option<Vec<(usize, &[u8])>> {
    let [count] = words(&mut list)?;
    let next = |_| {
        let [number, _version, _flags, length] = words(&mut list)?;
        Some((number, list.split_off(..length)?))
    };
    (0..count).map(next).collect()
}

impl Curve {
    fn parse(mut parameters: &[u8], area: &Area) -> Option<Self> {
        let [top, left, bottom, right, plane, planes, row_step, column_step, degree] = words(&mut parameters)?;
        let coefficients = parameters.as_chunks().0.get(..=degree)?;
        Some(Self {
            rows: (top..bottom.min(area.size.height)).step_by(row_step.max(1)),
            columns: (left..right.min(area.size.width)).step_by(column_step.max(1)),
            planes: plane..(plane + planes).min(area.size.channels),
            coefficients: coefficients.iter().map(|&bytes| f64::from_be_bytes(bytes)).collect(),
        })
    }

    /// The curves of a DNG file. Its other opcodes correct the lens or the sensor, which is left to calibration.
    pub fn all(decoder: &dyn Decoder, area: &Area) -> Result<Vec<Self>> {
        let Some(tags) = decoder.ifd(WellKnownIFD::Raw)? else { return Ok(Vec::new()) };
        let mut curves = Vec::new();
        for tag in [DngTag::OpcodeList1, DngTag::OpcodeList2] {
            let Some(Value::Undefined(list) | Value::Byte(list)) = tags.get_entry(tag).map(|entry| &entry.value) else {
                continue;
            };
            for (number, parameters) in opcodes(list).ok_or_else(|| damaged("its list of opcodes breaks off"))? {
                if number == MAP_POLYNOMIAL && tag == DngTag::OpcodeList2 && !area.is_float {
                    curves.push(Self::parse(parameters, area).ok_or_else(|| damaged("its polynomial breaks off"))?);
                } else if [MAP_TABLE, MAP_POLYNOMIAL].contains(&number) {
                    return Err(unsupported("a lossy DNG file with this kind of tone curve"));
                }
            }
        }
        Ok(curves)
    }
}

/// Scales the samples so that black is 0 and white 65535, and applies the curves.
pub fn linearise(image: &mut RawImage, area: &Area, curves: &[Curve]) {
    let RawImageData::Integer(samples) = &mut image.data else { return };
    let blacks = image.blacklevel.as_vec();
    let black_rows = image.blacklevel.height.max(1);
    let black_columns = image.blacklevel.width.max(1);
    let index = |x: usize, y: usize, plane: usize| ((area.top + y) * image.width + area.left + x) * image.cpp + plane;
    for plane in 0..area.size.channels {
        let white = image.whitelevel.0.get(plane).or(image.whitelevel.0.first()).map_or(WHITE, |&level| level.into());
        for y in 0..area.size.height {
            for x in 0..area.size.width {
                let cell = (y % black_rows * black_columns + x % black_columns) * image.blacklevel.cpp;
                let black = blacks.get(cell + plane).or(blacks.first()).map_or(0.0, |&level| f64::from(level));
                let sample = &mut samples[index(x, y, plane)];
                *sample = ((f64::from(*sample) - black) / (white - black) * WHITE).round() as u16;
            }
        }
    }
    for curve in curves {
        let value = |code: u16| curve.coefficients.iter().rfold(0.0, |sum, term| sum * f64::from(code) / WHITE + term);
        let table: Vec<u16> = (0..=u16::MAX).map(|code| (value(code) * WHITE).round() as u16).collect();
        for y in curve.rows.clone() {
            for x in curve.columns.clone() {
                for plane in curve.planes.clone() {
                    let sample = &mut samples[index(x, y, plane)];
                    *sample = table[usize::from(*sample)];
                }
            }
        }
    }
}
