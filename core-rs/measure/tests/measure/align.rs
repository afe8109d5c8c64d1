//! Matching of planted star fields.

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use starpipe_kernels::Shape;
use starpipe_kernels::stars::Star;
use starpipe_measure::align::{Model, Reference};

const SENSOR: Shape = Shape { width: 2000, height: 1500, channels: 1 };

fn cases(count: u32) -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(count) }
}

/// Rotates about the middle of a frame, then shifts.
fn rigid(shape: Shape, degrees: f64, (dx, dy): (f64, f64)) -> [f64; 9] {
    let (sin, cos) = degrees.to_radians().sin_cos();
    let x = shape.width as f64 / 2.0;
    let y = shape.height as f64 / 2.0;
    [cos, -sin, x - cos * x + sin * y + dx, sin, cos, y - sin * x - cos * y + dy, 0.0, 0.0, 1.0]
}

/// About `count` of these fall on the sensor, whichever way it is turned.
fn field(count: usize, random: &mut Rng) -> Vec<Star> {
    let mut star = || Star {
        x: 3000.0 * random.f32() - 500.0,
        y: 3000.0 * random.f32() - 750.0,
        flux: 1.0 / (0.001 + random.f32()),
        major: 3.0,
        minor: 3.0,
        background: 0.01,
        significance: 30.0,
    };
    (0..3 * count).map(|_| star()).collect()
}

fn moved(m: [f64; 9], (x, y): (f32, f32)) -> (f32, f32) {
    let x = f64::from(x);
    let y = f64::from(y);
    ((m[0] * x + m[1] * y + m[2]) as f32, (m[3] * x + m[4] * y + m[5]) as f32)
}

/// The stars as a frame shows them: with errors of place and brightness, a tenth lost, and some that are false.
fn observe(stars: &[Star], matrix: [f64; 9], random: &mut Rng) -> Vec<Star> {
    let mut seen = field(stars.len() / 60, random);
    for star in stars {
        let (x, y) = moved(matrix, (star.x + 0.2 * (random.f32() - 0.5), star.y + 0.2 * (random.f32() - 0.5)));
        if random.u8(..10) > 0 {
            seen.push(Star { x, y, flux: star.flux * (0.85 + 0.3 * random.f32()), ..*star });
        }
    }
    seen.retain(|star| (0.0..SENSOR.width as f32).contains(&star.x) && (0.0..SENSOR.height as f32).contains(&star.y));
    seen.sort_by(|a, b| b.flux.total_cmp(&a.flux));
    seen
}

fn reference(stars: &[Star], random: &mut Rng) -> Reference {
    Reference::new(observe(stars, rigid(SENSOR, 0.0, (0.0, 0.0)), random), (SENSOR.width, SENSOR.height))
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn a_field_is_found_at_any_angle_and_after_a_meridian_flip(
        count in prop_oneof![40..100usize, 100..2000usize],
        degrees in prop_oneof![-1.0..1.0, 179.0..181.0, 0.0..360.0],
        shift in (-200.0..200.0, -200.0..200.0),
        model in prop::sample::select(vec![Model::Similarity, Model::Affine, Model::Homography]),
        seed: u64,
    ) {
        let mut random = Rng::with_seed(seed);
let stars = field(count, &mut random);
let matrix = rigid(SENSOR, degrees, shift);
        let found = reference(&stars, &mut random).find(&observe(&stars, matrix, &mut random), model);
        let transform = found.expect("no match").transform;
        for point in [(1000.0, 750.0), (600.0, 400.0), (1400.0, 1100.0)] {
            let back = transform.apply(moved(matrix, point));
            let error = (back.0 - point.0).hypot(back.1 - point.1);
            prop_assert!(error < 1.2 / (count as f32).sqrt(), "{error} pixels off at {point:?}");
        }
    }

    #[test]
    fn unrelated_fields_never_match(count in prop_oneof![0..30usize, 30..2000usize], seed: u64) {
        let mut random = Rng::with_seed(seed);
let ours = field(count, &mut random);
let other = field(count, &mut random);
        let seen = observe(&other, rigid(SENSOR, 0.0, (0.0, 0.0)), &mut random);
        prop_assert!(reference(&ours, &mut random).find(&seen, Model::Homography).is_err());
    }
}

#[test]
fn the_shift_model_gives_a_pure_shift() {
    let mut random = Rng::with_seed(1);
    let stars = field(300, &mut random);
    let seen = observe(&stars, rigid(SENSOR, 0.0, (12.5, -7.25)), &mut random);
    let found = reference(&stars, &mut random).find(&seen, Model::Shift).unwrap().transform.by_rows();
    let wanted = [1.0, 0.0, -12.5, 0.0, 1.0, 7.25, 0.0, 0.0, 1.0];
    for (index, (found, wanted)) in found.into_iter().zip(wanted).enumerate() {
        assert!((found - wanted).abs() < if index == 2 || index == 5 { 0.03 } else { 1e-9 }, "{found} for {wanted}");
    }
}
