//! Thin-plate splines against closed forms.

use starpipe_frame::Context;
use starpipe_measure::spline::{Grid, Point, Spline, Stiffness};

fn scattered(count: usize) -> Vec<Point> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..count).map(|_| [600.0 * random.f64(), 400.0 * random.f64()]).collect()
}

fn heights(nodes: &[Point], surface: impl Fn(Point) -> f64) -> Vec<f64> {
    nodes.iter().copied().map(surface).collect()
}

fn wave([x, y]: Point) -> f64 {
    (x / 150.0).sin() * (y / 110.0).cos()
}

#[test]
fn a_spline_meets_its_nodes_and_every_polynomial_below_its_order() {
    let nodes = scattered(80);
    for order in 2..=4 {
        let polynomial = |[x, y]: Point| (x / 300.0 - y / 200.0 + 0.3).powi(order as i32 - 1);
        let values = [heights(&nodes, wave), heights(&nodes, polynomial)];
        let spline = Spline::fit(&nodes, &values, Stiffness { order, ..Default::default() }).unwrap();
        assert!(nodes.iter().all(|&node| (spline.at(node)[0] - wave(node)).abs() < 1e-7));
        let between = spline.at([311.0, 187.0]);
        assert!((between[0] - wave([311.0, 187.0])).abs() < 0.01);
        assert!((between[1] - polynomial([311.0, 187.0])).abs() < 1e-7);
    }
}

#[test]
fn smoothing_shrinks_a_saddle_as_theory_says() {
    // The saddle on a square's corners is an eigenvector of the energy, with the eigenvalue 2 ln 2.
    let nodes = [[0.0, 0.0], [8.0, 0.0], [8.0, 8.0], [0.0, 8.0]];
    let corner = |smoothing: f64, weights: &[f64]| {
        let stiffness = Stiffness { order: 2, smoothing, weights };
        Spline::fit(&nodes, &[[1.0, -1.0, 1.0, -1.0]], stiffness).unwrap().at(nodes[0])[0]
    };
    let energy = 2.0 * 2f64.ln();
    assert!((corner(3.0, &[]) - energy / (energy + 3.0)).abs() < 1e-12);
    assert!((corner(3.0, &[6.0; 4]) - energy / (energy + 0.5)).abs() < 1e-12);
    assert!(corner(f64::INFINITY, &[]).abs() < 1e-12);
    for smoothing in [3.0, f64::INFINITY] {
        assert!((corner(smoothing, &[1e6, 1.0, 1.0, 1.0]) - 1.0).abs() < 1e-4);
    }
}

#[test]
fn nodes_that_fix_no_surface_are_refused() {
    let fit = |nodes: &[Point], smoothing: f64| {
        let values: Vec<f64> = (0..nodes.len()).map(|index| index as f64).collect();
        Spline::fit(nodes, &[values], Stiffness { smoothing, ..Default::default() })
    };
    let twice = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [2.0, 3.0], [2.0, 3.0]];
    assert!(fit(&twice, 0.0).is_err() && fit(&twice, 0.1).is_ok());
    assert!(fit(&twice[..2], 0.1).is_err() && fit(&twice[..3], 0.0).is_ok());
    assert!(fit(&[[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [5.0, 5.0]], 0.1).is_err());
}

#[test]
fn a_grid_follows_its_spline_wherever_a_row_starts() {
    let nodes = scattered(60);
    let values = [heights(&nodes, |[x, _]| x), heights(&nodes, wave)];
    let spline = Spline::fit(&nodes, &values, Stiffness::default()).unwrap();
    let grid = Grid::new(&spline, (600, 400), 16, &Context::new(1 << 30, Default::default())).unwrap();
    for y in [-1, 0, 133, 400] {
        let mut whole = [0.0; 620];
        let mut part = [0.0; 50];
        grid.row(1, -5, y, &mut whole);
        grid.row(1, 96, y, &mut part);
        assert_eq!(part, whole[101..151]);
        for (index, &value) in whole.iter().enumerate() {
            assert!((f64::from(value) - spline.at([index as f64 - 5.0, y as f64])[1]).abs() < 2e-3);
        }
    }
}
