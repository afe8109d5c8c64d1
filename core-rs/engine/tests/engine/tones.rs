//! Tone and colour steps give the same pixels in any tile.

use crate::support::*;
use serde_json::json;
use starpipe_frame::{Origin, read};
use starpipe_kernels::Shape;

#[test]
fn a_tile_of_one_channel_equals_its_part_of_the_whole() {
    let folder = Folder::new();
    let shape = Shape { width: 53, height: 23, channels: 3 };
    let path = folder.image("a.fit", shape, &noise(shape, 1));
    let curve = json!({
        "shape": "hyperbolic", "strength": 9, "intensity": 2, "shadows": 0, "symmetry": 0.1, "highlights": 0.8, "inverse": false
    });
    for step in [
        json!({ "kind": "arithmetic", "operator": "multiply", "others": [recipe(&path, json!([]))], "factor": 2 }),
        json!({ "kind": "paint", "level": 0.5, "patches": [{ "x": 2, "y": 6, "width": 9, "height": 4 }] }),
        json!({ "kind": "tone", "curves": [null, curve, null] }),
        json!({ "kind": "toneLuminance", "curve": curve, "weights": [0.5, 0.5, 0], "overflow": "blend" }),
        json!({ "kind": "toneSaturation", "curve": curve }),
        json!({ "kind": "removeGreen", "limit": "averageNeutral", "amount": 1, "keepLightness": true }),
        json!({ "kind": "toColourModel", "model": "lab" }),
        json!({ "kind": "equalise", "limit": 900, "tiles": 3, "bits": 16 }),
        json!({ "kind": "develop", "sigma": 1.5, "level": 0.2, "factor": 1 }),
    ] {
        let frame = open(&recipe(&path, json!([step])), &context(AMPLE));
        let whole = pixels(&*frame);
        let origin = Origin { x: 5, y: 7, channel: 1 };
        let tile = read(&*frame, origin, Shape { width: 37, height: 9, channels: 1 }).unwrap();
        for y in 0..9 {
            let wanted = &whole[(shape.height + origin.y + y) * shape.width + origin.x..][..37];
            assert!(tile.view().row(0, y) == wanted, "row {y} of {step}");
        }
    }
}
