use crate::support::{assert_close, image, levels, unset};
use starpipe_kernels::bayer::green::{HALO, interpolate};

#[test]
fn a_cubic_surface_comes_back_from_its_green_sites_alone() {
    let surface = |x: usize, y: usize| (x as f32 / 50.0).powi(3) + (y as f32 / 9.0).powi(2) * (x as f32 / 80.0);
    for first_green in 0..2 {
        for width in [1, 16, 77] {
            let site = |x: usize, y: usize, _| if (x + y) % 2 == first_green { surface(x, y) } else { 100.0 };
            let mosaic = image(width + 2 * HALO, 5 + 2 * HALO, 1, site);
            let wanted = image(width, 5, 1, |x, y, _| surface(x + HALO, y + HALO));
            for level in levels() {
                let mut found = unset(width, 5, 1);
                interpolate(level, &mosaic.view(), first_green, &mut found.view_mut());
                assert_close(&found, &wanted, 1e-5, (level, first_green, width));
            }
        }
    }
}
