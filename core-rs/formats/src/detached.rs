//! Codecs from libraries have no checkpoints, and may run for seconds. A cancelled job leaves them behind.

use starpipe_frame::{Context, Error, Result};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Short beside the half second that a cancel may take.
const CHECK_INTERVAL: Duration = Duration::from_millis(20);
const STACK_BYTES: usize = 8 << 20;

/// Runs `codec` on threads of its own, and gives its result or its panic. It may use rayon.
///
/// After a cancel this returns at once, while the codec runs to its end unheeded. So it must write no file.
///
/// The caller may hold a lock. A worker that waits for rayon takes on other tiles, which could need that lock;
/// this one only waits.
pub fn run<T: Send + 'static>(
    context: &Context,
    codec: impl FnOnce() -> T + Send + 'static,
) -> Result<std::thread::Result<T>> {
    let threads = rayon::current_num_threads();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    let pool = pool.map_err(|error| Error::Invalid(format!("cannot start {threads} threads: {error}")))?;
    let (sender, receiver) = mpsc::channel();
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(codec)))));
    loop {
        match receiver.recv_timeout(CHECK_INTERVAL) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => context.check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(Error::Panic("a codec's thread vanished".into())),
        }
    }
}
