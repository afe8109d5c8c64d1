//! What holds for every job: threads and memory change nothing, and cancelling stops it.

use crate::support::*;
use serde_json::{Value, json};
use starpipe_frame::{Context, Error, Monitor};
use starpipe_kernels::Shape;
use std::sync::Arc;

const SENSOR: Shape = Shape { width: 301, height: 203, channels: 1 };
/// Threads and bytes. The smallest budgets hold neither the masters nor the result.
const RESOURCES: [(usize, usize); 4] = [(1, AMPLE), (5, AMPLE), (2, 2 << 20), (3, 300 << 10)];

/// Calibrated, demosaiced and warped.
fn lights(folder: &Folder, count: u64) -> Vec<Value> {
    let calibration = calibration(folder, SENSOR);
    let light = |index: u64| {
        let warp = warp(SENSOR, rigid(SENSOR, 31.0 * index as f64, (1.3 * index as f64, -0.4)));
        let path = folder.image(&format!("{index}.fit"), SENSOR, &noise(SENSOR, index));
        recipe(&path, json!([&calibration[..], &[warp]].concat()))
    };
    (0..count).map(light).collect()
}

fn stack(folder: &Folder, frames: &[Value]) -> Value {
    json!({
        "frames": frames,
        "reference": 0,
        "method": { "kind": "winsorized", "low": 2, "high": 2 },
        "normalisation": { "multiplicative": false, "scale": true, "fast": false },
        "saturates": false,
        "spill": folder.path("spill.fit"),
    })
}

fn write(folder: &Folder, recipe: &Value) -> Value {
    json!({ "files": [{ "recipe": recipe, "path": folder.path("out.fit"), "bits": 32, "cards": [] }] })
}

fn register(frames: &[Value]) -> Value {
    json!({
        "frames": frames,
        "reference": { "kind": "first" },
        "search": { "stars": { "channel": 0, "threshold": 5, "leastRoundness": 0.5, "most": 500 }, "trails": true },
        "model": "homography",
        "leastPairs": 10,
    })
}

#[track_caller]
fn assert_same_with_any_resources<T: PartialEq>(outcome: impl Fn(usize, &Context) -> T) {
    let outcomes = RESOURCES.map(|(threads, memory)| outcome(threads, &context(memory)));
    for (outcome, resources) in outcomes.iter().zip(RESOURCES) {
        assert!(*outcome == outcomes[0], "differs with (threads, bytes) {resources:?}");
    }
}

#[test]
fn a_stack_does_not_depend_on_threads_or_memory() {
    let folder = Folder::new();
    let frames = lights(&folder, 7);
    assert_same_with_any_resources(|threads, context| {
        let scratch = Folder::new();
        let mut stacked = run_with("stack", &stack(&scratch, &frames), threads, context).unwrap();
        let source = stacked["source"].take();
        assert_eq!(stacked["pixels"].take()["id"], source["id"]);
        assert_eq!(source["kind"], if context.memory == AMPLE { "memory" } else { "file" });
        (stacked, pixels(&*open(&json!({ "source": source, "steps": [] }), context)))
    });
}

#[test]
fn files_and_statistics_do_not_depend_on_threads_or_memory() {
    let folder = Folder::new();
    let light = &lights(&folder, 2)[1];
    assert_same_with_any_resources(|threads, context| {
        let scratch = Folder::new();
        run_with("write", &write(&scratch, light), threads, context).unwrap();
        let measure = |job| run_with(job, &json!({ "recipe": light }), threads, context).unwrap();
        (std::fs::read(scratch.path("out.fit")).unwrap(), ["moments", "medians", "noise"].map(measure))
    });
}

#[test]
fn registration_undoes_a_warp_whatever_the_threads_or_memory() {
    let (folder, shape) = (Folder::new(), Shape { width: 500, height: 450, channels: 1 });
    let (mut sky, mut random) = (noise(shape, 1), fastrand::Rng::with_seed(2));
    for _ in 0..80 {
        let (x, y, peak) = (10.0 + 480.0 * random.f32(), 10.0 + 430.0 * random.f32(), 2.0 + 9.0 * random.f32());
        for (column, row) in (0..17 * 17).map(|at| (x as usize - 8 + at % 17, y as usize - 8 + at / 17)) {
            let distance = (column as f32 - x).hypot(row as f32 - y);
            sky[row * shape.width + column] += peak * (-distance * distance / 5.0).exp();
        }
    }
    let (path, matrix) = (folder.image("sky.fit", shape, &sky), rigid(shape, 183.0, (6.3, -4.6)));
    let cloud = recipe(&folder.image("cloud.fit", shape, &noise(shape, 3)), json!([]));
    let job = register(&[cloud, recipe(&path, json!([warp(shape, matrix)])), recipe(&path, json!([]))]);
    assert_same_with_any_resources(|threads, context| run_with("register", &job, threads, context).unwrap());

    let found = run("register", &job).unwrap();
    assert_eq!((&found["reference"], &found["frames"][0]["matrix"]), (&json!(1), &Value::Null));
    for (index, wanted) in matrix.into_iter().enumerate() {
        let entry = found["frames"][2]["matrix"][index].as_f64().unwrap();
        assert!((entry - wanted).abs() < if index == 2 || index == 5 { 0.1 } else { 1e-3 }, "{entry} for {wanted}");
    }
}

#[test]
fn every_job_on_pixels_heeds_a_cancel() {
    let (folder, monitor) = (Folder::new(), Arc::new(Monitor::default()));
    let frames = lights(&folder, 2);
    let (one, paths) = (json!({ "recipe": frames[0] }), json!({ "paths": [folder.path("0.fit")] }));
    monitor.cancel();
    let jobs =
        [("stack", stack(&folder, &frames)), ("register", register(&frames)), ("write", write(&folder, &frames[0]))];
    let on_one = ["load", "moments", "medians", "noise"].map(|name| (name, one.clone()));
    for (name, input) in jobs.into_iter().chain(on_one).chain([("describe", paths.clone()), ("digest", paths)]) {
        let outcome = run_with(name, &input, 2, &Context::new(AMPLE, monitor.clone()));
        assert!(matches!(outcome, Err(Error::Cancelled)), "{name}: {outcome:?}");
    }
}

#[test]
fn a_running_stack_stops_part_of_the_way() {
    let (folder, monitor) = (Folder::new(), Arc::new(Monitor::default()));
    let mut job = stack(&folder, &vec![lights(&folder, 1).remove(0); 2000]);
    job["normalisation"] = Value::Null;
    let outcome = std::thread::scope(|scope| {
        let worker = scope.spawn(|| run_with("stack", &job, 1, &Context::new(64 << 20, monitor.clone())));
        while monitor.progress() == 0.0 && !worker.is_finished() {
            std::thread::yield_now();
        }
        monitor.cancel();
        worker.join().unwrap()
    });
    assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
    assert!(monitor.progress() < 1.0);
}

#[test]
fn progress_ends_at_one() {
    let (folder, monitor) = (Folder::new(), Arc::new(Monitor::default()));
    run_with("stack", &stack(&folder, &lights(&folder, 3)), 2, &Context::new(AMPLE, monitor.clone())).unwrap();
    assert_eq!(monitor.progress(), 1.0);
}

#[test]
fn jobs_that_make_no_sense_are_refused_with_a_reason() {
    let (folder, small) = (Folder::new(), Shape { width: 4, height: 4, channels: 1 });
    let (light, odd) = (lights(&folder, 1).remove(0), folder.image("odd.fit", small, &noise(small, 1)));
    let load = |step: Value| json!({ "recipe": recipe(&odd, json!([step])) });
    let refused = [
        ("nonsense", json!({}), "no job called nonsense"),
        ("load", load(json!({ "kind": "sharpen" })), "sharpen"),
        ("load", load(json!({ "kind": "subtract", "master": light })), "does not fit"),
        ("load", load(warp(small, [0.0; 9])), "no inverse"),
        ("stack", stack(&folder, &[]), "nothing to stack"),
        ("stack", stack(&folder, &[light.clone(), recipe(&odd, json!([]))]), "cannot be stacked together"),
    ];
    for (name, input, reason) in refused {
        let error = run(name, &input).unwrap_err();
        assert!(matches!(&error, Error::Invalid(text) if text.contains(reason)), "{error}; wanted {reason}");
    }
}
