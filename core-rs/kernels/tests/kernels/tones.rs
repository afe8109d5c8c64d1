use crate::support::{assert_near, levels, random_image};
use starpipe_kernels::Level;
use starpipe_kernels::tones::hyperbolic::{BaseCurve, Hyperbolic};
use starpipe_kernels::tones::{Rows, colour, lab, map_row, math, sums};

type Pixel = [f64; 3];

/// It is no multiple of any vector, so each loop has a tail.
const WIDTH: usize = 333;

/// Holds a kernel to its plain version on random colours, and on black, white, grey, dark and pure ones.
#[track_caller]
fn check(tolerance: f64, kernel: impl Fn(Level, &mut Rows), plain: impl Fn(Pixel) -> Pixel) {
    let special = [[0.0; 3], [1.0; 3], [0.5; 3], [0.001, 0.002, 0.003], [1.0, 0.0, 0.0], [0.0, 0.5, 0.5]];
    let mut pixels = random_image(3, WIDTH, 1, 1).data().as_chunks::<3>().0.to_vec();
    pixels[..special.len()].copy_from_slice(&special);
    let wanted: Vec<f64> = pixels.iter().flat_map(|pixel| plain(pixel.map(f64::from))).collect();
    for level in levels() {
        let mut rows = [0, 1, 2].map(|channel| pixels.iter().map(|pixel| pixel[channel]).collect::<Vec<_>>());
        kernel(level, &mut rows.each_mut().map(Vec::as_mut_slice));
        let found: Vec<f32> = (0..WIDTH).flat_map(|x| rows.each_ref().map(|row| row[x])).collect();
        assert_near(&found, &wanted, tolerance, level);
    }
}

fn unit(value: f64) -> f64 {
    value.clamp(0.0, 1.0)
}

fn highest(pixel: Pixel) -> f64 {
    pixel[0].max(pixel[1]).max(pixel[2])
}

fn lowest(pixel: Pixel) -> f64 {
    pixel[0].min(pixel[1]).min(pixel[2])
}

fn dot(weights: Pixel, pixel: Pixel) -> f64 {
    (0..3).map(|channel| weights[channel] * pixel[channel]).sum()
}

/// Hue in degrees, saturation and lightness.
fn hsl(pixel @ [red, green, blue]: Pixel) -> Pixel {
    let chroma = highest(pixel) - lowest(pixel);
    let lightness = f64::midpoint(highest(pixel), lowest(pixel));
    let sixths = match highest(pixel) {
        _ if chroma == 0.0 => return [0.0, 0.0, lightness],
        high if high == red => ((green - blue) / chroma).rem_euclid(6.0),
        high if high == green => (blue - red) / chroma + 2.0,
        _ => (red - green) / chroma + 4.0,
    };
    [60.0 * sixths, chroma / (1.0 - (2.0 * lightness - 1.0).abs()), lightness]
}

/// Goes through HSL and back, which the kernels avoid.
fn with_saturation(pixel: Pixel, change: impl Fn(f64) -> f64) -> Pixel {
    let [hue, saturation, lightness] = hsl(pixel);
    let reach = unit(change(saturation)) * lightness.min(1.0 - lightness);
    [0.0, 8.0, 4.0].map(|phase| {
        let twelfths = (phase + hue / 30.0) % 12.0;
        lightness - reach * (twelfths - 3.0).min(9.0 - twelfths).clamp(-1.0, 1.0)
    })
}

fn square_roots(row: &mut [f32]) {
    row.iter_mut().for_each(|value| *value = value.sqrt());
}

fn double(level: Level, rows: &mut Rows) {
    rows.iter_mut().for_each(|row| map_row(level, row, |value| 2.0 * value));
}

#[test]
fn the_elementary_functions_have_small_relative_errors() {
    #[track_caller]
    fn check(function: impl Fn(f32) -> f32 + Copy, plain: impl Fn(f64) -> f64) {
        let arguments: Vec<f32> = (-700..=100).map(|step| 10f32.powf(step as f32 / 100.0)).collect();
        for level in levels() {
            let mut found = arguments.clone();
            map_row(level, &mut found, function);
            for (&argument, found) in arguments.iter().zip(found) {
                let error = f64::from(found) / plain(argument.into()) - 1.0;
                assert!(error.abs() < 5e-6, "{level:?}: off by {error} at {argument}");
            }
        }
    }
    check(math::ln_1p, f64::ln_1p);
    check(math::exp_m1, f64::exp_m1);
    check(|x| math::exp_m1(-x), |x| (-x).exp_m1());
    check(math::asinh, f64::asinh);
    check(math::sinh, f64::sinh);
    check(math::cbrt, f64::cbrt);
    check(|x| math::pow(x, 0.75), |x| x.powf(0.75));
}

#[test]
fn hsl_and_hsv_match_their_definitions() {
    check(1e-5, colour::to_hsl, |pixel| {
        let [hue, saturation, lightness] = hsl(pixel);
        [if hue == 0.0 && saturation > 0.0 { 1.0 } else { hue / 360.0 }, saturation, lightness]
    });
    check(1e-5, colour::to_hsv, |pixel| {
        let value = highest(pixel);
        [hsl(pixel)[0] / 360.0, if value > 0.0 { 1.0 - lowest(pixel) / value } else { 0.0 }, value]
    });
}

#[test]
fn saturation_changes_as_it_would_through_hsl() {
    for (from, to) in [(100.0, 250.0), (300.0, 40.0)] {
        let is_chosen = |hue: f64| if from < to { hue >= from && hue <= to } else { hue >= from || hue <= to };
        check(
            1e-5,
            |level, rows| colour::saturate(level, rows, 1.5, 0.3, (from as f32, to as f32)),
            |pixel| match hsl(pixel) {
                [hue, _, lightness] if is_chosen(hue) && lightness >= 0.3 => with_saturation(pixel, |old| 1.5 * old),
                _ => pixel,
            },
        );
    }
    check(
        1e-5,
        |level, rows| colour::stretch_saturation(level, rows, &square_roots),
        |pixel| with_saturation(pixel, f64::sqrt),
    );
}

#[test]
fn a_luminance_stretch_keeps_the_ratios_of_colours() {
    check(
        1e-6,
        |level, rows| colour::stretch_luminance(level, rows, [0.2, 0.7, 0.1], &square_roots),
        |pixel| pixel.map(|value| if value > 0.0 { value / dot([0.2, 0.7, 0.1], pixel).sqrt() } else { 0.0 }),
    );
}

#[test]
fn overflow_is_clipped_rescaled_or_blended() {
    let doubled_then = |kernel: fn(Level, &mut Rows)| {
        move |level: Level, rows: &mut Rows| {
            double(level, rows);
            kernel(level, rows);
        }
    };
    check(0.0, doubled_then(colour::clip), |pixel| pixel.map(|value| unit(2.0 * value)));
    check(1e-6, doubled_then(colour::rescale_overflow), |pixel| pixel.map(|value| value / highest(pixel).max(0.5)));
    check(
        1e-6,
        |level, rows| {
            let mut original = rows.each_ref().map(|row| row.to_vec());
            double(level, rows);
            colour::blend_overflow(level, rows, &mut original, &square_roots);
        },
        |pixel| {
            let room = |value: f64| if value > 0.5 { (1.0 - value.sqrt()) / (2.0 * value - value.sqrt()) } else { 1.0 };
            let share = lowest(pixel.map(room));
            pixel.map(|value| share * 2.0 * value + (1.0 - share) * value.sqrt())
        },
    );
}

#[test]
fn mixing_and_unpurpling_match_their_formulas() {
    let matrix = [[1.2, -0.3, 0.1], [0.0, 0.9, 0.1], [-0.5, 0.2, 1.0]];
    let mixed = |pixel| matrix.map(|row: [f32; 3]| dot(row.map(f64::from), pixel));
    check(1e-6, |level, rows| colour::mix(level, rows, matrix, 1.0), mixed);
    check(
        1e-5,
        |level, rows| colour::mix(level, rows, matrix, 1.5),
        |pixel| mixed(pixel).map(|value| value.max(0.0).powf(1.5)),
    );
    check(
        1e-6,
        |level, rows| colour::unpurple(level, rows, 0.6, &[0.3; WIDTH]),
        |pixel @ [red, green, blue]| {
            let is_fringe = (144.0..=356.4).contains(&hsl(pixel)[0]) && dot([0.299, 0.587, 0.114], pixel) > 0.3;
            let tied = 0.6 * (1.0 + green) * (0.6 * blue + 0.4 * 0.587 / 0.114 * green);
            [red, green, if is_fringe { tied } else { blue }]
        },
    );
}

/// The matrices of sRGB under D65, and that white, to six digits.
const TO_XYZ: [Pixel; 3] =
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]];
const FROM_XYZ: [Pixel; 3] =
    [[3.240481, -1.537152, -0.498536], [-0.969255, 1.875990, 0.041556], [0.055647, -0.204041, 1.057311]];
const WHITE: Pixel = [0.950456, 1.0, 1.088754];
const LAB_KNEE: f64 = 6.0 / 29.0;

fn to_lab(pixel: Pixel) -> Pixel {
    let f = |t: f64| if t > LAB_KNEE.powi(3) { t.cbrt() } else { t / (3.0 * LAB_KNEE.powi(2)) + 4.0 / 29.0 };
    let [x, y, z] = [0, 1, 2].map(|axis| f(dot(TO_XYZ[axis], pixel) / WHITE[axis]));
    [1.16 * y - 0.16, 500.0 * (x - y), 200.0 * (y - z)]
}

fn with_lightness(pixel: Pixel, lightness: f64) -> Pixel {
    let [_, a, b] = to_lab(pixel);
    let y = (lightness + 0.16) / 1.16;
    let inverse = |t: f64| if t > LAB_KNEE { t.powi(3) } else { 3.0 * LAB_KNEE.powi(2) * (t - 4.0 / 29.0) };
    let xyz = [inverse(y + a / 500.0) * WHITE[0], inverse(y), inverse(y - b / 200.0) * WHITE[2]];
    FROM_XYZ.map(|row| unit(dot(row, xyz)))
}

#[test]
fn srgb_and_lab_match_their_standards() {
    let decoded = |value: f64| if value > 0.04045 { ((value + 0.055) / 1.055).powf(2.4) } else { value / 12.92 };
    let encoded = |value: f64| if value > 0.0031308 { 1.055 * value.powf(1.0 / 2.4) - 0.055 } else { value * 12.92 };
    check(2e-6, lab::decode, |pixel| pixel.map(decoded));
    check(2e-6, lab::encode, |pixel| pixel.map(encoded));
    // a* is 500 times a difference, and so are its errors.
    check(1e-3, |level, rows| lab::from_linear(level, rows, lab::D65), to_lab);
    check(1e-5, |level, rows| lab::relight(level, rows, &[0.6; WIDTH]), |pixel| with_lightness(pixel, 0.6));
}

#[test]
fn removing_green_may_keep_the_lightness() {
    let limit = |[red, green, blue]: [f32; 3]| green.min(red.max(blue));
    let limited = |[red, green, blue]: Pixel| [red, green.min(red.max(blue)), blue];
    check(0.0, |level, rows| colour::remove_green(level, rows, false, limit), limited);
    check(
        1e-5,
        |level, rows| colour::remove_green(level, rows, true, limit),
        |pixel| with_lightness(limited(pixel), to_lab(pixel)[0]),
    );
}

/// A stretch is the integral of its slope, which falls with the distance from the symmetry point and is constant beyond
/// the protection points.
#[track_caller]
fn check_stretch(curve: BaseCurve, slope_at_distance: impl Fn(f64) -> f64) {
    const STEPS: usize = 5000;
    let slope = |x: f64| slope_at_distance((x.clamp(0.05, 0.8) - 0.2).abs());
    let integral = |end: f64| end * (0..STEPS).map(|step| slope(end * (step as f64 + 0.5) / STEPS as f64)).sum::<f64>();
    let white = integral(1.0);
    let stretch = Hyperbolic::new(curve, 0.05, 0.2, 0.8);
    let apply =
        |stretch: Hyperbolic, level: Level, rows: &mut Rows| rows.iter_mut().for_each(|row| stretch.apply(level, row));
    check(1e-5, |level, rows| apply(stretch, level, rows), |pixel| pixel.map(|value| integral(value) / white));
    let there_and_back = |level: Level, rows: &mut Rows| {
        apply(stretch, level, rows);
        apply(stretch.inverse(), level, rows);
    };
    check(1e-5, there_and_back, |pixel| pixel);
}

#[test]
fn hyperbolic_stretches_are_the_integrals_of_their_slopes_and_can_be_undone() {
    const STRENGTH: f64 = 4.0;
    check_stretch(BaseCurve::arcsinh(STRENGTH), |x| 1.0 / (STRENGTH * x).hypot(1.0));
    check_stretch(BaseCurve::hyperbolic(STRENGTH, 0.0), |x| (-STRENGTH * x).exp());
    for b in [1.0, 3.0] {
        check_stretch(BaseCurve::hyperbolic(STRENGTH, b), |x| (1.0 + b * STRENGTH * x).powf(-(1.0 + b) / b));
    }
    for b in [-1.0, -2.5] {
        check_stretch(BaseCurve::hyperbolic(STRENGTH, b), |x| (1.0 - b * STRENGTH * x).powf(1.0 / b));
    }
}

#[test]
fn the_range_and_the_sums_of_a_row_match_plain_loops() {
    let mut pairs = random_image(WIDTH, 2, 1, 2);
    pairs.data_mut().iter_mut().step_by(7).for_each(|value| *value = 0.0);
    for length in [5, 16, WIDTH] {
        let xs = &pairs.row(0, 0)[..length];
        let ys = &pairs.row(0, 1)[..length];
        let mut wanted = [0.0; 5];
        for (&x, &y) in xs.iter().zip(ys).filter(|&(&x, y)| x != 0.0 && (0.2..=0.9).contains(y)) {
            let [x, y] = [x, y].map(f64::from);
            wanted.iter_mut().zip([1.0, x, y, x * x, x * y]).for_each(|(sum, term)| *sum += term);
        }
        for level in levels() {
            assert_eq!(sums::range(level, xs), (0.0, xs.iter().copied().fold(0.0, f32::max)), "{level:?}");
            let found = sums::regression(level, xs, ys, (0.2, 0.9));
            assert!(found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-10), "{level:?}");
        }
    }
}

#[test]
fn the_elementary_functions_agree_with_the_library_over_a_wide_range() {
    for x in (-900..170).map(|step| 1.023_f32.powi(step)) {
        let exact = f64::from(x);
        for (name, found, wanted) in [
            ("ln_1p", math::ln_1p(x), exact.ln_1p()),
            ("exp_m1", math::exp_m1(x), exact.exp_m1()),
            ("exp_m1 below 0", math::exp_m1(-x), (-exact).exp_m1()),
            ("pow", math::pow(x, 0.45), exact.powf(0.45)),
            ("asinh", math::asinh(x), exact.asinh()),
            ("sinh", math::sinh(x), exact.sinh()),
            ("cbrt", math::cbrt(x), exact.cbrt()),
        ] {
            assert!((f64::from(found) / wanted - 1.0).abs() < 4e-6, "{name}({x}) is {found}, not {wanted}");
        }
    }
}
