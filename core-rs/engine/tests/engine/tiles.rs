//! Any tile of a recipe equals the same part of the whole frame, bit for bit.

use crate::support::*;
use proptest::prelude::*;
use serde_json::{Value, json};
use starpipe_frame::{Frame, Origin, read};
use starpipe_kernels::Shape;

fn geometry(shape: Shape) -> impl Strategy<Value = Value> {
    let tilt = || -1e-4..1e-4;
    prop_oneof![
        3 => (0.0..360.0, (-30.0..30.0, -30.0..30.0), tilt(), tilt()).prop_map(move |(degrees, shift, g, h)| {
            let mut matrix = rigid(shape, degrees, shift);
            (matrix[6], matrix[7]) = (g, h);
            warp(shape, matrix)
        }),
        1 => (-20..20, -20..20, 1..200, 1..90).prop_map(|(x, y, width, height)| {
            json!({ "kind": "crop", "x": x, "y": y, "width": width, "height": height })
        }),
        1 => Just(json!({ "kind": "formula", "others": [], "program": [{ "input": 0 }, { "unary": "sqrt" }] })),
        1 => Just(json!({ "kind": "flip" })),
        1 => Just(json!({ "kind": "rescale", "low": 0.1, "high": 0.4 })),
        1 => Just(json!({ "kind": "quantise", "bits": 16 })),
    ]
}

fn shape_and_steps() -> impl Strategy<Value = (Shape, Vec<Value>)> {
    (prop_oneof![1..12usize, 12..600usize], prop_oneof![1..12usize, 12..150usize]).prop_flat_map(|(width, height)| {
        let shape = Shape { width, height, channels: 1 };
        (Just(shape), prop::collection::vec(geometry(shape), 0..3))
    })
}

fn assert_tiles_agree(frame: &dyn Frame, whole: &[f32], seed: u64) {
    let (shape, mut random) = (frame.shape(), fastrand::Rng::with_seed(seed));
    for _ in 0..8 {
        let (x, y) = (random.usize(..shape.width), random.usize(..shape.height));
        let (width, height) = (random.usize(1..=shape.width - x), random.usize(1..=shape.height - y));
        let (first, channels) = if random.bool() { (0, shape.channels) } else { (random.usize(..shape.channels), 1) };
        let tile = read(frame, Origin { x, y, channel: first }, Shape { width, height, channels }).unwrap();
        for (channel, row) in (0..channels).flat_map(|channel| (0..height).map(move |row| (channel, row))) {
            let wanted = &whole[((first + channel) * shape.height + y + row) * shape.width + x..][..width];
            assert!(tile.view().row(channel, row) == wanted, "row {row} of {width}x{height} at {x}, {y}");
        }
    }
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn a_tile_equals_its_part_of_the_whole(
        (sensor, geometry) in shape_and_steps(),
        calibrations in prop::sample::subsequence(vec![0, 1, 2, 3, 4], 0..=5),
        seed: u64,
    ) {
        let folder = Folder::new();
        let all = calibration(&folder, sensor);
        let steps: Vec<Value> = calibrations.into_iter().map(|index: usize| all[index].clone()).chain(geometry).collect();
        let recipe = recipe(&folder.image("light.fit", sensor, &noise(sensor, seed)), json!(steps));
        // With no memory to spare, masters are read from their files for each tile.
        let (frame, whole) = (open(&recipe, &context(0)), pixels(&*open(&recipe, &context(AMPLE))));
        prop_assert!(whole.iter().all(|value| value.is_finite()));

        assert_tiles_agree(&*frame, &whole, seed);
    }
}

#[test]
fn tiles_of_steps_on_mosaics_equal_their_part_of_the_whole() {
    let (folder, sensor) = (Folder::new(), Shape { width: 37, height: 23, channels: 1 });
    let paths = [0, 1, 2, 3].map(|seed| folder.image(&format!("{seed}.fit"), sensor, &noise(sensor, seed)));
    let planes: Vec<Value> = paths[1..].iter().map(|path| recipe(path, json!([]))).collect();
    let list = folder.file("bad.lst", b"P 0 0\nP 5 6 C\nL 7 0\nC 36 0\n");
    let xtrans = ["110112", "112110", "201021", "112110", "110112", "021201"]
        .map(|row| row.bytes().map(|digit| digit - b'0').collect::<Vec<u8>>());
    for step in [
        json!({ "kind": "demosaic", "mosaic": xtrans }),
        json!({ "kind": "repairListed", "list": list, "cfa": true, "xtrans": xtrans }),
        json!({ "kind": "extract", "sites": [[1, 0], [0, 1]] }),
        json!({ "kind": "interleave", "others": planes }),
        json!({ "kind": "matchSite", "site": [1, 1], "models": [[1, 0], [0, 1]] }),
        json!({ "kind": "bridge", "site": [1, 0] }),
        json!({ "kind": "balance", "gains": [[1.0, 1.1], [1.2, 1.3]] }),
        json!({ "kind": "subtractScaled", "master": planes[0], "factor": 0.3 }),
        json!({ "kind": "repairListed", "list": list, "cfa": true }),
        json!({ "kind": "repairOutliers", "tolerances": [{ "cold": 0.05, "hot": 0.05, "star": 0.02, "sky": [0.2, 0.2] }], "cfa": true }),
    ] {
        let frame = open(&recipe(&paths[0], json!([step])), &context(0));
        (0..20).for_each(|seed| assert_tiles_agree(&*frame, &pixels(&*frame), seed));
    }
}

#[test]
fn flipping_and_cropping_move_pixels_as_declared() {
    let folder = Folder::new();
    let path = folder.image("a.fit", Shape { width: 2, height: 3, channels: 1 }, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    let after = |step: Value| pixels(&*open(&recipe(&path, json!([step])), &context(AMPLE)));
    assert_eq!(after(json!({ "kind": "flip" })), [5.0, 6.0, 3.0, 4.0, 1.0, 2.0]);
    assert_eq!(
        after(json!({ "kind": "crop", "x": 1, "y": -1, "width": 2, "height": 3 })),
        [0.0, 0.0, 2.0, 0.0, 4.0, 0.0]
    );
}

#[test]
fn a_demosaic_that_keeps_holes_equals_one_between_patching_and_copying_them() {
    let folder = Folder::new();
    let sensor = Shape { width: 151, height: 90, channels: 1 };
    // The holes are all in one corner, so that some tiles have none.
    let is_hole = |x: usize, y: usize| (x < 9 && y < 12) || (x < 40 && y < 30 && (x * y) % 23 == 1);
    let mut values = noise(sensor, 1);
    for (index, value) in values.iter_mut().enumerate() {
        *value = if is_hole(index % sensor.width, index / sensor.width) { 0.0 } else { *value };
    }
    let path = folder.image("light.fit", sensor, &values);
    for method in [Value::Null, json!("photometric"), json!("vng")] {
        let demosaic = |keep_holes: bool| json!({ "kind": "demosaic", "mosaic": [[1, 0], [2, 1]], "method": method, "keepHoles": keep_holes });
        let patch = json!({ "kind": "patchMissing", "period": 2 });
        let copy = json!({ "kind": "copyMissing", "others": [recipe(&path, json!([]))] });
        let wanted = pixels(&*open(&recipe(&path, json!([patch, demosaic(false), copy])), &context(AMPLE)));
        let frame = open(&recipe(&path, json!([demosaic(true)])), &context(AMPLE));
        assert!(pixels(&*frame) == wanted, "{method}");
        (0..4).for_each(|seed| assert_tiles_agree(&*frame, &wanted, seed));
    }
}
