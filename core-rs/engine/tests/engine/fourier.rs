//! Filters give the same pixels in any tile.

use crate::support::{AMPLE, Folder, context, noise, open, pixels, recipe};
use serde_json::json;
use starpipe_frame::{Origin, read};
use starpipe_kernels::Shape;

#[test]
fn a_filtered_pixel_does_not_depend_on_its_tile() {
    let folder = Folder::new();
    let context = context(AMPLE);
    let shape = Shape { width: 90, height: 40, channels: 3 };
    let path = folder.image("in.fit", shape, &noise(shape, 3));
    for step in [
        json!({ "kind": "unsharp", "sigma": 2, "amount": 1 }),
        json!({ "kind": "convolve", "kernel": { "form": "table", "width": 3, "weights": [1, 2, 3, 0, 5, 1, 7, 2, 1] } }),
        json!({ "kind": "bilateral", "radius": 3, "spatialSigma": 2, "levelSigma": 0.1 }),
        json!({ "kind": "guided", "others": [], "radius": 2, "sigma": 0.05 }),
    ] {
        let frame = open(&recipe(&path, json!([step])), &context);
        let whole = pixels(&*frame);
        for (x, y, width) in [(0, 0, 1), (30, 17, 20), (87, 39, 3)] {
            let tile = read(&*frame, Origin { x, y, channel: 1 }, Shape { width, height: 1, channels: 1 }).unwrap();
            assert_eq!(tile.view().row(0, 0), &whole[(shape.height + y) * shape.width + x..][..width], "{step}");
        }
    }
}
