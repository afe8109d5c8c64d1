use crate::support::{assert_close, image, levels, random_image};
use starpipe_kernels::Shape;
use starpipe_kernels::pointwise::{extremes, map, quantise, zip};

#[test]
fn map_and_zip_change_each_sample_of_a_crop_and_no_other() {
    let original = random_image(80, 4, 3, 1);
    let other = random_image(80, 4, 3, 2);
    for width in [1, 16, 77] {
        let part = Shape { width, height: 2, channels: 2 };
        let wanted = image(80, 4, 3, |x, y, channel| {
            let value = original.row(channel, y)[x];
            let is_inside = (2..2 + width).contains(&x) && (1..3).contains(&y) && channel > 0;
            if is_inside { (value * 255.0).round_ties_even() / 255.0 - other.row(channel, y)[x] } else { value }
        });
        for level in levels() {
            let mut found = original.clone();
            let mut crop = found.crop_mut(2, 1, 1, part);
            map(level, &mut crop, |value| quantise(value, 255.0));
            zip(level, &mut crop, &other.crop(2, 1, 1, part), |a, b| a - b);
            assert_close(&found, &wanted, 0.0, (level, width));
        }
    }
}

#[test]
fn extremes_are_found_in_any_column_and_zeros_are_left_out() {
    for level in levels() {
        for column in 0..37 {
            let tile = image(37, 2, 3, |x, y, channel| match (y, channel) {
                (0, 1) if x == column => 0.25,
                (1, 2) if x == column => 0.75,
                (_, 0) => 0.0,
                _ => 0.5,
            });
            assert_eq!(extremes(level, &tile.view()), (0.25, 0.75), "{level:?}");
        }
        let (low, high) = extremes(level, &image(37, 2, 1, |_, _, _| 0.0).view());
        assert!(low > high, "{level:?}");
    }
}
