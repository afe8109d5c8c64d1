//! What serving FIFOs needs and Node lacks.

use napi::{Error, Result};
use napi_derive::napi;
use nix::sys::stat::Mode;
use std::os::fd::BorrowedFd;

fn failure(error: impl ToString) -> Error {
    Error::from_reason(error.to_string())
}

/// Makes a FIFO that only its owner can use.
#[napi]
pub fn make_fifo(path: String) -> Result<()> {
    nix::unistd::mkfifo(path.as_str(), Mode::S_IRUSR | Mode::S_IWUSR).map_err(failure)
}

/// How many bytes wait in a pipe for its reader.
#[napi]
pub fn unread_bytes(descriptor: u32) -> Result<u32> {
    let descriptor = i32::try_from(descriptor).map_err(failure)?;
    // SAFETY: the caller holds the descriptor open during this synchronous call, and it is not -1.
    #[allow(unsafe_code)]
    let descriptor = unsafe { BorrowedFd::borrow_raw(descriptor) };
    rustix::io::ioctl_fionread(descriptor).map(|bytes| bytes as u32).map_err(failure)
}

/// Notices that a FIFO's reader left, even if another took its place at once. Only Linux can tell.
#[napi]
pub struct ReaderWatch {
    #[cfg(target_os = "linux")]
    events: Option<nix::sys::inotify::Inotify>,
}

#[napi]
impl ReaderWatch {
    #[napi(constructor)]
    pub fn new(path: String) -> Self {
        #[cfg(target_os = "linux")]
        {
            use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
            let events = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok();
            Self {
                events: events
                    .filter(|events| events.add_watch(path.as_str(), AddWatchFlags::IN_CLOSE_NOWRITE).is_ok()),
            }
        }
        #[cfg(not(target_os = "linux"))]
        {
            drop(path);
            Self {}
        }
    }

    /// Whether one left since the last call.
    #[napi]
    pub fn reader_left(&self) -> bool {
        #[cfg(target_os = "linux")]
        return self.events.as_ref().is_some_and(|events| events.read_events().is_ok());
        #[cfg(not(target_os = "linux"))]
        false
    }
}
