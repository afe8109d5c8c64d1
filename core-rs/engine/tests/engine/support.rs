use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};
use starpipe_engine::{Opener, jobs};
use starpipe_frame::{Context, Frame, Origin, Result, SharedFrame, read};
use starpipe_kernels::Shape;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tempfile::TempDir;

pub const AMPLE: usize = 1 << 30;

pub fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn context(memory: usize) -> Context {
    Context::new(memory, Arc::default())
}

pub fn run_with(name: &str, input: &Value, threads: usize, context: &Context) -> Result<Value> {
    Ok(serde_json::from_str(&jobs::run(name, &input.to_string(), threads, context)?).unwrap())
}

pub fn run(name: &str, input: &Value) -> Result<Value> {
    run_with(name, input, 2, &context(AMPLE))
}

pub fn recipe(path: &Path, steps: Value) -> Value {
    json!({ "source": { "kind": "file", "path": path, "fullScale": 1 }, "steps": steps })
}

pub fn open(recipe: &Value, context: &Context) -> SharedFrame {
    Opener::new(context).open(&serde_json::from_value(recipe.clone()).unwrap(), context).unwrap()
}

/// One channel after another.
pub fn pixels(frame: &dyn Frame) -> Vec<f32> {
    let shape = frame.shape();
    let whole = read(frame, Origin::default(), shape).unwrap();
    let row = |index: usize| whole.view().row(index / shape.height, index % shape.height).to_vec();
    (0..shape.channels * shape.height).flat_map(row).collect()
}

pub fn noise(shape: Shape, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..shape.samples()).map(|_| 0.1 + 0.1 * (random.f32() + random.f32())).collect()
}

/// A FITS file, made without the engine's writer.
pub fn fits(cards: &[(&str, i64)], data: &[u8]) -> Vec<u8> {
    let mut lines = vec![format!("SIMPLE  = {:>20}", "T")];
    lines.extend(cards.iter().map(|(key, value)| format!("{key:<8}= {value:>20}")));
    lines.push("END".into());
    let mut bytes: Vec<u8> = lines.iter().flat_map(|line| format!("{line:<80}").into_bytes()).collect();
    bytes.resize(2880, b' ');
    bytes.extend(data);
    bytes
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, bytes: &[u8]) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    /// A float image from one channel after another.
    pub fn image(&self, name: &str, shape: Shape, values: &[f32]) -> PathBuf {
        let [width, height, channels] = [shape.width, shape.height, shape.channels].map(|length| length as i64);
        let cards = [("BITPIX", -32), ("NAXIS", 3), ("NAXIS1", width), ("NAXIS2", height), ("NAXIS3", channels)];
        self.file(name, &fits(&cards, &values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>()))
    }
}

/// Turns about the middle of a frame, then shifts.
pub fn rigid(shape: Shape, degrees: f64, (dx, dy): (f64, f64)) -> [f64; 9] {
    let ((sin, cos), x, y) = (degrees.to_radians().sin_cos(), shape.width as f64 / 2.0, shape.height as f64 / 2.0);
    [cos, -sin, x - cos * x + sin * y + dx, sin, cos, y - sin * x - cos * y + dy, 0.0, 0.0, 1.0]
}

pub fn warp(shape: Shape, matrix: [f64; 9]) -> Value {
    let Shape { width, height, .. } = shape;
    json!({ "kind": "warp", "matrix": matrix, "width": width, "height": height, "interpolation": "lanczos4", "clamp": true })
}

/// Every step of calibrating a colour sensor's frame, with masters of noise.
pub fn calibration(folder: &Folder, shape: Shape) -> Vec<Value> {
    let master = |name: &str, seed: u64| recipe(&folder.image(name, shape, &noise(shape, seed)), json!([]));
    let (dark, flat) = (master("dark.fit", 100), master("flat.fit", 101));
    vec![
        json!({ "kind": "offset", "level": -0.25 }),
        json!({ "kind": "subtract", "master": dark }),
        json!({ "kind": "divide", "flat": flat, "levels": [[0.18, 0.2], [0.2, 0.22]] }),
        json!({ "kind": "repair", "dark": dark, "cold": 0.12, "hot": 0.28, "cfa": true }),
        json!({ "kind": "demosaic", "mosaic": [[1, 0], [2, 1]] }),
    ]
}
