//! The one crossing between JavaScript and the engine: a job goes in as JSON and runs off the event loop.
//!
//! The message of a job's error is JSON too: see [`jobs::failure`].

#[cfg(unix)]
pub mod fifo;
pub mod memory;

use napi::JsDeferred;
use napi::bindgen_prelude::{Env, Error, Object, Result};
use napi_derive::napi;
use starpipe_engine::{jobs, registry};
use starpipe_formats as formats;
use starpipe_frame::Context;
use std::sync::{Arc, Once, mpsc};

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

    /// Cancels the job once it has passed that many checkpoints.
    #[napi]
    pub fn cancel_after(&self, checkpoints: u32) {
        self.0.cancel_after(checkpoints as usize);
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

fn failure(error: starpipe_frame::Error) -> Error {
    Error::from_reason(jobs::failure(&error))
}

/// A panic becomes its job's error, and some decoders panic on every row of a damaged file.
fn silence_panics() {
    static SILENCED: Once = Once::new();
    SILENCED.call_once(|| std::panic::set_hook(Box::new(|_| {})));
}

/// Runs a job. It is waited for on a thread of its own: libuv has only four, and Node's file I/O needs them.
#[napi(ts_return_type = "Promise<string>")]
pub fn run<'env>(
    env: &'env Env,
    name: String,
    input: String,
    limits: Limits,
    monitor: &Monitor,
) -> Result<Object<'env>> {
    silence_panics();
    let context = Context::new(limits.memory as usize, monitor.0.clone());
    let (deferred, promise) = env.create_deferred()?;
    let (hand_over, handed_over) = mpsc::channel();
    let wait_for_job = move || {
        let outcome = jobs::run(&name, &input, limits.threads as usize, &context);
        if let Ok(deferred) = handed_over.recv() {
            settle(deferred, outcome);
        }
    };
    // The promise is handed over only once the thread exists. One that is never settled would keep Node alive.
    match std::thread::Builder::new().spawn(wait_for_job) {
        Ok(_) => drop(hand_over.send(deferred)),
        Err(error) => settle(deferred, Err(starpipe_frame::Error::Invalid(format!("cannot start a thread: {error}")))),
    }
    Ok(promise)
}

type Deferred = JsDeferred<String, Box<dyn FnOnce(Env) -> Result<String> + Send>>;

fn settle(deferred: Deferred, outcome: starpipe_frame::Result<String>) {
    match outcome {
        Ok(output) => deferred.resolve(Box::new(|_| Ok(output))),
        Err(error) => deferred.reject(failure(error)),
    }
}

/// Frees what a handle stands for, once no job uses it.
#[napi]
pub fn release(id: u32) {
    jobs::release(id);
}

/// How many handles have not been disposed of.
#[napi]
pub fn count_handles() -> u32 {
    registry::count() as u32
}

/// The images in a FITS or SER file, at once: a sequence is looked for without waiting.
#[napi]
pub fn count_images(path: String) -> Result<u32> {
    let count = formats::count(path.as_ref(), &Context::new(0, Arc::default()));
    count.map(|count| count as u32).map_err(failure)
}

/// The TypeScript types of every job's input and output, for the build to write down.
#[napi]
pub fn job_types() -> String {
    jobs::typescript()
}
