//! Converts between colour profiles. Profiles of curves and a matrix are computed in floats, which keeps faint linear
//! data. Those with look-up tables are left to the library.

use super::Profile;
use crate::pictures::Result;
use crate::pictures::error::refused;
use moxcms::{Layout, Matrix3d, RenderingIntent, ToneCurveEvaluator, ToneReprCurve, TransformF32Executor};
use std::sync::Arc;

type Curve = Box<dyn ToneCurveEvaluator + Send + Sync>;

/// The white of the profile connection space, in XYZ.
const D50: [f64; 3] = [0.9642, 1.0, 0.8249];
/// Programs round the same standard differently, but by less than this share of full scale.
const ALIKE_TOLERANCE: f64 = 1e-3;

/// A prepared conversion from one profile to another.
pub struct Conversion(Method);

enum Method {
    Matrix { to_linear: Vec<Curve>, matrix: [[f32; 3]; 3], from_linear: Vec<Curve> },
    Tables { transform: Arc<TransformF32Executor>, channels: (usize, usize) },
}

/// The curves of a profile that has no tables.
fn curves(profile: &Profile) -> Option<Vec<&ToneReprCurve>> {
    let model = &profile.model;
    match profile.channels {
        1 => Some(vec![model.gray_trc.as_ref()?]),
        _ if model.lut_a_to_b_perceptual.is_some() => None,
        _ => [&model.red_trc, &model.green_trc, &model.blue_trc].into_iter().map(Option::as_ref).collect(),
    }
}

/// From linear values, of which a grey profile has only the first, to XYZ.
fn to_xyz(profile: &Profile) -> Matrix3d {
    if profile.channels == 1 {
        Matrix3d { v: D50.map(|white| [white, 0.0, 0.0]) }
    } else {
        profile.model.colorant_matrix()
    }
}

fn from_xyz(profile: &Profile) -> Matrix3d {
    if profile.channels == 1 { Matrix3d { v: [[0.0, 1.0, 0.0]; 3] } } else { to_xyz(profile).inverse() }
}

/// Whether two profiles have the same primaries and curves, but for rounding.
pub(super) fn are_alike(a: &Profile, b: &Profile) -> bool {
    let numbers = |profile: &Profile| {
        let mut numbers: Vec<f64> = to_xyz(profile).v.concat();
        for curve in curves(profile)? {
            let curve = curve.make_linear_evaluator().ok()?;
            numbers.extend((0..=32u8).map(|step| f64::from(curve.evaluate_value(f32::from(step) / 32.0))));
        }
        Some(numbers)
    };
    numbers(a).zip(numbers(b)).is_some_and(|(a, b)| a.iter().zip(b).all(|(a, b)| (a - b).abs() < ALIKE_TOLERANCE))
}

impl Conversion {
    /// Prepares a conversion. `intent` chooses among a profile's tables, and means nothing to a matrix.
    pub fn new(from: &Profile, to: &Profile, intent: &str) -> Result<Self> {
        let failed = |error| refused(format!("these colour profiles cannot be converted: {error}"));
        if let (Some(ins), Some(outs)) = (curves(from), curves(to)) {
            let to_linear = ins.iter().map(|curve| curve.make_linear_evaluator().map_err(failed));
            let from_linear = outs.iter().map(|curve| curve.make_gamma_evaluator().map_err(failed));
            return Ok(Self(Method::Matrix {
                to_linear: to_linear.collect::<Result<_>>()?,
                matrix: from_xyz(to).mat_mul(to_xyz(from)).v.map(|row| row.map(|factor| factor as f32)),
                from_linear: from_linear.collect::<Result<_>>()?,
            }));
        }
        let rendering_intent = match intent {
            "relative" => RenderingIntent::RelativeColorimetric,
            "saturation" => RenderingIntent::Saturation,
            "absolute" => RenderingIntent::AbsoluteColorimetric,
            _ => RenderingIntent::Perceptual,
        };
        let layout = |profile: &Profile| if profile.channels == 1 { Layout::Gray } else { Layout::Rgb };
        let options = moxcms::TransformOptions { rendering_intent, ..Default::default() };
        let transform =
            from.model.create_transform_f32(layout(from), &to.model, layout(to), options).map_err(failed)?;
        Ok(Self(Method::Tables { transform, channels: (from.channels, to.channels) }))
    }

    /// Converts pixels whose channels lie together. The results are clipped to 0..1.
    pub fn apply(&self, pixels: &[f32], out: &mut [f32]) -> Result<()> {
        match &self.0 {
            Method::Matrix { to_linear, matrix, from_linear } => {
                for (pixel, out) in pixels.chunks(to_linear.len()).zip(out.chunks_mut(from_linear.len())) {
                    let mut linear = [0.0; 3];
                    for ((linear, value), curve) in linear.iter_mut().zip(pixel).zip(to_linear) {
                        *linear = curve.evaluate_value(value.clamp(0.0, 1.0));
                    }
                    for ((out, row), curve) in out.iter_mut().zip(matrix).zip(from_linear) {
                        let mixed = row[0] * linear[0] + row[1] * linear[1] + row[2] * linear[2];
                        *out = if mixed > 0.0 { curve.evaluate_value(mixed.min(1.0)).min(1.0) } else { 0.0 };
                    }
                }
                Ok(())
            }
            Method::Tables { transform, channels } => {
                let clipped: Vec<f32> = pixels.iter().map(|value| value.clamp(0.0, 1.0)).collect();
                transform.transform(&clipped, &mut out[..pixels.len() / channels.0 * channels.1]).map_err(refused)
            }
        }
    }
}
