use crate::support::{assert_near, levels};
use starpipe_kernels::stars::profile::parameter::COUNT;
use starpipe_kernels::stars::profile::{Family, Samples, linearise};

fn brightness(family: Family, model: [f64; COUNT], column: f32, row: f32) -> f64 {
    let [background, amplitude, x, y, sharpness, stretch, shear, shape] = model;
    let dx = f64::from(column) - x;
    let dy = f64::from(row) - y;
    let q = sharpness * (dx * dx + dy * dy) + stretch * (dx * dx - dy * dy) + shear * 2.0 * dx * dy;
    let height = match family {
        Family::Gaussian => (-q).exp2(),
        Family::Moffat => (1.0 + (shape.exp2() - 1.0) * q).powf(-1.0 / shape),
        Family::Variable => (-q.powf(shape / 2.0)).exp2(),
    };
    background + amplitude * height
}

#[test]
fn the_normal_equations_match_numerical_derivatives() {
    const STEP: f64 = 1e-6;
    let mut random = fastrand::Rng::with_seed(1);
    let mut samples = Samples::with_capacity(121);
    for pixel in 0..121 {
        samples.push((pixel % 11) as f32 - 5.0, (pixel / 11) as f32 - 5.0, random.f32(), 0.5 + random.f32());
    }
    samples.pad();
    let pixels = 0..samples.x.len();
    for (family, shape) in [(Family::Gaussian, 0.0), (Family::Moffat, 0.4), (Family::Variable, 1.5)] {
        let model: [f32; COUNT] = [0.1, 0.7, 0.3, -0.2, 0.25, 0.05, -0.04, shape];
        let moved = |pixel: usize, parameter: usize, step: f64| {
            let mut model = model.map(f64::from);
            model[parameter] += step;
            brightness(family, model, samples.x[pixel], samples.y[pixel])
        };
        let derivative =
            |pixel, parameter| (moved(pixel, parameter, STEP) - moved(pixel, parameter, -STEP)) / (2.0 * STEP);
        let residual = |pixel: usize| f64::from(samples.values[pixel]) - moved(pixel, 0, 0.0);
        let weighted_sum = |term: &dyn Fn(usize) -> f64| -> f64 {
            pixels.clone().map(|pixel| f64::from(samples.weights[pixel]).powi(2) * term(pixel)).sum()
        };
        let residuals: Vec<f64> = pixels.clone().map(residual).collect();
        let squares = weighted_sum(&|pixel| residual(pixel).powi(2));
        let gradient: [f64; COUNT] =
            std::array::from_fn(|a| weighted_sum(&|pixel| derivative(pixel, a) * residual(pixel)));
        let curvature: [f64; COUNT * COUNT] = std::array::from_fn(|at| {
            weighted_sum(&|pixel| derivative(pixel, at / COUNT) * derivative(pixel, at % COUNT))
        });
        for level in levels() {
            let mut found = vec![f32::NAN; pixels.len()];
            let equations = linearise(level, family, &model, &samples, &mut found);
            assert_near(&found, &residuals, 1e-6, (level, family));
            assert_near(&[equations.squares], &[squares], 1e-5, (level, family));
            assert_near(&equations.gradient, &gradient, 5e-5, (level, family));
            assert_near(equations.curvature.as_flattened(), &curvature, 5e-5, (level, family));
        }
    }
}
