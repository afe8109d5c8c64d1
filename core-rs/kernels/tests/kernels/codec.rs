use crate::support::levels;
use starpipe_kernels::Level;
use starpipe_kernels::codec::{Encoding, Scaling, decode, encode};

const PLAIN: Scaling = Scaling { scale: 1.0, zero: 0.0, full_scale: 1.0 };
const UNSIGNED: Scaling = Scaling { scale: 1.0, zero: 32768.0, full_scale: 65535.0 };

fn decoded(level: Level, encoding: Encoding, scaling: Scaling, bytes: &[u8]) -> Vec<f32> {
    let mut values = vec![f32::NAN; bytes.len() / encoding.bytes()];
    decode(level, encoding, scaling, bytes, &mut values);
    values
}

fn encoded(level: Level, encoding: Encoding, values: &[f32]) -> Vec<u8> {
    let mut bytes = vec![0xaa; values.len() * encoding.bytes()];
    encode(level, encoding, values, &mut bytes);
    bytes
}

#[test]
fn every_integer_survives_a_round_trip() {
    let words: Vec<u8> = (i16::MIN..=i16::MAX).flat_map(i16::to_be_bytes).collect();
    let bytes: Vec<u8> = (0..=255).collect();
    for level in levels() {
        let values = decoded(level, Encoding::I16, UNSIGNED, &words);
        assert!(values.iter().enumerate().all(|(n, &value)| value == n as f32 / 65535.0), "{level:?}");
        assert!(encoded(level, Encoding::I16, &values) == words, "{level:?}");

        let values = decoded(level, Encoding::U8, Scaling { full_scale: 255.0, ..PLAIN }, &bytes);
        assert!(values.iter().enumerate().all(|(n, &value)| value == n as f32 / 255.0), "{level:?}");
        assert_eq!(encoded(level, Encoding::U8, &values), bytes, "{level:?}");
    }
}

#[test]
fn floats_are_big_endian_and_unclipped_at_any_length() {
    for level in levels() {
        for length in 0..70 {
            let values: Vec<f32> = (0..length).map(|n| n as f32 * 0.37 - 3.0).collect();
            let singles: Vec<u8> = values.iter().flat_map(|value| value.to_be_bytes()).collect();
            let doubles: Vec<u8> = values.iter().flat_map(|&value| f64::from(value).to_be_bytes()).collect();
            for (encoding, bytes) in [(Encoding::F32, singles), (Encoding::F64, doubles)] {
                assert_eq!(encoded(level, encoding, &values), bytes, "{level:?}");
                assert_eq!(decoded(level, encoding, PLAIN, &bytes), values, "{level:?}");
            }
        }
    }
}

#[test]
fn integers_are_rounded_and_clipped() {
    let values = [-1.0, f32::NAN, 10.4 / 255.0, 10.6 / 255.0, 1.5, f32::INFINITY].repeat(11);
    for level in levels() {
        assert_eq!(encoded(level, Encoding::U8, &values), [0, 0, 10, 11, 255, 255].repeat(11), "{level:?}");
    }
}

#[test]
fn scale_and_zero_apply_and_what_is_not_finite_holds_no_data() {
    let stored = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 3.0].repeat(17);
    let bytes: Vec<u8> = stored.iter().flat_map(|value| value.to_be_bytes()).collect();
    let scaling = Scaling { scale: 2.0, zero: 10.0, full_scale: 64.0 };
    for level in levels() {
        assert_eq!(decoded(level, Encoding::F32, scaling, &bytes), [0.0, 0.0, 0.0, 0.25].repeat(17), "{level:?}");
    }
}
