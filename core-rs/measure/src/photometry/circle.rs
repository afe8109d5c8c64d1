//! The exact overlap of a circle and a pixel.

/// The fraction of a pixel that lies in a circle. `x` and `y` lead from the circle's centre to the pixel's.
pub fn overlap(x: f64, y: f64, radius: f64) -> f64 {
    let x = x.abs();
    let y = y.abs();
    let squared = |x: f64, y: f64| x * x + y * y;
    if squared(x + 0.5, y + 0.5) <= radius * radius {
        return 1.0;
    }
    if squared((x - 0.5).max(0.0), (y - 0.5).max(0.0)) >= radius * radius {
        return 0.0;
    }
    let corner_area = |dx: f64, dy: f64| area_to_corner(x + dx, y + dy, radius);
    corner_area(0.5, 0.5) - corner_area(-0.5, 0.5) - corner_area(0.5, -0.5) + corner_area(-0.5, -0.5)
}

/// The circle's signed area in the rectangle from its centre to a corner.
fn area_to_corner(x: f64, y: f64, radius: f64) -> f64 {
    let width = x.abs().min(radius);
    let height = y.abs().min(radius);
    let arc = |along: f64| (radius * radius - along * along).max(0.0).sqrt();
    let under_arc = |end: f64| (end * arc(end) + radius * radius * (end / radius).min(1.0).asin()) / 2.0;
    let flat = arc(height).min(width);
    x.signum() * y.signum() * (flat * height + under_arc(width) - under_arc(flat))
}
