//! The one crossing between JavaScript and the engine: a job goes in as JSON and runs off the event loop.

#[cfg(unix)]
pub mod fifo;

use napi::bindgen_prelude::{AsyncTask, Env, Error, Result, Task};
use napi_derive::napi;
use starpipe_engine::jobs;
use starpipe_formats as formats;
use starpipe_frame::Context;
use std::sync::{Arc, Once};

/// Watches and stops one job.
#[napi]
#[derive(Default)]
pub struct Monitor(Arc<starpipe_frame::Monitor>);

#[napi]
impl Monitor {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    #[napi]
    pub fn cancel(&self) {
        self.0.cancel();
    }

    /// From 0 to 1.
    #[napi]
    pub fn progress(&self) -> f64 {
        self.0.progress()
    }
}

#[napi(object)]
pub struct Limits {
    pub threads: u32,
    /// In bytes.
    pub memory: f64,
}

pub struct Running {
    name: String,
    input: String,
    threads: usize,
    context: Context,
}

#[napi]
impl Task for Running {
    type Output = String;
    type JsValue = String;

    fn compute(&mut self) -> Result<String> {
        jobs::run(&self.name, &self.input, self.threads, &self.context)
            .map_err(|error| Error::from_reason(error.to_string()))
    }

    fn resolve(&mut self, _: Env, output: String) -> Result<String> {
        Ok(output)
    }
}

/// A panic becomes its job's error, and some decoders panic on every row of a damaged file.
fn silence_panics() {
    static SILENCED: Once = Once::new();
    SILENCED.call_once(|| std::panic::set_hook(Box::new(|_| {})));
}

#[napi(ts_return_type = "Promise<string>")]
pub fn run(name: String, input: String, limits: Limits, monitor: &Monitor) -> AsyncTask<Running> {
    silence_panics();
    let context = Context::new(limits.memory as usize, monitor.0.clone());
    AsyncTask::new(Running { name, input, threads: limits.threads as usize, context })
}

/// The images in a FITS or SER file, at once: a sequence is looked for without waiting.
#[napi]
pub fn count_images(path: String) -> Result<u32> {
    let count = formats::count(path.as_ref(), &Context::new(0, Arc::default()));
    count.map(|count| count as u32).map_err(|error| Error::from_reason(error.to_string()))
}

/// The TypeScript types of every job's input and output, for the build to write down.
#[napi]
pub fn job_types() -> String {
    jobs::typescript()
}
