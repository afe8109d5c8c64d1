use crate::support::{assert_close, image, levels, random_image};
use starpipe_kernels::Shape;
use starpipe_kernels::pointwise::{any, extremes, map, quantise, zip, zip_rows};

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

#[test]
fn zip_rows_gives_its_function_the_same_place_of_each_row() {
    let rows = random_image(77, 3, 1, 1);
    let wanted: Vec<f32> = (0..77).map(|x| (rows.row(0, 0)[x] - rows.row(0, 1)[x]) * rows.row(0, 2)[x]).collect();
    for level in levels() {
        let mut found = rows.row(0, 0).to_vec();
        zip_rows(level, &mut found, [rows.row(0, 1), rows.row(0, 2)], |a, b, c| (a - b) * c);
        assert_eq!(found, wanted, "{level:?}");
    }
}

#[test]
fn any_finds_one_sample_in_any_column_of_a_crop_and_none_beside_it() {
    let part = Shape { width: 77, height: 2, channels: 2 };
    for level in levels() {
        for column in 0..80 {
            let tile = image(80, 2, 2, |x, y, channel| if (x, y, channel) == (column, 1, 1) { 0.0 } else { 0.5 });
            assert_eq!(any(level, &tile.crop(0, 0, 0, part), |value| value == 0.0), column < part.width, "{level:?}");
        }
    }
}
